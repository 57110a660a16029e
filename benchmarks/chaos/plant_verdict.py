"""Holds what logic did, and what the alarms and the history kept, against what the watched input really did."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

from benchmarks.chaos.record import (
    ALARM_CYCLE,
    LOGIC_SLOT,
    OFF_VALUE,
    ON_VALUE,
    PROGRAM_OUTPUT,
    RULE_CYCLE,
    Record,
    safe_value,
)

OLDEST_CAUSE = 2.2
"""An input that is good may be 1 s old, and the write that follows from it has 1 s. The rest is a step."""
AFTERMATH = 15.0
"""How long a fault may be felt: a start, or a lease of 10 s."""
LONGEST_FLAT = 2.0
"""The input moves ten times a second. A line that stands for longer than it takes to turn stale hides an outage."""
FEEDERS = ("io-core", "mariadb", "logic")


def plant_violations(record: Record) -> list[str]:
    return [*_logic(record), *_alarms(record), *_history(record)]


def _logic(record: Record) -> Iterator[str]:
    for change in record.logic_changes:
        if change.value == safe_value(change.slot, change.address):
            if not _disturbed(record, change.at, change.at, (*FEEDERS, LOGIC_SLOT)):
                yield f"logic's output went safe without a cause: {change}"
            continue
        inputs = _inputs_between(record, change.at - OLDEST_CAUSE, change.at)
        if change.value not in (inputs if change.address == PROGRAM_OUTPUT else map(_by_rule, inputs)):
            yield f"logic drove an output from no recent input: {change}"


def _by_rule(count: int) -> int:
    return ON_VALUE if count % RULE_CYCLE < RULE_CYCLE // 2 else OFF_VALUE


def _alarms(record: Record) -> Iterator[str]:
    """The alarm's condition holds in the later half of each cycle, and each occurrence is acknowledged."""
    times, half = record.input_times, ALARM_CYCLE // 2
    starts = times[half::ALARM_CYCLE]
    raised: dict[int, list[float]] = {}
    for occurrence in record.occurrences:
        cycle = bisect_right(starts, occurrence.since + 0.1) - 1
        raised.setdefault(cycle, []).append(occurrence.since)
        if not any(n % ALARM_CYCLE >= half for n in _inputs_between(record, occurrence.since - 2, occurrence.since)):
            yield f"an alarm was raised without a cause: {occurrence}"
        at = occurrence.cleared_at
        if at and all(n % ALARM_CYCLE >= half for n in _inputs_between(record, at - 2, at)):
            yield f"an alarm was cleared while its cause held: {occurrence}"
    yield from (f"an alarm was recorded twice: at {sinces}" for sinces in raised.values() if len(sinces) > 1)
    for cycle, (start, end) in enumerate(zip(starts, times[ALARM_CYCLE::ALARM_CYCLE], strict=False)):
        if cycle not in raised and not _disturbed(record, start - half / 10, end, (*FEEDERS, "alarms")):
            yield f"an alarm was missed: from {start:.1f} to {end:.1f}"


def _history(record: Record) -> Iterator[str]:
    for sample in record.samples:
        if sample.value is not None and sample.value not in _inputs_between(record, sample.at - 1.2, sample.at):
            yield f"history has a value that the input did not have: {sample}"
    for one, following in pairwise(record.samples):
        if one.value is not None and following.at - one.at > LONGEST_FLAT and one.value < len(record.input_times) - 1:
            yield f"history shows an outage as a flat line: from {one} to {following}"
        if one.value is None and not _disturbed(record, one.at, following.at, ("io-core", "mariadb", "historian")):
            yield f"history has a gap without a cause: from {one} to {following}"


def _inputs_between(record: Record, start: float, end: float) -> range:
    """With a little slack, as a time is noted just before the input moves, or comes from the other clock."""
    times = record.input_times
    return range(max(0, bisect_right(times, start) - 2), bisect_right(times, end + 0.05))


def _disturbed(record: Record, start: float, end: float, suspects: tuple[str | int, ...]) -> bool:
    return any(f.target in suspects and f.start < end + 1 and start < f.end + AFTERMATH for f in record.faults)
