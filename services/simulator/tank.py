"""The example plant's tank. A pump fills it, consumers always draw from it, and a valve drains it."""

import math
from dataclasses import dataclass

LITRES = 1250.0
FILL = 2.0
"""What the pump brings, in percent of the tank a second."""
DRAW = 0.8
DRAIN = 3.0
"""What the consumers take, and the open valve, from a full tank. Both fall with the root of the level."""
LONGEST_STEP = 0.1


@dataclass
class Tank:
    level: float = 50.0
    """In percent. What goes above 100 overflows."""

    def outflow(self, valve: float) -> float:
        """In percent of the tank a second."""
        return (DRAW + DRAIN * valve) * math.sqrt(self.level / 100)

    def advance(self, seconds: float, pump: float, valve: float) -> None:
        """The pump's speed and the valve's opening are each from 0 to 1."""
        steps = max(1, math.ceil(seconds / LONGEST_STEP))
        for _ in range(steps):
            self.level = min(100.0, max(0.0, self.level + (FILL * pump - self.outflow(valve)) * seconds / steps))
