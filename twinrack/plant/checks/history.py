"""Checks."""

from twinrack.plant.checks.outlook import Outlook


def check_history(outlook: Outlook) -> None:
    pass
