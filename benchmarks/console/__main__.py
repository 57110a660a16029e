"""`benchmarks/run console`: how soon an input shows, what open pages cost, and what closed ones leave behind.

The controller has eight cards and the example plant, and sixteen analog inputs change at every scan. Chromium runs on
the same machine. A delay ends when the frame with the changed lamp is painted. CPU and the scan are set beside the same
controller with no page open. Memory is config-api's own (resident, less files), after each round of opening every page
and leaving it: the first rounds fill caches and pools, so only the later half counts.
"""

import statistics
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import psutil
import typer

from benchmarks.console.trials import LAMPS, MOVING, Console, Load, configure
from benchmarks.speed import report
from benchmarks.speed.rig import Rig

Row = tuple[str, str, str]
DELAY_MS = 250
CPU_PERCENT = 25
MORE_OVERRUNS_PERCENT = 1
LEFT_KB = 50
TRENDS = f"trends?tags={','.join(list(MOVING)[:8])}&last=60"
FIVE = ("overview", "rack", "tags", TRENDS, "alarms")
EVERY = (*FIVE, "logic", "system")


def main(quick: Annotated[bool, typer.Option("--quick", help="Fewer and shorter trials.")] = False) -> None:
    flips, seconds, rounds = (15, 5, 2) if quick else (50, 10, 6)
    with ExitStack() as stack:
        rig = Rig(Path(stack.enter_context(tempfile.TemporaryDirectory())) / "state")
        rig.counted = ("config-api",)
        stack.callback(rig.stop)
        _progress("starting")
        rig.run()
        before = psutil.cpu_times()
        configure(rig, full=False)
        stack.enter_context(rig.moving())
        console = Console(rig, stack)
        rows = [*_delays(console, flips), _memory(rig, console, rounds), *_loads(rig, console, seconds)]
        stolen = report.stolen_since(before)
        rows += [("Errors in the browser", "none", str(len(console.faults))), (stolen[0], "", stolen[1])]
    for fault in console.faults:
        _progress(fault)
    print("| Measure | Target | Result |\n|---|---|---|")
    print("\n".join(f"| {' | '.join(row)} |" for row in rows))


def _delays(console: Console, flips: int) -> Iterator[Row]:
    for path in LAMPS:
        _progress(f"{flips} changes on the {path}")
        delays = console.delays_ms(path, flips)
        figures = f"median {statistics.median(delays):.0f} ms, slowest {max(delays):.0f} ms, of {len(delays)}"
        yield (
            f"An input's change, until the {path} shows it",
            f"{DELAY_MS} ms",
            _judged(figures, max(delays) <= DELAY_MS),
        )


def _memory(rig: Rig, console: Console, rounds: int) -> Row:
    sizes = []
    for number in range(rounds):
        _progress(f"opening and leaving every page, {number + 1} of {rounds}")
        console.visit_and_leave(EVERY * 2)
        sizes.append(rig.own_memory_mb())
    counted = rounds // 2
    left = 1000 * (sizes[-1] - sizes[-1 - counted]) / (counted * len(EVERY) * 2)
    figures = f"{left:z.0f} kB; after each {len(EVERY) * 2} pages: {', '.join(f'{size:.1f}' for size in sizes)} MB"
    return "Memory left by a closed page", f"none (within {LEFT_KB} kB)", _judged(figures, left <= LEFT_KB)


def _loads(rig: Rig, console: Console, seconds: float) -> Iterator[Row]:
    _progress("no page open")
    alone = console.load((), seconds)
    yield "No page open: config-api", "", f"{alone.cpu_percent['config-api']:.1f}% of a core"
    yield "No page open: scan overruns", "", _overruns(alone)
    # Chromium needs a third of a core or more to draw a full overview, so five would measure the browser.
    for name, paths, full in (("Five different pages", FIVE, False), ("One full overview", ("overview",), True)):
        _progress(name.lower())
        configure(rig, full=full)
        load = console.load(paths, seconds)
        cpu, more = load.cpu_percent["config-api"], load.scans.overrun_percent - alone.scans.overrun_percent
        yield f"{name}: config-api", f"under {CPU_PERCENT}%", _judged(f"{cpu:.1f}% of a core", cpu < CPU_PERCENT)
        target = f"as with none (within {MORE_OVERRUNS_PERCENT} point)"
        yield f"{name}: scan overruns", target, _judged(_overruns(load), more <= MORE_OVERRUNS_PERCENT)


def _overruns(load: Load) -> str:
    return f"{load.scans.overrun_percent:.2f}% of {load.scans.count}"


def _judged(figures: str, met: bool) -> str:
    return f"{figures}: {'met' if met else 'MISSED'}"


def _progress(words: str) -> None:
    print(words, file=sys.stderr, flush=True)


typer.run(main)
