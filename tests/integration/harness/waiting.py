"""Tests wait for a condition, not for a time."""

import time


def wait_for(probe, expected=..., *, timeout=20.0):
    """Call `probe` until it returns `expected`, or anything true if none is given. Returns what it returned."""
    give_up = time.monotonic() + timeout
    while True:
        seen = probe()
        if seen if expected is ... else seen == expected:
            return seen
        assert time.monotonic() < give_up, f"after {timeout} s, still {seen!r}" + (
            "" if expected is ... else f" and not {expected!r}"
        )
        time.sleep(0.01)


def stays(probe, expected, *, seconds):
    """For what must not happen, there is no condition to wait for."""
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        seen = probe()
        assert seen == expected, f"{expected!r} became {seen!r}"
        time.sleep(0.02)
