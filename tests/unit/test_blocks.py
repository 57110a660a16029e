"""The blocks: the timers against the timing diagrams of IEC 61131-3, and the PID against the example tank."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twinrack.blocks import CTD, CTU, CTUD, F_TRIG, PID, R_TRIG, TOF, TON, TP, Hysteresis
from twinrack.services.simulator.tank import Tank


def trace(block, diagram):
    """One character is a tenth of a second: `#` is true and `_` false. ET is in tenths too."""
    q, et = "", ""
    for tenth, level in enumerate(diagram):
        q += "#" if block(level == "#", now=1000 + tenth / 10) else "_"
        et += str(round(block.elapsed * 10))
    return q, et


# Each has the cases of the standard's figure: a long input, one shorter than PT, and another long one.
@pytest.mark.parametrize(
    ("timer", "signal", "q", "et"),
    [
        (
            TON,
            "_#######___##___######__",
            "_____###____________##__",
            "001234440000100001234400",
        ),
        (
            TOF,
            "__###_______##__###______",
            "__#######___###########__",
            "0000001234440001000012344",
        ),
        (
            TP,
            "_#######__#_#____##______",
            "_####_____####___####____",
            "0012344400012300001230000",
        ),
    ],
)
def test_a_timer_follows_the_standards_timing_diagram(timer, signal, q, et):
    assert trace(timer(seconds=0.4), signal) == (q, et)


@settings(derandomize=True)
@given(st.text("#_", max_size=40), st.integers(0, 6))
def test_the_delays_are_what_the_last_moments_of_the_input_say(signal, tenths):
    windows = [("_" * tenths + signal)[at : at + tenths + 1] for at in range(len(signal))]
    assert trace(TON(tenths / 10), signal)[0] == "".join("_" if "_" in window else "#" for window in windows)
    assert trace(TOF(tenths / 10), signal)[0] == "".join("#" if "#" in window else "_" for window in windows)


def test_a_block_outside_a_step_asks_for_the_time():
    with pytest.raises(RuntimeError, match="now="):
        TON(1)(True)


def test_an_edge_is_true_for_one_call():
    signal, rising, falling = [0, 1, 1, 0, 0, 1], R_TRIG(), F_TRIG()
    assert [rising(level) for level in signal] == [0, 1, 0, 0, 0, 1]
    assert [falling(level) for level in signal] == [0, 0, 0, 1, 0, 0]


def test_counters_count_edges():
    up, down = CTU(2), CTD(2)
    assert [up(level) for level in (1, 1, 0, 1, 0, 1)] == [0, 0, 0, 1, 1, 1]
    assert (up.count, up(0, reset=True), up.count) == (3, False, 0)
    assert [down(0), down(0, load=True), down(1), down(1), down(0), down(1)] == [1, 0, 0, 0, 0, 1]


def test_counting_both_ways_at_once_cancels_and_reset_wins_over_load():
    both = CTUD(2)
    both(1, 1)
    assert (both.count, both.qd) == (0, True)
    assert both(0, 0, load=True)
    assert (both(0, 1), both.count) == (False, 1)
    assert (both(0, 0, load=True, reset=True), both.count) == (False, 0)


def test_hysteresis_changes_only_at_the_ends_of_its_band():
    levels, filling, draining = (50, 40, 50, 60, 50), Hysteresis(on=40, off=60), Hysteresis(on=60, off=40)
    assert [filling(level) for level in levels] == [0, 1, 1, 0, 0]
    assert [draining(level) for level in levels] == [0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: TON(-1),
        lambda: TP("5"),
        lambda: Hysteresis(on=1, off=1),
        lambda: Hysteresis(on=1, off=2)(math.nan),
        lambda: PID(-1),
        lambda: PID(1, limits=(5, 5)),
        lambda: PID(1, action="up"),
        lambda: PID(1)(math.nan, 0, now=0),
    ],
)
def test_a_number_that_a_block_cannot_work_with_is_refused(misuse):
    with pytest.raises(ValueError, match="`"):
        misuse()


class Loop:
    def __init__(self, pid, level=50.0):
        self.pid, self.tank, self.now = pid, Tank(level), 0.0

    def run(self, seconds, setpoint, valve=0.0, **options):
        levels = []
        for _ in range(round(seconds * 10)):
            output = self.pid(self.tank.level, setpoint, now=self.now, **options) / 100
            self.tank.advance(0.1, *((output, valve) if self.pid.action == "reverse" else (1.0, output)))
            self.now += 0.1
            levels.append(self.tank.level)
        return levels


def test_the_pid_brings_the_tank_to_its_setpoint_and_holds_it_against_a_draw():
    loop = Loop(PID(10, 1, 2))
    assert max(loop.run(120, 70)) < 72
    assert loop.tank.level == pytest.approx(70, abs=0.05)
    assert min(loop.run(120, 70, valve=0.3)) > 66
    assert loop.tank.level == pytest.approx(70, abs=0.05)


def test_direct_action_holds_the_level_with_the_drain():
    assert Loop(PID(10, 1, action="direct")).run(120, 40)[-1] == pytest.approx(40, abs=0.05)


def test_the_integral_does_not_wind_up_while_the_pump_cannot_keep_up():
    loop = Loop(PID(10, 1))
    loop.run(1000, 70, valve=1.0)
    assert loop.pid.output == 100
    assert max(loop.run(200, 70)) < 72


def test_a_new_setpoint_does_not_kick_the_derivative():
    with_derivative, without = PID(1, 0, 50), PID(1)
    for now, setpoint in enumerate((50, 50, 60)):
        assert with_derivative(40, setpoint, now=now) == without(40, setpoint, now=now)


def test_changing_to_automatic_resuming_and_retuning_are_bumpless():
    loop = Loop(PID(10, 1, 2))
    loop.run(5, 60, manual=35)
    loop.run(0.1, 60)
    assert loop.pid.output == pytest.approx(35)
    loop.run(3, 60)
    before, loop.pid.kp, loop.pid.kd = loop.pid.output, 30, 8
    loop.run(0.1, 60)
    assert loop.pid.output == pytest.approx(before, abs=1)
    fresh = PID(10, 1)
    fresh.resume(42)
    assert fresh(10, 90, now=0) == pytest.approx(42)


def test_a_long_pause_is_not_integrated_over():
    pid = PID(0, 1)
    assert [pid(0, 1, now=now) for now in (0, 1, 2, 3600)] == [0, 1, 2, 3]


@settings(derandomize=True)
@given(st.lists(st.tuples(st.floats(-1e6, 1e6), st.floats(0, 100), st.floats(0, 1e3)), max_size=30))
def test_the_output_stays_within_its_limits(calls):
    pid, now = PID(1, 2, 3, limits=(-5, 20)), 0.0
    for measurement, seconds, pid.kp in calls:
        now += round(seconds, 6)
        assert -5 <= pid(measurement, 0, now=now) <= 20


@pytest.mark.parametrize(("least", "read_back"), [(0, 0), (30, 0), (30, 1229 / 40.95)])
def test_a_pid_that_resumes_at_its_least_does_not_heat_a_room_that_is_too_hot(least, read_back):
    pid = PID(kp=8, ki=8 / 600, limits=(least, 100))
    pid.resume(read_back)
    assert {pid(70 - second, 20, now=second) for second in range(51)} == {least}
    assert least < pid(19, 20, now=51) < least + 10


@pytest.mark.parametrize("cause", ["narrower limits", "manual"])
def test_a_pid_leaves_its_limit_as_soon_as_the_error_turns(cause):
    pid = PID(kp=8, ki=0.01)
    pid.resume(90)
    assert pid(60 if cause == "manual" else 20, 20, now=0) == 90
    if cause == "narrower limits":
        pid.limits = (0, 50)
    assert pid(19, 20, now=1) == pid.limits[1]
    assert pid(21, 20, now=2) < pid.limits[1]
