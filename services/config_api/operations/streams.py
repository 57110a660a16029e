"""Changes as they happen. Each reader works out its own from the snapshot, so nothing queues up for a slow one."""

import asyncio
import math
import threading
from collections.abc import AsyncGenerator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from twinrack.points import RACK_OWNER, SLOTS
from twinrack.twin.changes import ChangeTracker, PointChange
from twinrack.twin.follower import Follower
from twinrack.twin.snapshot import Snapshot

from ..models.rack import ModuleView, PointView
from ..refusals import NotSignedIn, TooMany
from .caller import Caller
from .keyring import Keyring
from .monitor import Monitor
from .views import module_view, point_view

MAX_STREAMS = 32
LOOK_PERIOD = 0.1
PAUSE = 0.02
"""After each batch, so that a register that changes at every scan does not cost a batch each time."""
Batch = list[ModuleView | PointView]


class Streams:
    def __init__(self, follower: Follower, keyring: Keyring, monitor: Monitor, stopping: threading.Event) -> None:
        self._follower = follower
        self._keyring = keyring
        self._monitor = monitor
        self._stopping = stopping
        self._loop = asyncio.get_running_loop()
        self._readers: set[asyncio.Event] = set()
        follower.on_change(self._changed)

    @property
    def open_count(self) -> int:
        return len(self._readers)

    @contextmanager
    def opened(self, caller: Caller) -> Iterator[AsyncGenerator[Batch, None]]:
        """The whole state, and then a batch, perhaps empty, every `LOOK_PERIOD` or sooner.

        It ends when the caller's token does, or the service stops.
        """
        if len(self._readers) >= MAX_STREAMS:
            raise TooMany(f"{MAX_STREAMS} streams are open, which is the most", 5)
        news = asyncio.Event()
        self._readers.add(news)
        try:
            yield self._batches(caller, news)
        finally:
            self._readers.remove(news)

    async def _batches(self, caller: Caller, news: asyncio.Event) -> AsyncGenerator[Batch, None]:
        tracker = ChangeTracker()
        empty_slots: set[tuple[int, bool]] = set()
        while not self._stopping.is_set():
            try:
                self._keyring.caller(caller.token)
            except NotSignedIn:
                return
            news.clear()
            self._follower.attend()
            snapshot = _held_still(self._follower.snapshot)
            told, empty_slots = empty_slots, _empty_slots(snapshot)
            batch = self._changes(snapshot, tracker)
            batch += (self._module(snapshot, slot) for slot, _ in sorted(empty_slots - told))
            yield batch
            if batch:
                await asyncio.sleep(PAUSE)
            with suppress(TimeoutError):
                async with asyncio.timeout(LOOK_PERIOD):
                    await news.wait()

    def _changes(self, snapshot: Snapshot, tracker: ChangeTracker) -> Batch:
        batch: Batch = []
        for change in tracker.changes(snapshot):
            if isinstance(change, PointChange):
                batch.append(point_view(snapshot, *change))
            elif change.module or change.number not in SLOTS:
                batch.append(self._module(snapshot, change.number))
        return batch

    def _module(self, snapshot: Snapshot, number: int) -> ModuleView:
        return module_view(snapshot, number, self._monitor.slot_errors())

    def _changed(self) -> None:
        if self._readers:
            with suppress(RuntimeError):  # The loop has just closed.
                self._loop.call_soon_threadsafe(self._wake)

    def _wake(self) -> None:
        for news in self._readers:
            news.set()


def _held_still(snapshot: Snapshot) -> Snapshot:
    """If it turned stale halfway through a batch, the tracker would not know to tell of the recovery."""
    return replace(snapshot, live_until={owner: math.inf for owner in snapshot.live_until if snapshot.is_live(owner)})


def _empty_slots(snapshot: Snapshot) -> set[tuple[int, bool]]:
    """The tracker knows only of modules, but that a slot is empty is news too, and can turn stale."""
    live = snapshot.is_live(RACK_OWNER)
    return {(slot, live) for slot in SLOTS if slot not in snapshot.modules}
