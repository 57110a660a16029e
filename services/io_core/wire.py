"""Exchanges that are checked, retried and counted."""

from collections.abc import Sequence
from dataclasses import dataclass

from twinrack.cards.protocol import CardError, Garbled, Request, Silent, reply_data

from .bus import Bus, Exchange

ATTEMPTS = 6
"""With 5% of exchanges damaged, six in a row fail once in 64 million."""
SILENT_ATTEMPTS = 2


@dataclass(slots=True)
class SlotCounts:
    exchanges: int = 0
    garbled: int = 0
    silent: int = 0


class Wire:
    """The bus as one slot sees it."""

    def __init__(self, bus: Bus, slot: int, counts: SlotCounts) -> None:
        self._bus = bus
        self._slot = slot
        self._counts = counts
        self.was_clean = False
        """The last `ask` needed no retry."""

    def once(self, request: Request) -> bytes:
        """The reply's data, or a `CardError`."""
        return self._checked(request, self._send([request])[0])

    def ask(self, requests: Sequence[Request], replies: Sequence[bytes] | None = None) -> list[bytes]:
        """The data of each reply, or a `CardError`. `replies` is a first attempt that has already been made.

        A retry repeats all that came after it too, so that each reply is younger than the one before.
        """
        data: list[bytes] = []
        failures = 0
        self.was_clean = True
        while len(data) < len(requests):
            rest = requests[len(data) :]
            try:
                for request, reply in zip(rest, replies or self._send(rest), strict=True):
                    data.append(self._checked(request, reply))
                    failures = 0
            except (Garbled, Silent) as error:
                failures += 1
                self.was_clean = False
                if failures >= (SILENT_ATTEMPTS if isinstance(error, Silent) else ATTEMPTS):
                    raise
            replies = None
        return data

    def _send(self, requests: Sequence[Request]) -> list[bytes]:
        self._counts.exchanges += len(requests)
        return self._bus.exchange([Exchange(self._slot, request) for request in requests])

    def _checked(self, request: Request, reply: bytes) -> bytes:
        try:
            return reply_data(request, reply)
        except CardError as error:
            self._counts.garbled += isinstance(error, Garbled)
            self._counts.silent += isinstance(error, Silent)
            raise
