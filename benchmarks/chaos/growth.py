"""Whether a service that lives through many faults holds more and more."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from typing import NamedTuple

import psutil

from tests.integration.harness.local import LocalController
from twinrack.service.registry import twin_service_names

SERVICES = twin_service_names()


class Holding(NamedTuple):
    megabytes: float
    """Resident, less mapped files."""
    threads: float
    descriptors: float


ALLOWED = Holding(megabytes=3, threads=2, descriptors=3)
"""Pools fill up when they are first needed, and a client may be half way through connecting."""
Census = Mapping[str, Holding]


def census(controller: LocalController) -> Census:
    def holding(process: psutil.Process) -> Holding:
        memory = process.memory_info()
        return Holding((memory.rss - memory.shared) / 1e6, process.num_threads(), process.num_fds())

    return {name: holding(psutil.Process(controller.pid(name))) for name in SERVICES}


def growth(censuses: Sequence[Census]) -> Census:
    """From the median of the second quarter to that of the last. In the first, the services warm up."""
    quarter = len(censuses) // 4

    def typical(name: str, some: Sequence[Census]) -> Iterator[float]:
        return map(median, zip(*(one[name] for one in some), strict=True))

    early, late = censuses[quarter : 2 * quarter], censuses[-quarter:]
    return {
        name: Holding(*(round(b - a, 1) for a, b in zip(typical(name, early), typical(name, late), strict=True)))
        for name in (SERVICES if quarter else ())
    }


def leaks(grown: Census) -> list[str]:
    return [f"{name} grew: {by}" for name, by in grown.items() if any(a > b for a, b in zip(by, ALLOWED, strict=True))]
