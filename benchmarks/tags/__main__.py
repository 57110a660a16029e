"""`benchmarks/run tags`: what 1,000 to 10,000 tags on 10 Modbus devices cost, and how fast SLMP is read."""

import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import psutil
import typer

from benchmarks.speed import report
from benchmarks.speed.rig import Rig
from benchmarks.tags import slmp
from benchmarks.tags.load import measure
from tests.integration.harness.modbus_device import ModbusDevice, build
from twinrack.twin.tag_values import GATEWAY

DEVICES = 10
PLANTS = [(1000, "uint16"), (2500, "uint16"), (5000, "uint16"), (10_000, "uint16"), (10_000, "float32")]


def main(quick: Annotated[bool, typer.Option("--quick", help="Only 10,000 uint16 tags, and briefly.")] = False) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        program = build(folder)
        devices = [stack.enter_context(closing(ModbusDevice(program))) for _ in range(DEVICES)]
        rig = Rig(folder / "state")
        rig.counted += (GATEWAY,)
        stack.callback(rig.stop)
        rig.run()
        plants, seconds = (PLANTS[3:4], 5) if quick else (PLANTS, 12)
        before = psutil.cpu_times()
        rows = [row for plant in plants for row in measure(rig, devices, *plant, seconds)]
    print(report.table([*rows, *slmp.rows(), report.stolen_since(before)]))


typer.run(main)
