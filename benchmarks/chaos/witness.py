"""Takes down what the outputs really did, and what the alarms and the history have kept."""

import threading
import time
from datetime import UTC, datetime

from benchmarks.chaos.plant import ALARM, COUNTER
from benchmarks.chaos.record import DEVICE, LOGIC_SLOT, OUTPUTS, WATCHDOG_MS, Change, Occurrence, Record, Sample
from tests.integration.harness.controller import Controller
from tests.integration.harness.modbus_device import ModbusDevice


class Witness:
    def __init__(self, controller: Controller, device: ModbusDevice, record: Record) -> None:
        self._controller = controller
        self._device = device
        self._record = record
        self._collected = dict.fromkeys(WATCHDOG_MS, 0.0)
        self._registers = [0] * OUTPUTS
        self._looking = threading.Lock()
        self._clock_offset = time.time() - time.monotonic()

    def look_at_device(self) -> None:
        """It keeps no log, so its memory is looked at often, and after every write."""
        with self._looking:
            old, self._registers = self._registers, self._device.unit.holding_registers[:OUTPUTS]
            for address, value in enumerate(self._registers):
                if value != old[address]:
                    self._record.changes.append(Change(time.monotonic(), DEVICE, address, value, "write"))

    def read_cards_logs(self) -> None:
        for slot, since in self._collected.items():
            changes = self._record.logic_changes if slot == LOGIC_SLOT else self._record.changes
            for change in self._controller.bench.changes(slot, since):
                changes.append(Change(change["at"], slot, change["address"], change["value"], change["cause"]))
                self._collected[slot] = change["at"]

    def read_what_was_kept(self) -> None:
        for since, cleared_at in self._controller.sql(
            "SELECT since, cleared_at FROM alarm_journal WHERE name = %s ORDER BY id", ALARM
        ):
            self._record.occurrences.append(Occurrence(self._at(since), cleared_at and self._at(cleared_at)))
        query, first = {"from": "-1d"}, self._record.input_times[1]
        while query:
            page = self._controller.api.get(f"/history/{COUNTER}", params=query).raise_for_status().json()
            samples = (Sample(self._at(datetime.fromisoformat(s["timestamp"])), s["value"]) for s in page["samples"])
            self._record.samples += [sample for sample in samples if sample.at > first]
            query = page["next"] and query | {"cursor": page["next"]}

    def _at(self, moment: datetime) -> float:
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - self._clock_offset
