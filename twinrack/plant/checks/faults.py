"""Checks."""

from twinrack.plant.checks.outlook import Outlook


def check_faults(outlook: Outlook) -> None:
    pass
