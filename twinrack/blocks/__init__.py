"""The blocks that rules and programs are built from. Make each once, and call it at every step.

In a program a block takes the step's time by itself. Elsewhere, pass `now`, in seconds on any steady clock.
"""

from twinrack.blocks.counters import CTD, CTU, CTUD
from twinrack.blocks.edges import F_TRIG, R_TRIG
from twinrack.blocks.hysteresis import Hysteresis
from twinrack.blocks.pid import PID
from twinrack.blocks.timers import TOF, TON, TP

__all__ = ["CTD", "CTU", "CTUD", "F_TRIG", "PID", "R_TRIG", "TOF", "TON", "TP", "Hysteresis"]
