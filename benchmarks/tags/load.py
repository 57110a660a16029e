"""Tags on libmodbus devices, polled every second, and what they cost."""

import itertools
import json
import time
from collections.abc import Iterator, Sequence

from benchmarks.speed.report import Row, shares
from benchmarks.speed.rig import Rig
from tests.integration.harness.modbus_device import ModbusDevice
from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import wait_for
from twinrack.twin.tag_values import GATEWAY

WIDTHS = {"uint16": 1, "float32": 2}
SETTLE = 2.0
_VALUES = itertools.cycle(range(0x4000, 0x4800))
"""As either half of a float32, each makes a finite number."""


def measure(rig: Rig, devices: Sequence[ModbusDevice], count: int, data_type: str, seconds: int) -> Iterator[Row]:
    each, width = count // len(devices), WIDTHS[data_type]
    name = f"{count:,} {data_type} tags"
    started = time.monotonic()
    apply(
        rig,
        devices=[device.definition(f"d{n}", module=16 + n, poll_ms=1000) for n, device in enumerate(devices)],
        tags=[
            {
                "name": f"d{n}.{data_type}.t{at}",
                "device": f"d{n}",
                "address": f"{40001 + at * width}",
                "type": data_type,
            }
            for n in range(len(devices))
            for at in range(each)
        ],
    )
    wait_for(lambda: _gateway(rig).get("tags") == count and _good_points(rig) == count * width, timeout=120)
    yield f"{name}: from applying until all are good", f"{time.monotonic() - started:.1f} s"
    for case, step in (("a tenth", 10), ("all", 1)):
        changing = [(at + n) for at in range(0, each * width, step * width) for n in range(width)]
        _stir(devices, changing, SETTLE)
        before, scans, cpu, started = _gateway(rig), rig.scans(), rig.cpu_seconds(), time.monotonic()
        _stir(devices, changing, seconds)
        elapsed, cpu_after, after = time.monotonic() - started, rig.cpu_seconds(), _gateway(rig)
        percent = {process: 100 * (cpu_after[process] - cpu[process]) / elapsed for process in cpu}
        reads, missed = (after[figure] - before[figure] for figure in ("reads_total", "periods_missed_total"))
        yield (
            f"{name}, {case} changing",
            f"gateway {percent.pop(GATEWAY):.1f}% of a core and {rig.memory_mb()[GATEWAY]:.0f} MB; "
            f"{missed} of {reads} polls a period late; scan overruns {(rig.scans() - scans).overrun_percent:.2f}%; "
            f"the rest {shares(percent, '%')}",
        )


def _stir(devices: Sequence[ModbusDevice], addresses: Sequence[int], seconds: float) -> None:
    """Twice a period, so that every poll finds each of them changed."""
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        value = next(_VALUES)
        for registers in [device.unit.holding_registers for device in devices]:
            for address in addresses:
                registers[address] = value
        time.sleep(min(left, 0.5))


def _gateway(rig: Rig) -> dict[str, int]:
    return json.loads(rig.sql("SELECT figures FROM heartbeats WHERE service = %s", GATEWAY, root=True)[0][0])


def _good_points(rig: Rig) -> int:
    # Not too often, as it locks the table that is being measured.
    time.sleep(0.2)
    return rig.sql("SELECT COUNT(*) FROM live_points WHERE module >= 16 AND quality = 'good'", root=True)[0][0]
