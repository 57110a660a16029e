"""What is fuzzed."""

import importlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

TARGETS = {
    "cards": "frames",
    "modbus-server": "frames",
    "modbus-replies": "frames",
    "mqtt-writes": "messages",
    "mqtt-faults": "messages",
    "addresses": "expressions",
    "formulas": "expressions",
    "schedules": "expressions",
    "plant": "files",
    "tag-csv": "files",
    "catalogue-csv": "files",
}
"""Each with its module."""


class Target(NamedTuple):
    check: Callable[[bytes], None]
    """Returns if the input was read rightly, or refused in the declared way."""
    seeds: Sequence[bytes | str]
    words: Sequence[str] = ()
    """Of a text format. They replace whole words, which gets past a syntax that changed bytes would only break."""


def target_named(name: str) -> Target:
    return getattr(importlib.import_module(f"benchmarks.fuzz.{TARGETS[name]}"), name.upper().replace("-", "_"))
