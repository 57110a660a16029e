"""The check of what a block is given. NaN compares false with everything, and would silently freeze it."""

import math


def finite(name: str, value: float, least: float = -math.inf) -> float:
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"`{name}` takes a finite number, not {value!r}")
    if value < least:
        raise ValueError(f"`{name}` takes {least:g} or more, not {value!r}")
    return value
