"""Making a wheeled robot's centre, not a point ahead of it, follow a velocity."""

from __future__ import annotations

import math

from pe_density_ros.control.wheels import clamp
from pe_density_ros.game.robots import Robot

_TURN_GAIN = 5.0  # 1/s
_MOST_CORRECTION = 0.5  # of the heading's error in one period, so that a slow loop stays stable
_TURN_RESERVE = 0.2  # of the wheels' speed: what is allowed for turning, however fast it goes
_SWAY = 0.01  # m/rad: a real robot turns about a point this far from the middle of its axle
_SWAY_SHARE = 0.4  # of a speed limit: the most that is spent on that


def follow_velocity(
    robot: Robot, heading: float, ux: float, uy: float, period: float, box: bool = False
) -> tuple[float, float]:
    """(v, ω) that turn the nearer end of the robot towards u, never moving faster than u.

    `period` is the seconds between commands, and `box` measures speed on each axis. Speed has
    the first call on the wheels.
    """
    cos, sin = math.cos(heading), math.sin(heading)
    along, across = cos * ux + sin * uy, cos * uy - sin * ux
    if along < 0.0 and robot.reverses:
        error = math.atan2(-across, -along)
    else:
        error, along = math.atan2(across, along + 0.0), max(along, 0.0)
    if box:
        along = clamp(along, max(abs(ux), abs(uy)) / max(abs(cos), abs(sin)))
    spare = max(robot.wheel_speed - abs(along), _TURN_RESERVE * robot.wheel_speed)
    limit = min(robot.turn_rate, 2 * spare / robot.track)
    return along, clamp(min(_TURN_GAIN, _MOST_CORRECTION / period) * error, limit)


def gently(
    robot: Robot, v: float, omega: float, before: float, period: float, limit: float
) -> tuple[float, float]:
    """(v, ω) with which the centre keeps to `limit` m/s, although a turn moves it sideways.

    The turn rate changes from `before` no faster than the wheels can follow without slipping.
    """
    omega = clamp(omega, _SWAY_SHARE * limit / _SWAY)
    omega = before + clamp(omega - before, robot.turn_acceleration * period)
    return clamp(v, math.sqrt(max(limit**2 - (_SWAY * omega) ** 2, 0.0))), omega
