"""Commands that a robot's driver will obey, and those that move a point ahead of its axle."""

from __future__ import annotations

import math
from typing import TypeVar

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.robots import Robot

# Drivers truncate towards zero, some in float32, so 0.29 would become 0.28 without this.
_NUDGE = 1.0 + 1e-6

Values = TypeVar("Values", float, Array)


def body_velocity(robot: Robot, heading: float, ux: float, uy: float) -> tuple[float, float]:
    """The (v, ω) that give the look-ahead point the world-frame velocity u, with no limits."""
    return resolved(robot, math.cos(heading), math.sin(heading), ux, uy)


def resolved(
    robot: Robot, cos: Values, sin: Values, ux: Values, uy: Values
) -> tuple[Values, Values]:
    """The same from the heading's cosine and sine, for one robot or for arrays of many."""
    return cos * ux + sin * uy, (cos * uy - sin * ux) / robot.lookahead


def within_limits(robot: Robot, v: float, omega: float) -> tuple[float, float]:
    """Scale v and ω together into the wheel and turn limits, then round to the driver's steps.

    The limits hold after rounding. Anything non-finite gives zero, and so does reversing a robot
    that only drives forwards.
    """
    if v < 0.0 and not robot.reverses:
        v = 0.0
    rim = abs(v) + abs(omega) * robot.track / 2
    if not math.isfinite(rim):
        return 0.0, 0.0
    excess = max(
        1.0,
        rim / (robot.wheel_speed - robot.wheel_rounding),
        abs(omega) / (robot.turn_rate - robot.angular_step / 2),
    )
    return on_steps(robot, v / excess, omega / excess)


def on_steps(robot: Robot, v: float, omega: float) -> tuple[float, float]:
    """The nearest command that the driver takes as it is."""
    return _rounded(v, robot.linear_step), _rounded(omega, robot.angular_step)


def wheel_command(robot: Robot, heading: float, ux: float, uy: float) -> tuple[float, float]:
    """The (v, ω) to send so that the look-ahead point moves along u. m/s, rad/s."""
    if not math.isfinite(heading):
        return 0.0, 0.0
    return within_limits(robot, *body_velocity(robot, heading, ux, uy))


def _rounded(value: float, step: float) -> float:
    return round(value / step) * step * _NUDGE if step else float(value)


def clamp(value: float, limit: float) -> float:
    """Within ±limit. NaN gives the limit."""
    return -limit if value < -limit else value if value < limit else limit
