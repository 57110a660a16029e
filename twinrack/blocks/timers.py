"""The timers of IEC 61131-3."""

from twinrack.blocks.numbers import finite
from twinrack.blocks.step_time import time_of

_ROUNDING = 1e-7
"""So that 0.3 - 0.1 seconds count as 0.2."""


class _Timer:
    def __init__(self, seconds: float) -> None:
        self.seconds = finite("seconds", seconds, least=0)
        """The standard's PT. It may be changed at any time."""
        self.elapsed = 0.0
        """The standard's ET, which stops at `seconds`."""
        self.q = False
        self._since: float | None = None

    def reset(self) -> None:
        """Make it as it was when new."""
        self.q, self.elapsed, self._since = False, 0.0, None

    def _run_out(self, now: float) -> bool:
        if self._since is None:
            self._since = now
        passed = now - self._since
        over = passed >= finite("seconds", self.seconds, least=0) - _ROUNDING
        self.elapsed = self.seconds if over else passed
        return over


class TON(_Timer):
    """On delay: true once the input has been true for `seconds`, and false as soon as the input is."""

    def __call__(self, signal: object, *, now: float | None = None) -> bool:
        now, unbroken_since = time_of(now)
        if not signal:
            self.reset()
        elif not self.q:
            if self._since is not None and self._since <= unbroken_since:
                self.reset()
            self.q = self._run_out(now)
        return self.q


class TOF(_Timer):
    """Off delay: true as soon as the input is, and until it has been false for `seconds`."""

    def __call__(self, signal: object, *, now: float | None = None) -> bool:
        now = time_of(now).now
        if signal:
            self.reset()
            self.q = True
        elif self.q:
            self.q = not self._run_out(now)
        return self.q


class TP(_Timer):
    """Pulse: true for `seconds` from when the input becomes true, whatever the input does meanwhile."""

    def __call__(self, signal: object, *, now: float | None = None) -> bool:
        now = time_of(now).now
        if self.q or (signal and self._since is None):
            self.q = not self._run_out(now)
        if not self.q and not signal:
            self.reset()
        return self.q
