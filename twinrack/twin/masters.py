"""The owner's side of leases: who may command an output, and when it must go safe."""

from collections.abc import Iterable

from twinrack.errors import Leased
from twinrack.points import Place, module_name
from twinrack.twin.commands import Command
from twinrack.twin.leases import RELAY_PERIOD, REMOTE_MASTER, Lease

RELAY_SLACK = 2.5 * RELAY_PERIOD
"""A renewal made in time may still be on its way, so a lease lapses this much after it expires."""


class Masters:
    """Kept by the owner, so that a lease still runs out on time when the twin is lost."""

    def __init__(self) -> None:
        self._held: dict[tuple[int, Place | None], Lease] = {}
        self._watched: dict[int, float] = {}
        self._paused: dict[int, float] = {}

    def watch_remote(self, module: int, timeout: float, now: float) -> None:
        """Have the module's outputs go safe when its remote master is silent for `timeout`; 0 ends the watch."""
        paused_at = self._paused.pop(module, None)
        if timeout != self._watched.get(module, 0):
            self._held.pop((module, None), None)
            self._watched[module] = timeout
        elif paused_at is None:
            return
        elif lease := self._held.get((module, None)):
            self._held[module, None] = lease._replace(expires=min(lease.expires + now - paused_at, now + timeout))
        self._arm(module, now)

    def pause(self, module: int, now: float) -> None:
        """The module is away until the next `watch_remote`. Its master cannot be heard, so that time does not count.

        The time before does, or a card with a loose contact would never go safe.
        """
        self._paused.setdefault(module, now)

    def forget(self, module: int) -> None:
        """The module is gone for good."""
        self._watched.pop(module, None)
        self._held = {key: lease for key, lease in self._held.items() if lease.module != module}

    def learn(self, leases: Iterable[Lease], now: float) -> None:
        for lease in leases:
            held = self._held.get((lease.module, lease.place))
            if lease.place is None:
                timeout = self._watched.get(lease.module)
                # One that reaches further was renewed under a longer timeout than is set now.
                if not timeout or not now <= lease.expires <= now + timeout:
                    continue
            if held is None or lease.expires > held.expires:
                self._held[lease.module, lease.place] = lease

    def admit(self, command: Command, now: float) -> None:
        """Raise `Leased` if another master holds one of the command's outputs."""
        for write in command.writes:
            lease = self._held.get((command.module, write.place))
            if lease and lease.master != command.master:
                raise Leased(f"{write.place} of {module_name(command.module)} is driven by {lease.master}")
        # An output that is set while the remote master is away must not stay on unwatched.
        self._arm(command.module, now)

    def lapsed(self, now: float) -> list[Lease]:
        """The leases whose outputs must go safe now. Each is reported once."""
        due = now - RELAY_SLACK
        lapsed = [lease for lease in self._held.values() if lease.expires < due and lease.module not in self._paused]
        for lease in lapsed:
            del self._held[lease.module, lease.place]
        return lapsed

    def _arm(self, module: int, now: float) -> None:
        if timeout := self._watched.get(module):
            self._held.setdefault((module, None), Lease(module, None, REMOTE_MASTER, now + timeout))
