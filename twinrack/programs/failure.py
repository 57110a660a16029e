"""Why a program was stopped, in terms of its own lines."""

import re
from collections.abc import Sequence
from traceback import walk_tb
from typing import NamedTuple

FILE = "<program>"
MOST_FRAMES = 12
MAX_ERROR = 500


class Failure(NamedTuple):
    error: str
    """One line, which begins with the line number if that is known."""
    line: int | None = None
    traceback: str = ""

    @classmethod
    def at(cls, cause: str, frames: Sequence[tuple[int, str]], source: str) -> "Failure":
        """`frames` are the program's own lines and functions, outermost first."""
        cause = "".join(one if one.isprintable() else " " for one in cause[:MAX_ERROR])
        if not frames:
            return cls(cause)
        lines = re.split(r"\r\n?|\n", source)
        told = ["Traceback (most recent call last):"]
        for line, function in frames[-MOST_FRAMES:]:
            told += [f"  line {line}, in {function[:60]}", f"    {''.join(lines[line - 1 : line]).strip()[:160]}"]
        return cls(f"line {frames[-1][0]}: {cause}", frames[-1][0], "\n".join([*told, cause]))


def frames_of(error: BaseException) -> list[tuple[int, str]]:
    own = ((frame.f_code, line) for frame, line in walk_tb(error.__traceback__))
    return [(line or code.co_firstlineno, code.co_name) for code, line in own if code.co_filename == FILE]


def cause_of(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "MemoryError: the program has used all the memory that it may have"
    try:
        text = str(error)
    except Exception:
        text = ""
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
