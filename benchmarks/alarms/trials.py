"""Faults from analog inputs of the simulator and from a foreign PLC, with every message at QoS 2."""

import random
import time
from collections.abc import Callable

from benchmarks.speed.rig import Rig
from tests.integration.harness.plant import apply
from tests.integration.harness.waiting import wait_for

SLOT, STORM_INPUT, STAIR_INPUT = 3, 0, 1
STEP = 100
OURS = "Averias/Plant/Main/twinrack"
BARE = "Informacion/benchmark"
PATIENCE = 60


class Trials:
    def __init__(self, rig: Rig, faults: int, singles: int) -> None:
        """Each single fault is an alarm of its own, a step higher than the last, as one alone would be chattering."""
        self._rig, self._faults = rig, faults
        inputs = {"storm": STORM_INPUT, "stair": STAIR_INPUT}
        apply(
            rig,
            site={"fault_server": True},
            tags=[{"name": name, "point": f"{SLOT}/input_registers/{address}"} for name, address in inputs.items()],
            alarms=[
                *({"name": f"storm.all.f{n}", "tag": "storm", "above": STEP} for n in range(faults)),
                *({"name": f"stair.one.f{n}", "tag": "stair", "above": (n + 0.5) * STEP} for n in range(singles)),
            ],
        )
        self._phone, self._plc = rig.mqtt(f"{BARE}/#"), rig.mqtt("nothing")
        self._phone.client.subscribe([(f"{OURS}/#", 2), (f"{BARE}/#", 2)])
        wait_for(lambda: len(self._phone.topics(f"{OURS}/st")), faults + singles, timeout=PATIENCE)

    def idle_percent(self, seconds: float) -> dict[str, float]:
        time.sleep(2)
        before = self._rig.cpu_seconds()
        time.sleep(seconds)
        return {name: 100 * (spent - before[name]) / seconds for name, spent in self._rig.cpu_seconds().items()}

    def single(self, n: int) -> tuple[float, float]:
        """Milliseconds for a fault, and for a bare message."""
        time.sleep(random.uniform(0.05, 0.1))
        ours = self._heard(
            f"{OURS}/stair/one/f{n}", 1, lambda: self._rig.bench.set_input(SLOT, STAIR_INPUT, (n + 1) * STEP)
        )
        return 1000 * ours, 1000 * self._heard(f"{BARE}/one", 1, lambda: self._publish([f"{BARE}/one"], "1"))

    def own_storm(self, turn: int) -> float:
        """A fault is published only once it is recorded, which the journal must then bear out."""
        seconds = self._heard(f"{OURS}/storm/", self._faults, lambda: self._rig.bench.set_input(SLOT, STORM_INPUT, 999))
        assert self._active("storm.") == self._faults, f"storm {turn + 1} was published before it was recorded"
        self._heard(f"{OURS}/storm/", self._faults, lambda: self._rig.bench.set_input(SLOT, STORM_INPUT, 0), "0")
        self._close([f"{OURS}/storm/all/f{n}" for n in range(self._faults)], "storm.")
        return seconds

    def foreign_storm(self, turn: int) -> float:
        start = f"Far/Away/plc{turn}/"
        topics = [f"Averias/{start}zone/element/f{n}" for n in range(self._faults)]
        started = time.monotonic()
        self._publish(topics, "1", retain=True)
        wait_for(lambda: self._active(start), self._faults, timeout=PATIENCE)
        seconds = time.monotonic() - started
        self._publish(topics, "0", retain=True)
        self._close(topics, start)
        return seconds

    def bare_storm(self) -> float:
        topics = [f"{BARE}/f{n}" for n in range(self._faults)]
        return self._heard(f"{BARE}/f", self._faults, lambda: self._publish(topics, "1"))

    def _heard(self, start: str, count: int, cause: Callable[[], object], payload: str = "1") -> float:
        """The seconds from the cause until `count` topics with this start have had the payload."""

        def arrivals() -> list[float]:
            messages = list(self._phone.messages)
            heard = {one.topic: one.at for one in messages if one.topic.startswith(start) and one.payload == payload}
            return list(heard.values()) if len(heard) >= count else []

        self._phone.messages.clear()
        started = time.monotonic()
        cause()
        return max(wait_for(arrivals, timeout=PATIENCE)) - started

    def _close(self, topics: list[str], start: str) -> None:
        """So that each storm opens new occurrences."""
        self._publish(topics, "2-benchmark")
        wait_for(lambda: self._count(start, "ending IS NULL"), 0, timeout=PATIENCE)
        time.sleep(3)

    def _publish(self, topics: list[str], payload: str, retain: bool = False) -> None:
        for topic in topics:
            self._plc.publish(topic, payload, qos=2, retain=retain)

    def _active(self, start: str) -> int:
        return self._count(start, "ending IS NULL AND active")

    def _count(self, start: str, condition: str) -> int:
        statement = f"SELECT COUNT(*) FROM alarm_journal WHERE {condition} AND name LIKE %s"
        return int(self._rig.sql(statement, f"{start}%", root=True)[0][0])
