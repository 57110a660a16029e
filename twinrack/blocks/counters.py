"""The counters of IEC 61131-3. They count rising edges, and `count` is the standard's CV."""

from twinrack.blocks.edges import R_TRIG
from twinrack.blocks.numbers import finite


class CTUD:
    """Counts up and down, and returns `qu`. `reset` wins over `load`, and edges in both directions cancel."""

    def __init__(self, preset: int) -> None:
        finite("preset", preset)
        self.preset = preset
        self.count = 0
        self._up, self._down = R_TRIG(), R_TRIG()

    @property
    def qu(self) -> bool:
        return self.count >= self.preset

    @property
    def qd(self) -> bool:
        return self.count <= 0

    def __call__(self, up: object, down: object, *, reset: object = False, load: object = False) -> bool:
        change = self._up(up) - self._down(down)
        self.count = 0 if reset else self.preset if load else self.count + change
        return self.qu


class CTU:
    """Counts up from 0, and is true from `preset` on."""

    def __init__(self, preset: int) -> None:
        finite("preset", preset)
        self.preset = preset
        self.count = 0
        self._edge = R_TRIG()

    @property
    def q(self) -> bool:
        return self.count >= self.preset

    def __call__(self, signal: object, *, reset: object = False) -> bool:
        edge = self._edge(signal)
        self.count = 0 if reset else self.count + edge
        return self.q


class CTD:
    """Counts down, and is true at 0 and below. As in the standard it starts at 0, and `load` sets it to `preset`."""

    def __init__(self, preset: int) -> None:
        finite("preset", preset)
        self.preset = preset
        self.count = 0
        self._edge = R_TRIG()

    @property
    def q(self) -> bool:
        return self.count <= 0

    def __call__(self, signal: object, *, load: object = False) -> bool:
        edge = self._edge(signal)
        self.count = self.preset if load else self.count - edge
        return self.q
