"""On-off control with a band in which nothing changes."""

from twinrack.blocks.numbers import finite


class Hysteresis:
    """True from when the value reaches `on` until it reaches `off`.

    With `on` below `off` it fills or heats; with `on` above `off` it drains or cools. Both may be changed at any time,
    and so may `q`, to carry on from an output as it stands.
    """

    def __init__(self, *, on: float, off: float, q: bool = False) -> None:
        self.on, self.off, self.q = on, off, q
        self._check()

    def __call__(self, value: float) -> bool:
        self._check()
        sign = 1 if self.on > self.off else -1
        if sign * finite("value", value) >= sign * self.on:
            self.q = True
        elif sign * value <= sign * self.off:
            self.q = False
        return self.q

    def _check(self) -> None:
        if finite("on", self.on) == finite("off", self.off):
            raise ValueError(f"`on` and `off` are both {self.on:g}: leave a band between them")
