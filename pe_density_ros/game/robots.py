"""Differential-drive robots."""

from __future__ import annotations

import math
from dataclasses import dataclass

REVERSE_TOLERANCE = 0.02
"""The share of its speed that a robot which does not reverse may drop, in a version 1 proof."""


@dataclass(frozen=True)
class Robot:
    """Metres, seconds and radians. A step of zero means that the driver does not round."""

    top_speed: float  # the most that the centre can ever do
    wheel_speed: float  # the most that we ask of either wheel's rim
    turn_rate: float
    wheel_radius: float
    track: float
    footprint: float  # the farthest that the body reaches from the middle of the axle
    acceleration: float  # the least that each rim achieves while short of its command
    lookahead: float  # of the point that the fallback steers
    linear_step: float = 0.0
    angular_step: float = 0.0
    reverses: bool = True

    @property
    def turn_acceleration(self) -> float:
        """In rad/s², when the rims speed up in opposite directions."""
        return 2 * self.acceleration / self.track

    @property
    def wheel_gain(self) -> float:
        """The largest rim speed that a unit speed of the look-ahead point can need."""
        return math.hypot(1.0, self.track / (2 * self.lookahead))

    @property
    def wheel_rounding(self) -> float:
        """How far rounding a command to the nearest step can move a rim's speed."""
        return self.linear_step / 2 + self.angular_step * self.track / 4

    @property
    def point_speed(self) -> float:
        """What the look-ahead point can do in every direction, with room left for rounding."""
        by_wheels = (self.wheel_speed - self.wheel_rounding) / self.wheel_gain
        return min(by_wheels, (self.turn_rate - self.angular_step / 2) * self.lookahead)


# The values of `evader.model`. Scenarios, the proof, the simulators and the nodes all read these.
PROFILES = {
    "turtlebot3_burger": Robot(
        top_speed=0.22, wheel_speed=0.20, turn_rate=2.64, wheel_radius=0.033, track=0.160,
        footprint=0.124, acceleration=1.0, lookahead=0.10, linear_step=0.01, angular_step=0.01,
    ),
    # The maker states no acceleration; 0.7 is an assumption that `evader.acceleration` overrides.
    "turtlebot3_waffle_pi": Robot(
        top_speed=0.26, wheel_speed=0.26, turn_rate=1.82, wheel_radius=0.033, track=0.287,
        footprint=0.238, acceleration=0.7, lookahead=0.12, linear_step=0.01, angular_step=0.01,
    ),
    "turtlebot4": Robot(
        top_speed=0.306, wheel_speed=0.306, turn_rate=1.9, wheel_radius=0.03575, track=0.233,
        footprint=0.175, acceleration=0.9, lookahead=0.12, reverses=False,
    ),
}  # fmt: skip

COMMAND_TIMEOUTS = {"turtlebot4": 0.5}
"""Seconds after its last command at which a model's driver stops it; any other drives on for ever.

Only the simulators use this. No proof relies on it, so it is no part of a `Robot` or a policy.
"""
