"""`benchmarks/run chaos`: exits with 1 if any promise was broken."""

import pickle
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer
from rich.progress import Progress

from benchmarks.chaos.growth import Holding, census, growth, leaks
from benchmarks.chaos.record import DEVICE, FACES, INPUT_SLOT, RACK, Record
from benchmarks.chaos.trial import Trial
from benchmarks.chaos.verdict import violations
from tests.integration.harness.local import LocalController
from tests.integration.harness.modbus_device import ModbusDevice, build


def summary(record: Record) -> str:
    outcomes = Counter((attempt.face, attempt.outcome) for attempt in record.attempts)
    lines = [f"{len(record.faults)} faults: {_counts(Counter(fault.kind for fault in record.faults))}"]
    lines += [f"{face}: {_counts({o: n for (f, o), n in sorted(outcomes.items()) if f == face})}" for face in FACES]
    lines.append(f"{len(record.changes)} output changes: {_counts(Counter(c.cause for c in record.changes))}")
    for module, source in ((INPUT_SLOT, "card"), (DEVICE, "device")):
        readings = [reading for reading in record.readings if reading.module == module]
        oldest = {face: round(max(r.outdated_for for r in readings if r.face == face), 2) for face in FACES}
        lines.append(f"{len(readings)} good readings of the {source}, outdated by at most (s): {_counts(oldest)}")
    gaps = sum(sample.value is None for sample in record.samples)
    lines.append(f"{len(record.logic_changes)} changes by logic, {len(record.occurrences)} alarms")
    lines.append(f"{len(record.samples) - gaps} samples in the history, and {gaps} gaps")
    fault, seconds = max(record.recoveries, key=lambda recovery: recovery[1])
    lines.append(f"longest recovery: {seconds:.1f} s, after: {fault.kind} {fault.target}")
    return "\n".join(lines)


def _counts(counted: dict[str, float]) -> str:
    return ", ".join(f"{name} {count}" for name, count in counted.items())


def main(
    minutes: Annotated[float, typer.Option(min=1, max=90)] = 30,
    seed: int = 1,
    keep: Annotated[Path | None, typer.Option(help="A folder for the controller's log and the pickled record.")] = None,
) -> None:
    """In the second half no service is killed, so that what it leaks adds up. The servers and the device still are."""
    with tempfile.TemporaryDirectory() as folder, closing(ModbusDevice(build(folder))) as device, Progress() as bar:
        controller, censuses = LocalController(Path(folder, "state")), []
        trial = Trial(controller, device, seed)
        try:
            controller.start("--rack", ",".join(RACK))
            with trial.running():
                task, started = bar.add_task("Faults", total=1), time.monotonic()
                while (share := (time.monotonic() - started) / 60 / minutes) < 1:
                    if trial.strike(spare_services=share > 0.5) and share > 0.5:
                        censuses.append(census(controller))
                    bar.update(task, completed=share)
        finally:
            controller.stop()
            if keep:
                keep.mkdir(parents=True, exist_ok=True)
                (keep / "controller.log").write_text(controller.log())
                (keep / "record.pickle").write_bytes(pickle.dumps((trial.record, censuses)))
        crashes = ["a service crashed: see its log with --keep"] * ("Traceback" in controller.log())
    grown = growth(censuses)
    found = violations(trial.record) + leaks(grown) + crashes
    print(summary(trial.record))
    for what in Holding._fields:
        print(f"growth in {what}: {_counts({name: getattr(by, what) for name, by in grown.items()})}")
    print(*found, f"{len(found)} violations, with seed {seed}", sep="\n")
    raise typer.Exit(bool(found))


typer.run(main)
