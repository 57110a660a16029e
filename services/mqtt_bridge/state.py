"""Turns one snapshot after another into the retained topics: data, modules_config and status."""

from collections import defaultdict
from collections.abc import Iterable

from twinrack.points import RACK_OWNER, SLOTS, Area, Kind, Module, Quality
from twinrack.twin.changes import ChangeTracker, ModuleChange, PointChange
from twinrack.twin.snapshot import Snapshot
from twinrack.twin.stored_settings import StoredSettings, VisibilityMode

from .pacer import EVERY_CHANGE, THROTTLED, Pace, Pacer
from .topics import OFFLINE, ONLINE, Message, Topics

# `connected` comes last, so that whoever sees it change finds the rest in place.
CONFIG_FIELDS = ("module_id", *Area, "connected")


class RetainedState:
    """For one connection. Its first messages say everything."""

    def __init__(self, topics: Topics) -> None:
        self._topics = topics
        self._tracker = ChangeTracker()
        self._pacer = Pacer()
        self._settings = StoredSettings()
        self._live: set[int] = set()
        self._data_topics: dict[int, set[str]] = defaultdict(set)
        self._leftovers: set[str] = set()
        self._online: bool | None = None

    @property
    def next_due(self) -> float:
        return self._pacer.next_due

    def note_leftover(self, topic: str) -> None:
        """The broker holds this topic from before. It is cleared unless the present state has it too."""
        self._leftovers.add(topic)

    def follow(self, snapshot: Snapshot, now: float) -> list[Message]:
        """The messages that bring the broker up to date. `offline` leads them, and `online` ends them."""
        changed = self._take_changes(snapshot, now)
        online = snapshot.is_live(RACK_OWNER)
        status_changed, self._online = online != self._online, online
        for number in sorted(changed.union(SLOTS) if status_changed else changed):
            self._describe(number, snapshot.modules[number] if number in self._live else None, now)
        messages = self._with_leftovers(self._pacer.take(now))
        if status_changed:
            messages.insert(len(messages) if online else 0, Message(self._topics.status, ONLINE if online else OFFLINE))
        return messages

    def farewell(self, now: float) -> list[Message]:
        self._pacer.withdraw_all()
        return [Message(self._topics.status, OFFLINE), *self._with_leftovers(self._pacer.take(now))]

    def _take_changes(self, snapshot: Snapshot, now: float) -> set[int]:
        """Offer the points that changed, and return the numbers of the modules that did."""
        settings_changed, self._settings = snapshot.settings is not self._settings, snapshot.settings
        changed = set()
        for change in self._tracker.changes(snapshot):
            if isinstance(change, ModuleChange):
                changed.add(change.number)
                (self._live.add if change.live else self._live.discard)(change.number)
                for topic in sorted(self._data_topics.pop(change.number, ())):
                    self._pacer.withdraw(topic)
            else:
                self._offer(change, now)
        if settings_changed:
            for change in _points_of(snapshot.modules[number] for number in self._live):
                self._offer(change, now)
        return changed

    def _offer(self, change: PointChange, now: float) -> None:
        module, area, address, point = change
        topic = self._topics.data(module.number, area, address)
        settings = self._settings.of_point(module, area, point)
        if settings.hidden or point.quality is not Quality.GOOD:
            self._pacer.withdraw(topic)
            return
        if settings.visibility_mode is VisibilityMode.PERIODICALLY:
            pace = Pace(settings.refresh_rate / 1000, periodic=True)
        else:
            pace = EVERY_CHANGE if area.kind is Kind.BIT else THROTTLED
        self._data_topics[module.number].add(topic)
        self._pacer.offer(topic, str(point.value), pace, now)

    def _describe(self, number: int, module: Module | None, now: float) -> None:
        fields: dict[str, int] = {}
        if module:
            sizes = {area.value: len(points) for area, points in module.areas.items()}
            fields = {"module_id": module.id_type, **sizes, "connected": 1}
        elif number in SLOTS and self._online:
            fields = {"connected": 0}
        for field in CONFIG_FIELDS:
            topic = self._topics.config(number, field)
            if field in fields:
                self._pacer.offer(topic, str(fields[field]), EVERY_CHANGE, now)
            else:
                self._pacer.withdraw(topic)

    def _with_leftovers(self, messages: list[Message]) -> list[Message]:
        cleared = [Message(topic, "") for topic in sorted(self._leftovers) if topic not in self._pacer]
        self._leftovers.clear()
        return cleared + messages


def _points_of(modules: Iterable[Module]) -> Iterable[PointChange]:
    for module in modules:
        for area, points in module.areas.items():
            for address, point in points.items():
                yield PointChange(module, area, address, point)
