"""Leases: a master's claim on outputs, which go safe unless the master keeps renewing it."""

import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from twinrack.errors import TwinUnreachable
from twinrack.points import Area, Place
from twinrack.twin.database import Database, Session, literal
from twinrack.twin.threads import spawn

REMOTE_MASTER = "the remote master"
RELAY_PERIOD = 0.1
"""Renewals are written, and read, at most this often."""


class Lease(NamedTuple):
    module: int
    place: Place | None
    """One output, which then refuses everyone else. None covers the whole module, and shuts nobody out."""
    master: str
    expires: float
    """On the monotonic clock."""


class LeaseKeeper:
    """The master's side. `renew` does not wait, and is cheap enough to call at every request."""

    def __init__(self, database: Database, stopping: threading.Event) -> None:
        self._session = database.session()
        self._stopping = stopping
        self._lock = threading.Lock()
        self._renewed: dict[tuple[int, Place | None], Lease] = {}
        self._pending = threading.Event()
        spawn("leases", self._run)

    def renew(self, lease: Lease) -> None:
        with self._lock:
            self._renewed[lease.module, lease.place] = lease
        if not self._pending.is_set():
            self._pending.set()

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._pending.wait(1)
            self._pending.clear()
            with self._lock:
                renewed, self._renewed = self._renewed, {}
            if renewed:
                with suppress(TwinUnreachable):
                    self._session.freshen()
                    self._session.run(_renewal(renewed.values()))
                self._stopping.wait(RELAY_PERIOD)
        self._session.close()


def _renewal(leases: Iterable[Lease]) -> str:
    rows = []
    for lease in leases:
        area, address = lease.place or ("", 0)
        rows.append(f"({lease.module:d}, '{area}', {address:d}, {literal(lease.master)}, {lease.expires})")
    # Another master's lease is taken over only once it has run out.
    return (
        f"INSERT INTO leases (module, area, address, master, expires) VALUES {', '.join(rows)} ON DUPLICATE KEY UPDATE"
        f" master = IF(expires < {time.monotonic()}, VALUES(master), master),"
        " expires = IF(master = VALUES(master), VALUES(expires), expires)"
    )


def read_leases(session: Session, owner: str) -> list[Lease]:
    """The leases on an owner's modules. One that has run out is returned once more, and then forgotten."""
    owned = f"module IN (SELECT module FROM live_modules WHERE owner = {literal(owner)})"
    leases = [
        Lease(module, Place(Area(area), address) if area else None, master, expires)
        for module, area, address, master, expires in session.run(
            f"SELECT module, area, address, master, expires FROM leases WHERE {owned}"
        )
    ]
    now = time.monotonic()
    if any(lease.expires < now for lease in leases):
        session.run(f"DELETE FROM leases WHERE expires < {now} AND {owned}")
    return leases
