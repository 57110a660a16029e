"""What an owner knows of its modules, and which part of that the twin has yet to hear."""

import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from twinrack.points import Place, Point, Quality
from twinrack.twin.commands import Command, Failure
from twinrack.twin.locks import new_id


@dataclass(frozen=True, slots=True)
class Heading:
    """A module's row of `live_modules`."""

    id_type: int
    type_name: str
    command_timeout: float = 1.0
    settings_revision: int = 0
    epoch: int = field(default_factory=new_id)


@dataclass(slots=True)
class Batch:
    """One generation's news."""

    beat: float = 0.0
    """When the source last began a full look at its hardware, on the monotonic clock."""
    removed: set[int] = field(default_factory=set)
    headings: dict[int, Heading] = field(default_factory=dict)
    points: dict[tuple[int, Place], tuple[int, Point]] = field(default_factory=dict)
    """Each with its epoch."""
    outcomes: list[tuple[Command, Failure | None]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.points or self.outcomes or self.headings or self.removed)


class Ledger:
    """The source writes here and never waits; the link drains it. News that piles up is merged, not queued."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._headings: dict[int, Heading] = {}
        self._points: dict[int, dict[Place, Point]] = {}
        self._news = Batch()
        self.beat = 0.0

    @property
    def has_news(self) -> bool:
        return bool(self._news)

    def attach(self, number: int, heading: Heading, layout: Mapping[Place, int], values: Mapping[Place, int]) -> None:
        """Put in a module, in place of any of that number. `layout` gives each point's card address.

        A point that has no value yet is stale, with the timestamp 0.
        """
        now = time.time()
        points = {
            place: Point(values[place], Quality.GOOD, now, 0, address)
            if place in values
            else Point(0, Quality.STALE, 0.0, 0, address)
            for place, address in layout.items()
        }
        with self._lock:
            self._remove(number)
            self._headings[number], self._points[number] = heading, points
            self._announce(number)

    def detach(self, number: int) -> None:
        with self._lock:
            self._remove(number)

    def confirm_settings(self, number: int, revision: int) -> None:
        with self._lock:
            if self._headings[number].settings_revision != revision:
                self._headings[number] = replace(self._headings[number], settings_revision=revision)
                self._news.headings[number] = self._headings[number]

    def record(self, number: int, readings: Iterable[tuple[Place, int]], quality: Quality = Quality.GOOD) -> None:
        """Note what the hardware said. The readings of one call reach every follower together."""
        now = time.time()
        with self._lock:
            points, epoch = self._points[number], self._headings[number].epoch
            for place, value in readings:
                old = points[place]
                if old.value != value or old.quality is not quality:
                    points[place] = Point(value, quality, now, old.changes + (old.value != value), old.card_address)
                    self._news.points[number, place] = (epoch, points[place])

    def finish(self, command: Command, failure: Failure | None = None) -> None:
        """Call this after the read-back has been recorded."""
        with self._lock:
            self._news.outcomes.append((command, failure))

    def drain(self, everything: bool = False) -> Batch:
        with self._lock:
            if everything:
                for number in self._headings:
                    self._announce(number)
            batch, self._news = self._news, Batch()
            batch.beat = self.beat
            return batch

    def _announce(self, number: int) -> None:
        heading = self._news.headings[number] = self._headings[number]
        self._news.points.update({(number, place): (heading.epoch, p) for place, p in self._points[number].items()})

    def _remove(self, number: int) -> None:
        self._headings.pop(number, None)
        self._news.headings.pop(number, None)
        self._news.removed.add(number)
        for place in self._points.pop(number, {}):
            self._news.points.pop((number, place), None)
