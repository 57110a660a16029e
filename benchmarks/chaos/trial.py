"""One run: sets the rack up, keeps the writers going, and inflicts the faults."""

import itertools
import random
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from benchmarks.chaos.clients import CLIENTS
from benchmarks.chaos.faults import inflict
from benchmarks.chaos.record import (
    COIL_SLOT,
    FACES,
    FIRST_SAFE_VALUE,
    INPUT_SLOT,
    WATCHDOG_MS,
    Attempt,
    Change,
    Outcome,
    Reading,
    Record,
    area_of,
    safe_value,
)
from tests.integration.harness.faces import put
from tests.integration.harness.local import LocalController
from tests.integration.harness.waiting import wait_for

OVERLAP = 0.25
"""The share of faults after which the next comes before the controller has recovered."""


class Trial:
    """`controller` must be running with `RACK`."""

    def __init__(self, controller: LocalController, seed: int) -> None:
        self._controller = controller
        self._seed = seed
        self._running = True
        self._left_at: dict[int, float] = {}
        """When the watched input left each of its values."""
        self._confirmed = dict.fromkeys(FACES, 0.0)
        self._collected = dict.fromkeys(WATCHDOG_MS, 0.0)
        self.record = Record()

    def run(self, faults: int, on_fault: Callable[[], None] = lambda: None) -> Record:
        self._set_up()
        chance = random.Random(self._seed)
        with ThreadPoolExecutor(2 * len(FACES) + 1) as pool:
            threads = [pool.submit(job, face) for job in (self._write, self._read) for face in FACES]
            threads.append(pool.submit(self._move_input))
            try:
                self._wait_for_recovery(time.monotonic())
                for number in range(1, faults + 1):
                    fault = inflict(self._controller, chance)
                    self.record.faults.append(fault)
                    if chance.random() > OVERLAP or number == faults:
                        self.record.recoveries.append((fault, self._wait_for_recovery(fault.end)))
                    if number % 10 == 0:
                        self._collect_changes()
                    on_fault()
            finally:
                self._running = False
                for thread in threads:
                    thread.result()
        # Anything that was still to be carried out would be by now.
        time.sleep(2)
        self._collect_changes()
        return self.record

    def _set_up(self) -> None:
        for slot, watchdog_ms in WATCHDOG_MS.items():
            for address in range(8):
                path = f"/modules/{slot}/{area_of(slot)}/{address}/safe-value"
                put(self._controller, path, value=safe_value(slot, address))
            put(self._controller, f"/modules/{slot}/watchdog", timeout_ms=watchdog_ms)

    def _write(self, face: str) -> None:
        """Each face has two outputs of each card to itself, and does not give a register the same value twice."""
        chance, first = random.Random(f"{self._seed}{face}"), 2 * FACES.index(face)
        with closing(CLIENTS[face](self._controller)) as client:
            for serial in itertools.cycle(range(1, FIRST_SAFE_VALUE)):
                if not self._running:
                    return
                time.sleep(chance.uniform(0, 0.06))
                if not client.connect():
                    continue
                slot, address = chance.choice(list(WATCHDOG_MS)), first + chance.randrange(2)
                value, sent = chance.randrange(2) if slot == COIL_SLOT else serial, time.monotonic()
                outcome = client.write(slot, address, value)
                self.record.attempts.append(Attempt(face, slot, address, value, sent, time.monotonic(), outcome))
                if outcome is Outcome.CONFIRMED and slot != COIL_SLOT:
                    self._confirmed[face] = sent

    def _read(self, face: str) -> None:
        with closing(CLIENTS[face](self._controller)) as client:
            while self._running:
                time.sleep(0.05)
                if not client.connect():
                    continue
                asked = time.monotonic()
                if (shown := client.read_input()) is not None:
                    self.record.readings.append(Reading(face, asked, asked - self._left_at.get(shown, asked)))

    def _move_input(self) -> None:
        for old, new in itertools.pairwise(itertools.cycle(range(FIRST_SAFE_VALUE))):
            if not self._running:
                return
            self._left_at.pop(new, None)
            self._controller.bench.set_input(INPUT_SLOT, 0, new)
            self._left_at[old] = time.monotonic()
            time.sleep(0.1)

    def _wait_for_recovery(self, since: float) -> float:
        wait_for(lambda: [face for face in FACES if self._confirmed[face] < since], [], timeout=60)
        return max(self._confirmed.values()) - since

    def _collect_changes(self) -> None:
        for slot, since in self._collected.items():
            for change in self._controller.bench.changes(slot, since):
                self.record.changes.append(
                    Change(change["at"], slot, change["address"], change["value"], change["cause"])
                )
                self._collected[slot] = change["at"]
