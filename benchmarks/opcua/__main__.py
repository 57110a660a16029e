"""`benchmarks/run opcua`: opcua-server with 10,000 tags, beside a stock asyncua server with as many variables.

node-opcua is the client of both, unencrypted. Loading is from the start of the process until the client has read every
tag as good. Memory is PSS. One tag is an input of the simulated rack, at a scan of 10 ms, and the rest are on a Modbus
device. A change is timed from the request to the simulator until the client has it, while that client also subscribes
to every other tag. The stock server has no rack, scan or database: it is told the value through a pipe.
"""

import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Annotated

import psutil
import typer

from benchmarks.opcua.trials import INTERVAL_MS, SCADA_INTERVAL_MS, Figures, Served, measure, tag_name
from benchmarks.speed import report
from benchmarks.speed.rig import Rig
from tests.integration.harness.modbus_device import ModbusDevice, build
from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import wait_for

TAGS = 10_000
SERVICE = "opcua-server"
LATENCY_TARGET_MS = INTERVAL_MS + 2 * 10
_CHANGE = f"An input change at a subscriber, publishing every {INTERVAL_MS} ms"
_SUBSCRIBED = f"all subscribed at {SCADA_INTERVAL_MS} ms"
MEASURES: list[tuple[str, Callable[[Figures], float], float, str]] = [
    (f"{_CHANGE}: median", lambda one: statistics.median(one.latencies_ms), LATENCY_TARGET_MS, " ms"),
    ("The same: p99", lambda one: _p99(one.latencies_ms), LATENCY_TARGET_MS, " ms"),
    (f"Loading {TAGS:,} tags", lambda one: one.load_seconds, 20, " s"),
    ("Memory then", lambda one: one.loaded_mb, 300, " MB"),
    (f"Memory with {_SUBSCRIBED}", lambda one: one.subscribed_mb, 300, " MB"),
    ("CPU while nothing changes, with no client", lambda one: one.alone_percent, 2, "%"),
    (f"The same with {_SUBSCRIBED}", lambda one: one.subscribed_percent, 2, "%"),
]


def main(quick: Annotated[bool, typer.Option("--quick", help="20 changes, and 3 s of idling.")] = False) -> None:
    before, figures = psutil.cpu_times(), []
    for name, prepare in ((SERVICE, _ours), ("stock asyncua", _stock)):
        print(name, file=sys.stderr, flush=True)
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            figures.append(measure(prepare(stack, folder), folder, TAGS, *((20, 3) if quick else (200, 8))))
    print("| Measure | Target | opcua-server | Stock asyncua |\n|---|---|---|---|")
    for label, figure, target, unit in MEASURES:
        ours, stock = map(figure, figures)
        verdict = "met" if ours <= target else "MISSED"
        print(f"| {label} | {target}{unit} | {ours:.1f}{unit}: {verdict} | {stock:.1f}{unit} |")
    print("\n{}: {}".format(*report.stolen_since(before)))


def _ours(stack: ExitStack, folder: Path) -> Callable[[], Served]:
    device = stack.enter_context(closing(ModbusDevice(build(folder))))
    rig = Rig(folder / "state")
    stack.callback(rig.stop)
    rig.start("--only", f"io-core,field-gateway,config-api,{SERVICE}")
    polled = [{"name": tag_name(n), "device": "meter", "address": f"holding_registers/{n}"} for n in range(1, TAGS)]
    tags = [{"name": tag_name(0), "point": "3/input_registers/0"}, *polled]
    apply(rig, devices=[device.definition(module=16, poll_ms=1000)], tags=tags)
    wait_for(lambda: rig.api.get(f"/tags/{tag_name(TAGS - 1)}").json()["quality"], "good", timeout=120)

    def start() -> Served:
        rig.kill(SERVICE)
        started, url = time.monotonic(), rig.endpoints["opcua"]
        wait_for(lambda: _listens(int(url.rpartition(":")[2])), timeout=120)
        return Served(url, rig.endpoints["admin"], rig.pid(SERVICE), started, partial(rig.bench.set_input, 3, 0))

    return start


def _stock(stack: ExitStack, folder: Path) -> Callable[[], Served]:
    def start() -> Served:
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        command = [sys.executable, "-m", "benchmarks.opcua.stock_asyncua", str(port), str(TAGS)]
        started, pipe = time.monotonic(), subprocess.PIPE
        process = stack.enter_context(subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True))
        stack.callback(process.kill)
        if not (process.stdout and process.stdout.readline()):
            raise SystemExit("the stock asyncua server did not start")
        return Served(
            f"opc.tcp://127.0.0.1:{port}", {}, process.pid, started, partial(print, file=process.stdin, flush=True)
        )

    return start


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _p99(times: list[float]) -> float:
    return statistics.quantiles(times, n=100, method="inclusive")[-1]


typer.run(main)
