"""`benchmarks/run logic`: from an input to an output through a rule, and 20 loops and 3 programs at 50 ms.

Both are measured at the simulator's terminals, with every service running and a scan of 10 ms.

An input is switched at a random moment of the scan, and the time is taken until the output that follows it moves.
In turn with the rule, a script does the same on two other points: it polls with pymodbus every 2 ms, and writes.

Each loop and each program then moves an analog output of its own at every period, while eight inputs change at every
scan. A period in which the output did not move is an overrun. Beside them, a bare Python loop only sleeps until each
period.
"""

import statistics
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import psutil
import typer

from benchmarks.logic.trials import LOOPS, PERIOD_MS, PROGRAMS, RACK, SCAN_MS, Overruns, latencies, periods
from benchmarks.speed import report
from benchmarks.speed.rig import Rig

TARGET_SCANS = 2.5
TARGET_OVERRUNS = 1.0


def main(quick: Annotated[bool, typer.Option("--quick", help="50 changes, and 10 s of load.")] = False) -> None:
    samples, seconds = (50, 10) if quick else (400, 50)
    with ExitStack() as stack:
        rig = Rig(Path(stack.enter_context(tempfile.TemporaryDirectory())) / "state")
        rig.counted = ("logic", "io-core", "mariadb")
        stack.callback(rig.stop)
        print("starting", file=sys.stderr)
        rig.start("--rack", RACK, "--scan-ms", str(SCAN_MS))
        before = psutil.cpu_times()
        print(f"{samples} input changes", file=sys.stderr)
        by_rule, by_script = latencies(rig, samples)
        print(f"{seconds} s of load", file=sys.stderr)
        load = periods(rig, seconds)
    rule, script = report.latency_rows(
        {"Input to output, through a rule": by_rule, "The same through a pymodbus script": by_script}
    )
    scans = statistics.median(by_rule) / SCAN_MS
    rows = [
        (rule[0], f"{rule[1]}; {scans:.2f} scans: {_verdict(scans <= TARGET_SCANS, f'{TARGET_SCANS} scans')}"),
        script,
        (f"Overruns of {LOOPS} PID rules at {PERIOD_MS} ms", _judged(load.rules)),
        (f"Overruns of {PROGRAMS} programs at {PERIOD_MS} ms, meanwhile", _judged(load.programs)),
        ("Overruns of a bare Python loop, meanwhile", str(load.bare)),
        ("CPU meanwhile, with the programs in logic's", report.shares(load.cpu_percent, "% of a core")),
        ("Memory (PSS)", report.shares(load.memory_mb, " MB")),
        report.stolen_since(before),
    ]
    print(report.table(rows))


def _judged(overruns: Overruns) -> str:
    return f"{overruns}: {_verdict(overruns.percent < TARGET_OVERRUNS, f'{TARGET_OVERRUNS:g}%')}"


def _verdict(met: bool, target: str) -> str:
    return f"{'within' if met else 'OVER'} the target of {target}"


typer.run(main)
