"""Edge detectors."""


class R_TRIG:
    """True for the one call in which the input has become true. As in IEC 61131-3, that may be the first call."""

    def __init__(self) -> None:
        self.q = False
        self._before = False

    def __call__(self, signal: object) -> bool:
        self.q, self._before = bool(signal) and not self._before, bool(signal)
        return self.q


class F_TRIG:
    """True for the one call in which the input has become false. It must have been seen true before."""

    def __init__(self) -> None:
        self.q = False
        self._before = False

    def __call__(self, signal: object) -> bool:
        self.q, self._before = self._before and not signal, bool(signal)
        return self.q
