"""`benchmarks/run alarms`: a storm of 1,000 faults, and one fault from its input to a subscriber."""

import statistics
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import psutil
import typer

from benchmarks.alarms.trials import Trials
from benchmarks.speed import report
from benchmarks.speed.rig import Rig

FAULTS = 1000
STORM_TARGET = 3.0
SINGLE_TARGET_MS = 100


def main(
    quick: Annotated[bool, typer.Option("--quick", help="One storm of each kind, and 20 faults.")] = False,
) -> None:
    rounds, singles, idle_seconds = (1, 20, 5) if quick else (5, 300, 20)
    with ExitStack() as stack:
        rig = Rig(Path(stack.enter_context(tempfile.TemporaryDirectory())) / "state")
        rig.counted = ("alarms", "mqtt-bridge", "mariadb", "mosquitto")
        stack.callback(rig.stop)
        _progress("starting")
        rig.run()
        before = psutil.cpu_times()
        trials = Trials(rig, FAULTS, singles)
        _progress("idle")
        idle = trials.idle_percent(idle_seconds)
        _progress(f"{singles} single faults")
        ours, bare = zip(*(trials.single(n) for n in range(singles)), strict=True)
        storms = []
        for n in range(rounds):
            _progress(f"storm {n + 1} of {rounds}")
            storms.append((trials.own_storm(n), trials.foreign_storm(n), trials.bare_storm()))
    own, foreign, alone = zip(*storms, strict=True)
    slowest = f"slowest {max(ours):.1f} ms: {_verdict(max(ours) <= SINGLE_TARGET_MS, f'{SINGLE_TARGET_MS} ms')}"
    single, single_alone = report.latency_rows(
        {"One fault, from its input to a subscriber": list(ours), "One message through Mosquitto alone": list(bare)}
    )
    rows = [
        (f"{FAULTS:,} alarms raised at once, until all are recorded and at a subscriber", _storm(own, judged=True)),
        (f"{FAULTS:,} faults of a foreign PLC, until all are recorded", _storm(foreign, judged=True)),
        (f"{FAULTS:,} messages from paho to paho through Mosquitto alone", _storm(alone, judged=False)),
        (single[0], f"{single[1]}, {slowest}"),
        single_alone,
        (f"CPU with {FAULTS + singles:,} alarms and nothing changing", report.shares(idle, "% of a core")),
        report.stolen_since(before),
    ]
    print(report.table(rows))


def _storm(seconds: tuple[float, ...], *, judged: bool) -> str:
    figures = f"median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s, of {len(seconds)}"
    return f"{figures}: {_verdict(max(seconds) <= STORM_TARGET, f'{STORM_TARGET:g} s')}" if judged else figures


def _verdict(met: bool, target: str) -> str:
    return f"{'within' if met else 'OVER'} the target of {target}"


def _progress(words: str) -> None:
    print(words, file=sys.stderr, flush=True)


typer.run(main)
