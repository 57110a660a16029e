"""When the next scan is due, and how well the scans have kept to that."""

from collections import deque

WINDOW = 1.0


class ScanClock:
    """Scans that were missed are not made up for: a rack that does not fit its period is scanned back to back."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._recent: deque[tuple[float, float, float]] = deque(maxlen=int(WINDOW / period) + 1)
        self._scans = self._overruns = 0
        self.due = 0.0

    def scanned(self, started: float, ended: float) -> None:
        due = self.due or started
        self._recent.append((started, started - due, ended - started))
        self._scans += 1
        self.due = due + self._period
        if ended > self.due:
            self._overruns += 1
            self.due = ended

    def figures(self) -> dict[str, float]:
        """Any thread may ask. The jitter is the most that a recent scan started late."""
        figures = {"period_ms": self._period * 1000, "scans": self._scans, "overruns": self._overruns}
        recent = list(self._recent)
        if len(recent) < 2:
            return figures
        starts, delays, times = zip(*recent, strict=True)
        seconds = {
            "real_period_ms": (starts[-1] - starts[0]) / (len(recent) - 1),
            "time_ms": sum(times) / len(recent),
            "time_max_ms": max(times),
            "jitter_ms": max(delays),
        }
        return figures | {name: round(value * 1000, 3) for name, value in seconds.items()}
