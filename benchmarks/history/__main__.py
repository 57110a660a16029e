"""`benchmarks/run history`: recording, charts and exports at 1 and 10 million samples, and the wear on the disk.

The millions are one tag's, at 1 Hz, and are stored as the historian's own blocks, as recording them would take months.
Charts are timed over HTTP while the batches of 100 other tags wait to be sorted, which every read has to look through.
The 5,000 samples a second are recorded for real, beside the same moving inputs unrecorded. What is written to disk is
the kernel's count for the processes: live for some seconds, and for hours of writes replayed with no pause.
"""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import psutil
import typer

from benchmarks.history import reading, writing
from benchmarks.speed import report
from benchmarks.speed.rig import MB, Rig


def measure(rig: Rig, quick: bool) -> Iterator[report.Row]:
    held = 0
    for count in (1_000_000,) if quick else (1_000_000, 10_000_000):
        before = writing.files_mb(rig)
        reading.fill(rig, held, count)
        each = (writing.files_mb(rig) - before) * MB / (count - held)
        yield f"{count:,} samples: bytes of the files for each", f"{each:.1f}"
        writing.pile_up(rig)
        yield from reading.rows(rig, count)
        yield from writing.flood(rig, 4 if quick else 18, f"{count:,} samples")
        held = count
    yield writing.live_wear(rig, 6 if quick else 16)
    yield from writing.wear(rig, 0.6 if quick else 3)


def main(quick: Annotated[bool, typer.Option("--quick", help="Only a million samples, and briefly.")] = False) -> None:
    with ExitStack() as stack:
        rig = Rig(Path(stack.enter_context(tempfile.TemporaryDirectory())) / "state")
        rig.counted += ("historian",)
        stack.callback(rig.stop)
        rig.run()
        before, rows = psutil.cpu_times(), []
        for row in measure(rig, quick):
            print(*row, sep=": ", file=sys.stderr)
            rows.append(row)
    print(report.table([*rows, report.stolen_since(before)]))


typer.run(main)
