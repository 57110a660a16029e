"""`benchmarks/run chaos`: exits with 1 if any promise was broken."""

import pickle
import tempfile
from collections import Counter
from pathlib import Path

import typer
from rich.progress import Progress

from benchmarks.chaos.record import FACES, RACK, Record
from benchmarks.chaos.trial import Trial
from benchmarks.chaos.verdict import violations
from tests.integration.harness.local import LocalController


def summary(record: Record) -> str:
    outcomes = Counter((attempt.face, attempt.outcome) for attempt in record.attempts)
    lines = [f"{len(record.faults)} faults: {_counts(Counter(fault.kind for fault in record.faults))}"]
    lines += [f"{face}: {_counts({o: n for (f, o), n in sorted(outcomes.items()) if f == face})}" for face in FACES]
    lines.append(f"{len(record.changes)} output changes: {_counts(Counter(c.cause for c in record.changes))}")
    oldest = {face: round(max(r.outdated_for for r in record.readings if r.face == face), 2) for face in FACES}
    lines.append(f"{len(record.readings)} good readings, outdated by at most (s): {_counts(oldest)}")
    fault, seconds = max(record.recoveries, key=lambda recovery: recovery[1])
    lines.append(f"longest recovery: {seconds:.1f} s, after: {fault.kind} {fault.target}")
    return "\n".join(lines)


def _counts(counted: dict[str, float]) -> str:
    return ", ".join(f"{name} {count}" for name, count in counted.items())


def main(faults: int = 500, seed: int = 1, keep: Path | None = None) -> None:
    """`--keep` names a folder for the controller's log and the pickled record, to look into a violation."""
    with tempfile.TemporaryDirectory() as folder, Progress() as progress:
        task = progress.add_task("faults", total=faults)
        controller = LocalController(Path(folder, "state"))
        trial = Trial(controller, seed)
        try:
            controller.start("--rack", ",".join(RACK))
            trial.run(faults, lambda: progress.advance(task))
        finally:
            controller.stop()
            if keep:
                keep.mkdir(parents=True, exist_ok=True)
                (keep / "controller.log").write_text(controller.log())
                (keep / "record.pickle").write_bytes(pickle.dumps(trial.record))
        crashes = ["a service crashed: see its log with --keep"] * ("Traceback" in controller.log())
    found = violations(trial.record) + crashes
    print(summary(trial.record), *found, f"{len(found)} violations, with seed {seed}", sep="\n")
    raise typer.Exit(bool(found))


typer.run(main)
