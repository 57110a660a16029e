"""The rack under test, and what is noted about a run. Every time is on the monotonic clock."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

RACK = ["8SA", "8SA", "8SA", "32SD", "8SA", "-", "-", "8EA"]
WATCHDOG_MS = {0: 1500, 1: 5000, 2: 0, 3: 2000, 4: 5000}
COIL_SLOT = 3
LOGIC_SLOT = 4
INPUT_SLOT = 7
"""Its first input counts up ten times a second, and so does the device's."""
DEVICE = 16
WRITTEN = [0, 1, 2, COIL_SLOT, DEVICE]
OUTPUTS = 8
PROGRAM_OUTPUT, RULE_OUTPUT = 0, 1
ON_VALUE, OFF_VALUE = 1000, 2000
RULE_CYCLE, ALARM_CYCLE = 100, 600
"""In counts of the input. An alarm that came more often would count as chattering."""
FACES = ["modbus", "mqtt", "rest", "sql", "opcua"]
PATIENCE = 3.0
FIRST_SAFE_VALUE = 60_000
"""Writers stay below it, so that a register's value says who set it."""


def area_of(slot: int) -> str:
    return "coils" if slot == COIL_SLOT else "holding_registers"


def safe_value(slot: int, address: int) -> int:
    return address % 2 if slot == COIL_SLOT else FIRST_SAFE_VALUE + address


class Outcome(StrEnum):
    CONFIRMED = "confirmed"
    REFUSED = "refused"
    UNKNOWN = "unknown"


class Attempt(NamedTuple):
    face: str
    slot: int
    address: int
    value: int
    sent: float
    answered: float
    outcome: Outcome


class Change(NamedTuple):
    """A line of the simulator's log."""

    at: float
    slot: int
    address: int
    value: int
    cause: str


class Fault(NamedTuple):
    kind: str
    target: str | int
    """A process, or a module."""
    start: float
    end: float


class Reading(NamedTuple):
    """A value that a face showed as good, and how long before the request the input had left that value."""

    face: str
    at: float
    outdated_for: float
    module: int = INPUT_SLOT


class Occurrence(NamedTuple):
    since: float
    cleared_at: float | None


class Sample(NamedTuple):
    at: float
    value: int | None


@dataclass
class Record:
    attempts: list[Attempt] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    recoveries: list[tuple[Fault, float]] = field(default_factory=list)
    """The seconds from the end of a fault until every face had a write confirmed, and all else ran too."""
    input_times: list[float] = field(default_factory=list)
    """When the watched input got each of its values, from 0."""
    logic_changes: list[Change] = field(default_factory=list)
    occurrences: list[Occurrence] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
