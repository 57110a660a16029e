"""Holds a run's record against the simulator's log of what the outputs really did."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator

from benchmarks.chaos.faults import CARD_CHANGES
from benchmarks.chaos.plant_verdict import plant_violations
from benchmarks.chaos.record import COIL_SLOT, WATCHDOG_MS, WRITTEN, Attempt, Change, Fault, Outcome, Record, safe_value

LATEST = 2.0
"""The deadline of 1 s, and a stall of up to 0.5 s each in a broker and a face, which is too short to be noticed."""
IN_TRANSIT = 0.3
"""A write sent this long before a swap was waiting for the old card."""
STALE_LIMIT = {"modbus": 1.0, "rest": 1.0, "sql": 1.0, "opcua": 1.0, "mqtt": 5.0}


def violations(record: Record) -> list[str]:
    changes: dict[tuple[int, int], list[Change]] = defaultdict(list)
    for change in sorted(record.changes):
        changes[change.slot, change.address].append(change)
    carried_out = _match(record.attempts, changes)
    explained = set(carried_out.values())
    commanded = {
        slot: sorted((change.at, attempt.sent) for attempt, change in carried_out.items() if change.slot == slot)
        for slot in WRITTEN
    }
    found = [
        f"an output moved without a cause: {change}{_refused_alike(record, change)}"
        for change in record.changes
        if change not in explained and not _went_safe_rightly(change, record.faults, commanded[change.slot])
    ]
    for attempt in record.attempts:
        held = changes[attempt.slot, attempt.address]
        found += _faults_of(attempt, carried_out.get(attempt), held, record.faults)
    found += plant_violations(record)
    return found + [
        f"a stale value was shown as good: {reading}"
        for reading in record.readings
        if reading.outdated_for > STALE_LIMIT[reading.face]
    ]


def _match(attempts: list[Attempt], changes: dict[tuple[int, int], list[Change]]) -> dict[Attempt, Change]:
    """Each write that was not refused accounts for one change at most, so a replay is left unexplained."""
    matched: dict[Attempt, Change] = {}
    used: set[Change] = set()
    for attempt in sorted(attempts, key=lambda attempt: attempt.outcome is not Outcome.CONFIRMED):
        if attempt.outcome is Outcome.REFUSED:
            continue
        end = attempt.sent + LATEST
        # SQL and MQTT confirm by a read-back, which a coil that had the value already gives before the write is done.
        if attempt.outcome is Outcome.CONFIRMED and (attempt.slot != COIL_SLOT or attempt.face != "mqtt"):
            end = min(end, attempt.answered)
        for change in _between(changes[attempt.slot, attempt.address], attempt.sent, end):
            if change.value == attempt.value and change.cause == "write" and change not in used:
                matched[attempt] = change
                used.add(change)
                break
    return matched


def _faults_of(attempt: Attempt, change: Change | None, held: list[Change], faults: list[Fault]) -> Iterator[str]:
    if change:
        # A coil that goes safe on the new card can look like a write to it.
        if attempt.slot != COIL_SLOT and any(
            attempt.sent + IN_TRANSIT < swap.start < change.at - 0.05 for swap in _swaps(faults, attempt.slot)
        ):
            yield f"a waiting write reached a new card: {attempt}"
    elif attempt.outcome is Outcome.CONFIRMED and not _already_so(attempt, held, faults):
        yield f"a confirmed write did not reach its card: {attempt}"


def _already_so(attempt: Attempt, held: list[Change], faults: list[Fault]) -> bool:
    """A write of the value that an output has leaves no line in the log. Only coils are ever given one."""
    if attempt.slot != COIL_SLOT:
        return False
    before = _between(held, 0, attempt.answered)
    last = before[-1] if before else Change(0, attempt.slot, attempt.address, 0, "power-up")
    if last.value == attempt.value or last.at > attempt.sent - STALE_LIMIT[attempt.face] * (attempt.face == "mqtt"):
        return True
    return attempt.value == 0 and any(s.end > last.at and s.start < attempt.answered for s in _swaps(faults, COIL_SLOT))


def _went_safe_rightly(change: Change, faults: list[Fault], commanded: list[tuple[float, float]]) -> bool:
    """`commanded` has, for each write to the card, when it was carried out and when it was sent."""
    if change.slot not in WATCHDOG_MS or change.value != safe_value(change.slot, change.address):
        return False
    if change.cause == "write" and any(s.start < change.at < s.end + 2.5 for s in _swaps(faults, change.slot)):
        return True
    watchdog = WATCHDOG_MS[change.slot] / 1000
    since = change.at - watchdog + 0.25
    # A write shows that the card was fed when it was carried out. It shows that the twin was in reach only after it
    # was sent: io-core may have taken it, and been frozen before carrying it out.
    recent = commanded[bisect_left(commanded, (since,)) : bisect_left(commanded, (change.at - 0.001,))]
    quiet = not any(change.cause == "watchdog" or sent >= since for _, sent in recent)
    suspects = ("io-core", "mariadb", change.slot)
    return bool(watchdog and quiet and any(f.target in suspects and f.start < change.at < f.end + 10 for f in faults))


def _refused_alike(record: Record, change: Change) -> str:
    for attempt in reversed(record.attempts):
        if attempt[1:4] == change[1:4] and attempt.sent < change.at:
            return f", {change.at - attempt.sent:.2f} s after {attempt}"
    return ""


def _swaps(faults: list[Fault], slot: int) -> Iterator[Fault]:
    return (fault for fault in faults if fault.target == slot and fault.kind in CARD_CHANGES)


def _between(changes: list[Change], start: float, end: float) -> list[Change]:
    return changes[bisect_left(changes, start, key=_time) : bisect_right(changes, end, key=_time)]


def _time(change: Change) -> float:
    return change.at
