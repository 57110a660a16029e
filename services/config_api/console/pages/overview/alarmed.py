"""Which tiles are in alarm."""

from collections.abc import Mapping
from typing import NamedTuple

from twinrack.errors import Unavailable

from ...visit import Visit

URGENT = 1
"""Priorities up to this are red, and the others amber."""


class Alarmed(NamedTuple):
    message: str
    urgent: bool


class AlarmedTags:
    def __init__(self, visit: Visit) -> None:
        self._visit = visit
        self._basis: tuple[object, ...] = (None, None, None)
        self._found: Mapping[str, Alarmed] | None = None

    def now(self) -> Mapping[str, Alarmed] | None:
        """The most urgent active alarm of each tile's tag. None if a tile could be in alarm, and it is not known."""
        board = self._visit.ours.alarms.board
        basis = (self._visit.plant, board.current, board.is_live)
        if any(new is not old for new, old in zip(basis, self._basis, strict=True)):
            self._basis, self._found = basis, self._find()
        return self._found

    def _find(self) -> Mapping[str, Alarmed] | None:
        sections = self._visit.plant.sections
        shown = {tile.tag for tile in sections.overview}
        tag_of = {alarm.name: alarm.tag for alarm in sections.alarms if alarm.tag in shown}
        try:
            listed = self._visit.ours.alarms.active(self._visit.caller) if tag_of else []
        except Unavailable:
            return None
        return {
            tag_of[one.name]: Alarmed(one.message or one.name, one.priority <= URGENT)
            for one in reversed(listed)
            if one.active and one.name in tag_of
        }
