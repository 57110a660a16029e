"""What the controller costs: CPU, memory and disk writes, and the shortest scan that it holds."""

import itertools
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from benchmarks.chaos.clients import CLIENTS
from benchmarks.chaos.record import Outcome
from benchmarks.speed.rig import Rig
from tests.integration.harness.subscriber import Subscriber

SCANS_MS = (5, 2, 1)
SETTLE = 1.0


@dataclass(frozen=True)
class Soak:
    minutes: float
    writes: int
    unconfirmed: int
    memory_mb: dict[str, float]
    own_memory_mb: list[float]
    """At the end of each tenth of the time."""
    written_mb: float


@contextmanager
def watched(rig: Rig) -> Iterator[None]:
    """mbpoll reads eight changing inputs every 100 ms, and a subscriber takes every topic."""
    server = rig.endpoints["modbus"]
    command = ["mbpoll", "-a", "3", "-t", "3", "-c", "8", "-l", "100", "-p", str(server["port"]), server["host"]]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as master, closing(Subscriber(rig.endpoints["mqtt"])):
        try:
            yield
        finally:
            master.kill()


def cpu_percent(rig: Rig, settle: float, seconds: float) -> dict[str, float]:
    time.sleep(settle)
    before, started = rig.cpu_seconds(), time.monotonic()
    time.sleep(seconds)
    after, elapsed = rig.cpu_seconds(), time.monotonic() - started
    return {name: 100 * (after[name] - before[name]) / elapsed for name in after}


def overrun_percent(rig: Rig, seconds: float) -> float:
    time.sleep(SETTLE)
    before = rig.scans()
    time.sleep(seconds)
    return (rig.scans() - before).overrun_percent


def soak(rig: Rig, minutes: float, step: Callable[[], None]) -> Soak:
    """Sixteen inputs change at every scan, while the five faces take turns to write and to read."""
    memory, outcomes = [], []
    values = itertools.cycle(range(1, 60_000))
    with rig.moving(), ExitStack() as cleanup:
        clients = [cleanup.enter_context(closing(make(rig))) for make in CLIENTS.values()]
        # The REST client has just signed in, which is an event: InnoDB is given time to finish with it.
        time.sleep(min(30, minutes * 6))
        written, started = rig.written_mb(), time.monotonic()
        for tenth in range(1, 11):
            while time.monotonic() < started + tenth * minutes * 6:
                for address, client in enumerate(clients):
                    client.connect()
                    outcomes.append(client.write(2, address, next(values)) is Outcome.CONFIRMED)
                    client.read_input()
                    time.sleep(0.015)
            memory.append(rig.own_memory_mb())
            step()
        return Soak(minutes, len(outcomes), outcomes.count(False), rig.memory_mb(), memory, rig.written_mb() - written)
