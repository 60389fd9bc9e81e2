"""What the controller knows at one step, once it has found the clock and the poses trustworthy."""

from __future__ import annotations

import math
from typing import NamedTuple


class Sighting(NamedTuple):
    now: float
    x: float  # the evader's centre
    y: float
    heading: float
    px: float  # the pursuer's
    py: float
    late: str = ""  # how the loop's timing falls short of what the proof assumes
    still_for: float = math.inf  # s for which only zero has been commanded

    def state(self, lookahead: float) -> tuple[float, float, float, float]:
        """The point that far ahead of the evader's centre, and the pursuer."""
        x = self.x + lookahead * math.cos(self.heading)
        return x, self.y + lookahead * math.sin(self.heading), self.px, self.py
