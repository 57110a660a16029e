"""Checks."""

from twinrack.plant.checks.outlook import Outlook


def check_programs(outlook: Outlook) -> None:
    pass
