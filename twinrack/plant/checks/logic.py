"""Checks."""

from twinrack.plant.checks.outlook import Outlook


def check_logic(outlook: Outlook) -> None:
    pass
