"""One attribute that a client watches: which changes count, and the queue of them."""

from collections import deque
from collections.abc import Iterator

from asyncua import ua

from .limits import QUEUE_SIZE, within
from .readings import Reading
from .signals import Signal, TagSignal, eu_range
from .status import Fault

OVERFLOW = 0x480
"""The status bits that say that values were lost just here."""
POLLED_MS = 500.0
"""The least sampling interval for what is not the value of a point or tag."""
LONGEST_MS = 3_600_000.0
Codes, Trigger, Mode = ua.StatusCodes, ua.DataChangeTrigger, ua.MonitoringMode


class MonitoredItem:
    __slots__ = (
        "_deadband", "_discard_oldest", "_last", "_queue", "_trigger", "asked", "due", "handle", "interval", "mode",
        "queue_size", "signal", "stamps",
    )  # fmt: skip

    def __init__(self, asked: ua.ReadValueId, mode: ua.MonitoringMode, signal: Signal | None) -> None:
        self.asked = asked
        self.mode = mode
        self.signal = signal
        self.due = 0.0
        """When it may next be sampled."""
        self.queue_size = 0
        self._last: Reading | None = None
        # A deque takes 600 bytes, which most items, with their queue of one, can do without.
        self._queue: deque[Reading] | list[Reading] = []

    def configure(
        self, asked: ua.MonitoringParameters, stamps: ua.TimestampsToReturn, publishing_ms: float, room: int
    ) -> None:
        """`room` is the longest queue that the server can still afford. After a `Fault`, nothing has changed."""
        self._trigger, self._deadband = self._filter(asked.Filter)
        self.handle, self.stamps, self._discard_oldest = asked.ClientHandle, stamps, asked.DiscardOldest
        wanted = publishing_ms if asked.SamplingInterval < 0 else asked.SamplingInterval
        self.interval = within(wanted, 0.0 if self.signal else POLLED_MS, LONGEST_MS) / 1000
        self.queue_size = max(1, min(asked.QueueSize, QUEUE_SIZE, room))
        kept = list(self._queue)[-self.queue_size :]
        self._queue = deque(kept) if self.queue_size > 1 else kept
        self.due = 0.0

    def forget(self) -> None:
        """The next reading counts as a change."""
        self._last, self.due = None, 0.0
        self._queue.clear()

    def offer(self, reading: Reading) -> bool:
        """Queue it if it is a change, and say so."""
        if self._last is not None and not self._differs(self._last, reading):
            return False
        self._last, queue = reading, self._queue
        full = len(queue) >= self.queue_size
        lost_at = 0 if self._discard_oldest else -1
        if full:
            del queue[lost_at]
        queue.append(reading)
        if full and self.queue_size > 1:
            queue[lost_at] = queue[lost_at]._replace(status=queue[lost_at].status | OVERFLOW)
        return True

    def drain(self) -> Iterator[Reading]:
        """What the caller does not take stays queued."""
        while self._queue:
            reading = self._queue[0]
            del self._queue[0]
            yield reading

    @property
    def has_news(self) -> bool:
        return self.mode == Mode.Reporting and bool(self._queue)

    def _differs(self, old: Reading, new: Reading) -> bool:
        if old.status != new.status or self._trigger == Trigger.Status:
            return old.status != new.status
        if self._deadband and old.type == new.type and (distance := _distance(old.value, new.value)) is not None:
            return distance > self._deadband
        return old[:2] != new[:2] or (self._trigger == Trigger.StatusValueTimestamp and old.timestamp != new.timestamp)

    def _filter(self, asked: object) -> tuple[ua.DataChangeTrigger, float]:
        if asked is None or (isinstance(asked, ua.ExtensionObject) and asked.TypeId.is_null()):
            return Trigger.StatusValue, 0.0
        # `ua.DataChangeFilter` is a subclass of what asyncua decodes.
        if not isinstance(asked, ua.uaprotocol_auto.DataChangeFilter):
            raise Fault(Codes.BadMonitoredItemFilterUnsupported)
        if asked.DeadbandType == ua.DeadbandType.None_:
            return asked.Trigger, 0.0
        if self.signal is None or self.signal.type in (ua.VariantType.Boolean, ua.VariantType.String):
            raise Fault(Codes.BadFilterNotAllowed)
        if asked.DeadbandType == ua.DeadbandType.Absolute and asked.DeadbandValue >= 0:
            return asked.Trigger, asked.DeadbandValue
        ends = eu_range(self.signal.tag) if isinstance(self.signal, TagSignal) else None
        if asked.DeadbandType == ua.DeadbandType.Percent and ends and 0 <= asked.DeadbandValue <= 100:
            return asked.Trigger, (ends[1] - ends[0]) * asked.DeadbandValue / 100
        raise Fault(Codes.BadDeadbandFilterInvalid)


def _distance(old: object, new: object) -> float | None:
    """None unless both are numbers, or arrays of as many."""
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        each = [_distance(*pair) for pair in zip(old, new, strict=True)]
        return None if None in each else max(filter(None, each), default=0.0)
    return abs(new - old) if isinstance(old, int | float) and isinstance(new, int | float) else None
