"""The measurements, made in the same way on either server."""

import random
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.speed.rig import MB, cpu_clock
from tests.integration.harness.waiting import wait_for
from tests.integration.opcua.node_opcua import NodeOpcua, plant

INTERVAL_MS = 50
SCADA_INTERVAL_MS = 100
FIRST_VALUES_TIME = 3.0
BATCH = 500


class Served(NamedTuple):
    """A server that has just begun to serve."""

    url: str
    login: dict[str, str]
    pid: int
    started: float
    set_input: Callable[[int], object]
    """Changes the first tag."""


class Figures(NamedTuple):
    load_seconds: float
    loaded_mb: float
    alone_percent: float
    latencies_ms: list[float]
    subscribed_mb: float
    subscribed_percent: float


def tag_name(number: int) -> str:
    return f"g{number // 100}.t{number}"


def measure(start: Callable[[], Served], folder: Path, tags: int, changes: int, idle_seconds: float) -> Figures:
    nodes = [plant(f"Tags/{tag_name(number)}") for number in range(tags)]
    with closing(NodeOpcua(folder)) as node:
        node.call("prepare")
        server = start()
        client = node.connect(server.url, **server.login)
        wait_for(lambda: client.call("count_good", nodes=nodes), tags, timeout=120)
        load_seconds, loaded_mb = time.monotonic() - server.started, _memory_mb(server)
        node.call("disconnect_all")
        alone = _cpu_percent(server, idle_seconds)

        client = node.connect(server.url, **server.login)
        watched = sum(
            client.call("watch_all", nodes=nodes[first : first + BATCH], interval=SCADA_INTERVAL_MS)
            for first in range(1, tags, BATCH)
        )
        if watched != tags - 1:
            raise SystemExit(f"{server.url} accepted only {watched} monitored items")
        time.sleep(FIRST_VALUES_TIME)
        subscribed = _memory_mb(server), _cpu_percent(server, idle_seconds)
        client.subscribe(nodes[0], interval=INTERVAL_MS, queue=1)
        latencies = [_latency_ms(server, client, nodes[0], value) for value in range(1, changes + 1)]
        node.call("disconnect_all")
    return Figures(load_seconds, loaded_mb, alone, latencies, *subscribed)


def _latency_ms(server: Served, client: Any, node: str, value: int) -> float:
    time.sleep(random.uniform(0, INTERVAL_MS / 1000))
    changed = time.monotonic()
    server.set_input(value)
    # Asking sooner would keep the client from hearing of it.
    time.sleep(2 * INTERVAL_MS / 1000)
    (heard,) = wait_for(lambda: [one["at"] for one in client.call("seen", node=node) if one["value"] == value])
    return 1000 * float(heard - changed)


def _memory_mb(server: Served) -> float:
    return float(psutil.Process(server.pid).memory_full_info().pss / MB)


def _cpu_percent(server: Served, seconds: float) -> float:
    time.sleep(1)
    before, started = time.clock_gettime(cpu_clock(server.pid)), time.monotonic()
    time.sleep(seconds)
    return 100 * (time.clock_gettime(cpu_clock(server.pid)) - before) / (time.monotonic() - started)
