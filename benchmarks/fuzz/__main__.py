"""`benchmarks/run fuzz [TARGET]... --seconds N`: feed our parsers mutated input, in process and with no network.

Each target has a process of its own under atheris, and so many seconds of CPU. A find is an exception that the parser
does not declare, a broken invariant, or an input that takes over a second. The shortest input of each kind is kept,
and `--replay FILE` runs one again, to its traceback.
"""

import importlib.util
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.fuzz.target import TARGETS, target_named


def main(
    targets: Annotated[list[str] | None, typer.Argument(help=f"By default all: {', '.join(TARGETS)}.")] = None,
    seconds: Annotated[int, typer.Option(min=1, help="Of CPU, for each target.")] = 12,
    replay: Annotated[Path | None, typer.Option(exists=True, help="A kept input, for the one target named.")] = None,
) -> None:
    if set(targets or ()) - set(TARGETS) or (replay and len(targets or ()) != 1):
        raise typer.BadParameter(f"the targets are {', '.join(TARGETS)}, and --replay needs one of them")
    if replay and targets:
        target_named(targets[0]).check(replay.read_bytes())
        return
    if not importlib.util.find_spec("atheris"):
        sys.exit("this needs atheris, which is built only for Linux on x86-64, with Python up to 3.13")
    kept, clean = Path(tempfile.mkdtemp(prefix="twinrack-fuzz-")), True
    print("| Target | Runs | CPU, s | Slowest, ms | Finds (target: 0) |\n|---|---|---|---|---|", flush=True)
    for name in targets or TARGETS:
        (folder := kept / name).mkdir()
        with (folder / "log").open("w") as log:
            command = [sys.executable, "-m", "benchmarks.fuzz.campaign", name, str(seconds), str(folder)]
            ended = subprocess.run(command, stdout=subprocess.PIPE, stderr=log, check=False)
        if ended.returncode:
            runs, spent, slowest, finds = "", "", "", [f"it hung or died: see {folder / 'log'}"]
        else:
            runs, spent, slowest, finds = json.loads(ended.stdout)
        clean &= not finds
        print(f"| {name} | {runs} | {spent} | {slowest} | {'<br>'.join(finds) or 0} |", flush=True)
    sys.exit(not clean)


typer.run(main)
