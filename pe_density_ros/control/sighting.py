"""What the controller knows at one step, once it has found the clock and the poses trustworthy."""

from __future__ import annotations

import math
from typing import NamedTuple

from pe_density_ros.control.command import Doubt


class Sighting(NamedTuple):
    now: float
    x: float  # the evader's centre
    y: float
    heading: float
    pursuers: tuple[float, ...]  # px, py of each, in order of name
    doubt: Doubt | None = None  # how the loop or the robot falls short of what the proof assumes
    still_for: float = math.inf  # s for which only zero has been commanded
    unseen: float = 0.0  # s by which the oldest pursuer's pose is older than the proof assumes

    def state(self, lookahead: float) -> tuple[float, ...]:
        """The point that far ahead of the evader's centre, and the pursuers."""
        x = self.x + lookahead * math.cos(self.heading)
        return x, self.y + lookahead * math.sin(self.heading), *self.pursuers
