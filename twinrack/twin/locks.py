"""The named locks by which an owner and its followers signal each other.

An owner holds the lock of its current generation. It writes the next generation, takes that one's lock and
releases the old, which wakes every follower. So followers hear of a change at once, and do not poll.
"""

ALIVE_PREFIX = "twinrack."
"""With the session's number, the lock held for as long as the session lives. `live_owners` tests it too."""


def sole_owner_lock(owner: str) -> str:
    return f"'twinrack.owner.{owner}'"


def alive_lock(session: int) -> str:
    return f"'{ALIVE_PREFIX}{session}'"


def generation_lock(session: int, generation: int) -> str:
    return f"'{ALIVE_PREFIX}{session}.{generation}'"
