"""The transitions of ISA-18.2, from one occurrence to what it becomes.

                       clear                          acknowledge
    unacknowledged ──────────▶ cleared_unacknowledged ───────────▶ normal
          │        ◀──────────                                       ▲
          │ acknowledge  raise                                       │ clear
          └──────────────────▶ acknowledged ─────────────────────────┘

A shelved one ends as soon as it is clear, acknowledged or not.
"""

from dataclasses import replace
from datetime import datetime

from twinrack.alarms.model import Ending, Occurrence


def raised_again(occurrence: Occurrence) -> Occurrence:
    return replace(occurrence, active=True, raises=occurrence.raises + 1, cleared_at=None, seconds_to_clear=None)


def cleared(occurrence: Occurrence, at: datetime, age: float) -> Occurrence:
    if not occurrence.active:
        return occurrence
    return _settled(replace(occurrence, active=False, chattering=False, cleared_at=at, seconds_to_clear=age))


def acknowledged(occurrence: Occurrence, by: str, at: datetime, age: float) -> Occurrence:
    if occurrence.acknowledged_by is not None:
        return occurrence
    return _settled(replace(occurrence, acknowledged_by=by, acknowledged_at=at, seconds_to_acknowledge=age))


def shelved(occurrence: Occurrence, on_shelf: bool) -> Occurrence:
    return _settled(replace(occurrence, shelved=on_shelf))


def withdrawn(occurrence: Occurrence, ending: Ending) -> Occurrence:
    """It did not clear, so it has no time to clear."""
    return replace(occurrence, active=False, chattering=False, ending=ending)


def _settled(occurrence: Occurrence) -> Occurrence:
    if occurrence.active:
        return occurrence
    if occurrence.acknowledged_by is not None:
        return replace(occurrence, ending=Ending.ACKNOWLEDGED)
    return replace(occurrence, ending=Ending.SHELVED) if occurrence.shelved else occurrence
