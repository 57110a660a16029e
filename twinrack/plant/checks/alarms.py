"""Checks."""

from twinrack.plant.checks.outlook import Outlook


def check_alarms(outlook: Outlook) -> None:
    pass
