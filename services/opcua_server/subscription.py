"""One subscription: its items, its timer and its messages."""

import asyncio
import itertools
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary

from .address_space import View
from .limits import LEAST_PUBLISHING_MS, within
from .monitored_item import LONGEST_MS, MonitoredItem
from .readings import Reading
from .sampler import Sampler

if TYPE_CHECKING:
    from .session import Session

VALUES_PER_MESSAGE = 2000
KEPT_MESSAGES = 20
_DATA_CHANGE = ua.NodeId(ua.ObjectIds.DataChangeNotification_Encoding_DefaultBinary)


class Subscription:
    def __init__(self, number: int, session: "Session", sampler: Sampler, enabled: bool) -> None:
        self.number = number
        self.session = session
        self.enabled = enabled
        self.items: dict[int, MonitoredItem] = {}
        self.item_numbers = itertools.count(1)
        self.unacknowledged: dict[int, ua.NotificationMessage] = {}
        self.cycles_unheard = 0
        self._sampler = sampler
        self._to_sample: dict[MonitoredItem, None] = {}
        self._to_report: dict[MonitoredItem, None] = {}
        self._sequence = 1
        self._cycles_to_keep_alive = 0
        self._timer: asyncio.TimerHandle | None = None

    def configure(
        self, asked: ua.CreateSubscriptionParameters | ua.ModifySubscriptionParameters
    ) -> tuple[float, int, int]:
        """Returns the interval, the lifetime and the keep-alive count, as revised."""
        self.interval_ms = within(asked.RequestedPublishingInterval, LEAST_PUBLISHING_MS, LONGEST_MS)
        cycles_an_hour = int(LONGEST_MS / self.interval_ms)
        self._keep_alive = min(asked.RequestedMaxKeepAliveCount or 10, cycles_an_hour)
        # Never less than 5 s, which a short interval with the usual counts would give.
        least = max(3 * self._keep_alive, int(5000 / self.interval_ms))
        self._lifetime = int(within(asked.RequestedLifetimeCount, least, 3 * cycles_an_hour))
        self._most_values = min(asked.MaxNotificationsPerPublish or VALUES_PER_MESSAGE, VALUES_PER_MESSAGE)
        self._cycles_to_keep_alive = min(self._cycles_to_keep_alive, self._keep_alive)
        self._next_cycle = time.monotonic()
        self._schedule()
        return self.interval_ms, self._lifetime, self._keep_alive

    def note(self, item: MonitoredItem, view: View, passed_edge: Reading | None = None) -> None:
        """The item may have changed. With a queue of one, only what it is when it is sent matters."""
        if item.mode == ua.MonitoringMode.Disabled:
            return
        self._to_sample[item] = None
        if item.queue_size > 1 and time.monotonic() >= item.due:
            self._sample(item, view, passed_edge)

    def set_mode(self, item: MonitoredItem, mode: ua.MonitoringMode, view: View) -> None:
        item.mode = mode
        if mode == ua.MonitoringMode.Disabled:
            item.forget()
            self._to_sample.pop(item, None)
        self._to_report[item] = None
        self.note(item, view)

    def remove(self, number: int) -> None:
        item = self.items.pop(number)
        self._sampler.remove(item)
        self._sampler.queue_places -= item.queue_size
        self._to_sample.pop(item, None)
        self._to_report.pop(item, None)

    def end(self) -> None:
        if self._timer:
            self._timer.cancel()
        for number in list(self.items):
            self.remove(number)

    def message(self) -> ua.PublishResult:
        """The news, or else a keep-alive."""
        # It may have waited for a request, and what was good then may be stale now.
        self._catch_up()
        now = datetime.now(UTC)
        message = ua.NotificationMessage(self._sequence, now)
        if values := list(itertools.islice(self._news(now), self._most_values)):
            # Encoded once, as it is kept until it is acknowledged.
            body = struct_to_binary(ua.DataChangeNotification(values))
            message.NotificationData.append(ua.ExtensionObject(_DATA_CHANGE, body))
            self.unacknowledged[self._sequence] = message
            self._sequence = self._sequence % 0xFFFFFFFF + 1
            if len(self.unacknowledged) > KEPT_MESSAGES:
                del self.unacknowledged[next(iter(self.unacknowledged))]
        self._cycles_to_keep_alive = self._keep_alive
        return ua.PublishResult(self.number, list(self.unacknowledged), self._has_news(), message)

    def _schedule(self) -> None:
        if self._timer:
            self._timer.cancel()
        now = time.monotonic()
        self._next_cycle = max(self._next_cycle + self.interval_ms / 1000, now)
        self._timer = asyncio.get_running_loop().call_later(self._next_cycle - now, self._cycle)

    def _cycle(self) -> None:
        self._schedule()
        self.cycles_unheard = 0 if self.session.is_asking else self.cycles_unheard + 1
        if self.cycles_unheard > self._lifetime:
            self.session.drop(self)
            return
        self._catch_up()
        self._cycles_to_keep_alive -= 1
        if self._has_news() or self._cycles_to_keep_alive <= 0:
            self.session.publish(self)

    def _catch_up(self) -> None:
        view, now = self._sampler.look(), time.monotonic()
        for item in list(self._to_sample):
            if item.interval * 1000 <= self.interval_ms or now >= item.due:
                self._sample(item, view, None)

    def _sample(self, item: MonitoredItem, view: View, passed_edge: Reading | None) -> None:
        item.due = time.monotonic() + item.interval
        if item.signal and passed_edge is None:
            del self._to_sample[item]
        if item.offer(passed_edge or view.read(item.asked, self.session.may_write)):
            self._to_report[item] = None

    def _has_news(self) -> bool:
        return self.enabled and any(item.has_news for item in self._to_report)

    def _news(self, now: datetime) -> Iterator[ua.MonitoredItemNotification]:
        for item in list(self._to_report) if self.enabled else ():
            for reading in item.drain() if item.has_news else ():
                yield ua.MonitoredItemNotification(item.handle, reading.data_value(item.stamps, now))
            del self._to_report[item]
