"""The time of the step that is running."""

import math
from contextvars import ContextVar
from typing import NamedTuple


class StepTime(NamedTuple):
    now: float
    unbroken_since: float = -math.inf
    """When a step last gave up for a stale or bad input. What the inputs did before that is not known."""


STEP_TIME: ContextVar[StepTime] = ContextVar("step_time")


def time_of(now: float | None) -> StepTime:
    if now is not None:
        return StepTime(now)
    if (time := STEP_TIME.get(None)) is None:
        raise RuntimeError("a block knows the time only inside a program's `step`: call it there, or pass `now=`")
    return time
