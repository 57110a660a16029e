"""The named locks by which services wake each other through the twin, so that nobody has to poll.

One who has news holds the lock of its current count. It writes the news, takes the next count's lock and releases
the old, which wakes all who wait. An owner counts generations, for its followers; a writer of commands counts rings,
for the owners. A waiter lets go of the lock in the expression that takes it, so that a frozen one holds nothing.

The procedures, and the view `live_owners`, spell these names too.
"""

import secrets

PREFIX = "twinrack."


def new_id() -> int:
    """A number that no earlier run has used, and that survives JSON."""
    return secrets.randbits(52) + 1


def sole_owner_lock(owner: str) -> str:
    return f"'{PREFIX}owner.{owner}'"


def alive_lock(session: int) -> str:
    """Held for as long as the session lives."""
    return f"'{PREFIX}{session}'"


def count_lock(session: int, count: int) -> str:
    return f"'{PREFIX}{session}.{count}'"
