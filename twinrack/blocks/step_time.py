"""The time of the step that is running."""

from contextvars import ContextVar

STEP_TIME: ContextVar[float] = ContextVar("step_time")


def time_of(now: float | None) -> float:
    if now is None and (now := STEP_TIME.get(None)) is None:
        raise RuntimeError("a block knows the time only inside a program's `step`: call it there, or pass `now=`")
    return now
