"""What a robot's firmware makes of its commands."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pe_density_ros.control.motion import greatest_speed
from pe_density_ros.control.wheels import clamp
from pe_density_ros.game.robots import COMMAND_TIMEOUTS, Robot
from pe_density_ros.game.scenario import Scenario

_SPEED_IN_HAND = 2  # times the fastest player's speed, for a pursuer's driver


def truncated(value: float, step: float) -> float:
    """What a TurtleBot3's driver makes of a command: whole steps, towards zero, in float32."""
    return int(np.float32(value) * np.float32(1 / step)) * step if step else value


class Driver:
    """A robot's firmware: rounds and limits commands, and ramps each rim towards its speed."""

    def __init__(self, robot: Robot, timeout: float = math.inf) -> None:
        self._robot, self._timeout = robot, timeout
        self._left = self._right = self._idle = 0.0
        self._wanted = (0.0, 0.0)

    def command(self, v: float, omega: float) -> None:
        robot, top = self._robot, self._robot.top_speed
        if not (math.isfinite(v) and math.isfinite(omega)):
            v = omega = 0.0
        v = truncated(clamp(v if robot.reverses else max(v, 0.0), top), robot.linear_step)
        swing = truncated(clamp(omega, robot.turn_rate), robot.angular_step) * robot.track / 2
        self._wanted, self._idle = (clamp(v - swing, top), clamp(v + swing, top)), 0.0

    def spin(self, dt: float) -> tuple[float, float]:
        """The left and right wheel's rad/s after dt seconds more."""
        self._idle += dt
        left, right = self._wanted if self._idle <= self._timeout else (0.0, 0.0)
        most = self._robot.acceleration * dt
        self._left += clamp(left - self._left, most)
        self._right += clamp(right - self._right, most)
        return self._left / self._robot.wheel_radius, self._right / self._robot.wheel_radius


def drivers(scenario: Scenario, robot: Robot) -> list[Driver]:
    """The evader's, and then each pursuer's.

    A pursuer is built like the evader. Its driver does not round, which would slow it below its
    stated speed, and has speed in hand, so that a test can cheat.
    """
    fastest = max(robot.top_speed, *(greatest_speed(scenario, each) for each in scenario.pursuers))
    top = _SPEED_IN_HAND * fastest
    chaser = replace(robot, linear_step=0.0, angular_step=0.0, top_speed=top)
    timeout = COMMAND_TIMEOUTS.get(scenario.evader.model, math.inf)
    return [Driver(robot, timeout), *(Driver(chaser, timeout) for _ in scenario.pursuers)]
