"""When each retained topic is published: a state machine that is told the time."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .topics import Message


class Pace(NamedTuple):
    gap: float
    """The seconds between two messages."""
    periodic: bool = False
    """Publish after each gap, changed or not."""


EVERY_CHANGE = Pace(0.0)
THROTTLED = Pace(0.05)


@dataclass(slots=True)
class _Topic:
    pace: Pace
    payload: str
    sent: str
    free_at: float


class Pacer:
    """Its messages, sent in order to a broker that starts empty, leave there just what was last offered."""

    def __init__(self) -> None:
        self._topics: dict[str, _Topic] = {}
        self._timed: dict[str, _Topic] = {}
        self._ready: list[Message] = []
        self.next_due = math.inf
        """No message falls due by time alone before this."""

    def __contains__(self, topic: str) -> bool:
        return topic in self._topics

    def offer(self, topic: str, payload: str, pace: Pace, now: float) -> None:
        held = self._topics.get(topic)
        if held is None or held.pace != pace:
            held = self._topics[topic] = _Topic(pace, payload, "", now)
        held.payload = payload
        self._advance(topic, held, now)

    def withdraw(self, topic: str) -> None:
        """Clear the topic at once, whatever its pace."""
        if self._topics.pop(topic, None):
            self._timed.pop(topic, None)
            self._ready.append(Message(topic, ""))

    def withdraw_all(self) -> None:
        for topic in list(self._topics):
            self.withdraw(topic)

    def take(self, now: float) -> list[Message]:
        """The messages to send now."""
        if now >= self.next_due:
            self.next_due = math.inf
            for topic, held in list(self._timed.items()):
                self._advance(topic, held, now)
        ready, self._ready = self._ready, []
        return ready

    def _advance(self, topic: str, held: _Topic, now: float) -> None:
        gap, periodic = held.pace
        if now >= held.free_at and (periodic or held.payload != held.sent):
            self._ready.append(Message(topic, held.payload))
            held.sent = held.payload
            # A period counts from when it was due, so that it does not drift. Missed ones are not made up for.
            held.free_at = held.free_at + gap if periodic and now < held.free_at + gap else now + gap
        if periodic or held.payload != held.sent:
            self._timed[topic] = held
            self.next_due = min(self.next_due, held.free_at)
        else:
            self._timed.pop(topic, None)
