"""A run with no violation means something only if the verdict can find each kind."""

import pytest

from benchmarks.chaos.record import Attempt, Change, Fault, Outcome, Reading, Record, safe_value
from benchmarks.chaos.verdict import violations

SAFE = safe_value(0, 0)


def write(outcome, sent=10.0, answered=10.1):
    return Attempt("rest", 0, 0, 7, sent, answered, Outcome(outcome))


def change(at, value=7, cause="write"):
    return Change(at, 0, 0, value, cause)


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
    ],
)
def test_each_kind_of_violation_is_found(record, words):
    (found,) = violations(record)
    assert words in found


def test_writes_and_a_watchdog_that_ran_out_are_no_violation():
    attempts = [write("confirmed"), write("unknown", 10.2, 13), write("refused", 14, 14.1)]
    changes = [change(10.05), change(11.7, SAFE, "watchdog")]
    assert violations(Record(attempts, changes, [Fault("kill", "io-core", 10.2, 12)])) == []
