"""A run with no violation means something only if the verdict can find each kind."""

import pytest

from benchmarks.chaos.growth import SERVICES, Holding, growth, leaks
from benchmarks.chaos.record import Attempt, Change, Fault, Occurrence, Outcome, Reading, Record, Sample, safe_value
from benchmarks.chaos.verdict import violations

SAFE = safe_value(0, 0)


def write(outcome, sent=10.0, answered=10.1):
    return Attempt("rest", 0, 0, 7, sent, answered, Outcome(outcome))


def change(at, value=7, cause="write"):
    return Change(at, 0, 0, value, cause)


def counting(seconds, **kept):
    return Record(input_times=[count / 10 for count in range(10 * seconds)], **kept)


@pytest.mark.parametrize(
    ("record", "words"),
    [
        (Record([write("confirmed")]), "did not reach"),
        (Record([write("refused")], [change(10.05)]), "without a cause"),
        (Record([write("unknown")], [change(13)]), "without a cause"),
        (Record([write("confirmed")], [change(10.05), change(10.08)]), "without a cause"),
        (Record([], [change(10, SAFE, "watchdog")]), "without a cause"),
        (
            Record([write("confirmed")], [change(10.05), change(10.5, SAFE)], [Fault("freeze", "mariadb", 10.2, 11)]),
            "without a cause",
        ),
        (Record([write("confirmed", answered=11)], [change(10.9)], [Fault("swap", 0, 10.5, 10.6)]), "a new card"),
        (Record(readings=[Reading("modbus", 10, 1.1)]), "stale"),
        (counting(10, logic_changes=[Change(9, 4, 0, 40, "write")]), "no recent input"),
        (counting(10, logic_changes=[Change(4, 4, 1, 2000, "write")]), "no recent input"),
        (counting(10, logic_changes=[Change(9, 4, 0, SAFE, "write")]), "safe without a cause"),
        (counting(70), "missed"),
        (counting(20, occurrences=[Occurrence(10, None)]), "raised without"),
        (counting(70, occurrences=[Occurrence(30, 40)]), "while its cause held"),
        (counting(70, occurrences=[Occurrence(30, 60), Occurrence(45, 60)]), "twice"),
        (counting(10, samples=[Sample(5, 20)]), "did not have"),
        (counting(10, samples=[Sample(2, 20), Sample(6, 60)]), "flat line"),
        (counting(10, samples=[Sample(2, None), Sample(6, 60)]), "gap without"),
    ],
)
def test_each_kind_of_violation_is_found(record, words):
    (found,) = violations(record)
    assert words in found


def test_writes_and_a_watchdog_that_ran_out_are_no_violation():
    attempts = [write("confirmed"), write("unknown", 10.2, 13), write("refused", 14, 14.1)]
    changes = [change(10.05), change(11.7, SAFE, "watchdog")]
    assert violations(Record(attempts, changes, [Fault("kill", "io-core", 10.2, 12)])) == []


@pytest.mark.parametrize(("cause", "wrong"), [("write", 0), ("watchdog", 1)])
def test_a_write_held_by_a_freeze_feeds_the_card_but_is_no_contact_with_the_twin(cause, wrong):
    faults = [Fault("freeze", "io-core", 10.01, 10.4), Fault("kill", "mariadb", 10.4, 11.5)]
    record = Record([write("unknown", answered=11.5)], [change(10.41), change(11.51, SAFE, cause)], faults)
    assert len(violations(record)) == wrong


def test_a_leak_is_told_from_warming_up():
    censuses = [dict.fromkeys(SERVICES, Holding(30 + 10 * min(n, 3), 8, 20)) for n in range(20)]
    assert leaks(growth(censuses)) == []
    (found,) = leaks(growth([one | {"logic": Holding(30, 8, n)} for n, one in enumerate(censuses)]))
    assert found.startswith("logic grew")
