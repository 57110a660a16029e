"""The minimum, maximum and time-weighted mean of each interval."""

from collections.abc import Iterable
from dataclasses import dataclass

from twinrack.history.blocks import Run, Summary
from twinrack.history.samples import Held


@dataclass(slots=True)
class Interval:
    start: int
    end: int
    samples: int = 0
    low: float | None = None
    high: float | None = None
    mean: float | None = None
    covered: int = 0
    """For how long a number was in force. A gap counts towards nothing."""

    def add(self, low: float, high: float, mean: float, covered: int) -> None:
        self.low = low if self.low is None else min(self.low, low)
        self.high = high if self.high is None else max(self.high, high)
        self.covered += covered
        share = covered / self.covered if self.covered else 1
        self.mean = float(min(max((self.mean or 0) * (1 - share) + mean * share, self.low), self.high))


def intervals_of(
    pieces: Iterable[Run | Summary], held: Held | None, start: int, end: int, width: int, complete_to: int
) -> list[Interval]:
    """`held` is in force at the start. No summary may reach over the end of an interval."""
    intervals = [Interval(at, min(at + width, end)) for at in range(start, end, width)]
    since = start

    def hold_until(until: int) -> None:
        if isinstance(held, int | float) and until > since:
            for one in intervals[(since - start) // width : (until - 1 - start) // width + 1]:
                one.add(held, held, held, min(until, one.end) - max(since, one.start))

    for piece in pieces:
        for part in [piece] if isinstance(piece, Summary) else map(Run.summary, piece.cut_every(start, width)):
            hold_until(part.first_at)
            interval = intervals[(part.first_at - start) // width]
            interval.samples += part.samples
            if part.low is not None and part.high is not None and part.mean is not None:
                interval.add(part.low, part.high, part.mean, part.covered)
            held, since = part.last, part.last_at
    hold_until(min(end, complete_to))
    return intervals
