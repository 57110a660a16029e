"""One run: sets the plant up, keeps the clients going, and inflicts the faults."""

import itertools
import random
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

import httpx

from benchmarks.chaos.clients import CLIENTS
from benchmarks.chaos.faults import inflict
from benchmarks.chaos.plant import ALARM, plant
from benchmarks.chaos.record import (
    COIL_SLOT,
    DEVICE,
    FACES,
    FIRST_SAFE_VALUE,
    INPUT_SLOT,
    LOGIC_SLOT,
    OUTPUTS,
    PROGRAM_OUTPUT,
    WATCHDOG_MS,
    WRITTEN,
    Attempt,
    Outcome,
    Reading,
    Record,
    area_of,
    safe_value,
)
from benchmarks.chaos.witness import Witness
from tests.integration.harness.faces import put
from tests.integration.harness.local import LocalController
from tests.integration.harness.modbus_device import ModbusDevice
from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import wait_for

OVERLAP = 0.25
"""The share of faults after which the next comes before the controller has recovered."""


class Trial:
    """`controller` must be running with `RACK`."""

    def __init__(self, controller: LocalController, device: ModbusDevice, seed: int) -> None:
        self.record = Record()
        self._controller = controller
        self._device = device
        self._seed = seed
        self._chance = random.Random(seed)
        self._witness = Witness(controller, device, self.record)
        self._running = True
        self._left_at: dict[int, float] = {}
        """When the watched inputs left each of their values."""
        self._confirmed = dict.fromkeys([*FACES, "device"], 0.0)

    @contextmanager
    def running(self) -> Iterator[None]:
        """The record is complete once the block has ended."""
        self._set_up()
        helpers = (self._move_inputs, self._watch_device, self._acknowledge)
        with ThreadPoolExecutor(2 * len(FACES) + len(helpers)) as pool:
            threads = [pool.submit(job, face) for job in (self._write, self._read) for face in FACES]
            threads += map(pool.submit, helpers)
            try:
                self._wait_for_recovery(time.monotonic())
                yield
                self._wait_for_recovery(time.monotonic())
            finally:
                self._running = False
                for thread in threads:
                    thread.result()
        # Anything that was still to be carried out would be by now.
        time.sleep(2)
        self._witness.look_at_device()
        self._witness.read_cards_logs()
        self._witness.read_what_was_kept()

    def strike(self, *, spare_services: bool = False) -> bool:
        """One fault. Returns whether it waited for the recovery."""
        fault = inflict(self._controller, self._device, self._chance, spare_services=spare_services)
        self.record.faults.append(fault)
        if len(self.record.faults) % 10 == 0:
            self._witness.read_cards_logs()
        if waits := self._chance.random() > OVERLAP:
            self.record.recoveries.append((fault, self._wait_for_recovery(fault.end)))
        return waits

    def _set_up(self) -> None:
        for slot, watchdog_ms in WATCHDOG_MS.items():
            for address in range(OUTPUTS):
                path = f"/modules/{slot}/{area_of(slot)}/{address}/safe-value"
                put(self._controller, path, value=safe_value(slot, address))
            put(self._controller, f"/modules/{slot}/watchdog", timeout_ms=watchdog_ms)
        self.record.input_times.append(time.monotonic())
        apply(self._controller, **plant(self._device))

    def _write(self, face: str) -> None:
        """Each face has some outputs of each module to itself, and does not give a register the same value twice."""
        chance, addresses = random.Random(f"{self._seed}{face}"), range(OUTPUTS)[FACES.index(face) :: len(FACES)]
        with closing(CLIENTS[face](self._controller)) as client:
            for serial in itertools.cycle(range(1, FIRST_SAFE_VALUE)):
                if not self._running:
                    return
                time.sleep(chance.uniform(0, 0.1))
                if not client.connect():
                    continue
                slot, address = chance.choice(WRITTEN), chance.choice(addresses)
                value, sent = chance.randrange(2) if slot == COIL_SLOT else serial, time.monotonic()
                outcome = client.write(slot, address, value)
                self._witness.look_at_device()
                self.record.attempts.append(Attempt(face, slot, address, value, sent, time.monotonic(), outcome))
                if outcome is Outcome.CONFIRMED and slot != COIL_SLOT:
                    self._confirmed["device" if slot == DEVICE else face] = sent

    def _read(self, face: str) -> None:
        with closing(CLIENTS[face](self._controller)) as client:
            for module in itertools.cycle((INPUT_SLOT, DEVICE)):
                if not self._running:
                    return
                time.sleep(0.05)
                if not client.connect():
                    continue
                asked = time.monotonic()
                if (shown := client.read_input(module)) is not None:
                    self.record.readings.append(Reading(face, asked, asked - self._left_at.get(shown, asked), module))

    def _move_inputs(self) -> None:
        while self._running:
            count = len(self.record.input_times)
            self.record.input_times.append(time.monotonic())
            self._controller.bench.set_input(INPUT_SLOT, 0, count)
            self._device.unit.input_registers[0] = count
            self._left_at[count - 1] = time.monotonic()
            time.sleep(0.1)

    def _watch_device(self) -> None:
        while self._running:
            self._witness.look_at_device()
            time.sleep(0.02)

    def _acknowledge(self) -> None:
        """So that each time the alarm is raised, it is an occurrence of its own."""
        while self._running:
            with suppress(httpx.TransportError):
                self._controller.api.post(f"/alarms/{ALARM}/ack", timeout=3)
            time.sleep(1)

    def _wait_for_recovery(self, since: float) -> float:
        def program_follows_its_input() -> bool:
            copied = self._controller.bench.halfs(LOGIC_SLOT)[PROGRAM_OUTPUT]
            return copied < FIRST_SAFE_VALUE and self.record.input_times[copied] > since

        wait_for(lambda: [name for name, at in self._confirmed.items() if at < since], [], timeout=60)
        wait_for(program_follows_its_input, timeout=60)
        self._controller.wait_until_healthy(60)
        return time.monotonic() - since
