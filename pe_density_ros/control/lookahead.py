"""Commands that give the evader a velocity: a point's own, or that of a point ahead of an axle."""

from __future__ import annotations

import math

from pe_density_ros.control.command import Cause, Doubt, Twist
from pe_density_ros.control.wheels import body_velocity, within_limits
from pe_density_ros.game.robots import REVERSE_TOLERANCE
from pe_density_ros.game.scenario import Evader, Scenario

_BACKWARDS = Doubt(
    Cause.REVERSING, "the policy asks to go backwards, and this robot does not reverse"
)


class LookAhead:
    """A robot that does not reverse turns on the spot whenever it is asked to.

    `noise` bounds what pose errors do to the forward speed that is asked for, in m/s.
    """

    def __init__(self, scenario: Scenario, evader: Evader, noise: float = 0.0) -> None:
        self._robot = robot = evader.robot
        # Noise can end a turn early, and then show the speed as much further back again.
        self._tolerance = max(REVERSE_TOLERANCE * evader.max_speed, 2 * noise)
        fastest = evader.max_speed * (math.sqrt(2) if scenario.speed_norm == "box" else 1)
        self._rate = fastest / robot.lookahead if robot else 0.0
        self.restart()

    def restart(self) -> None:
        self._spin, self._first = 0.0, True

    @property
    def spinning(self) -> bool:
        return bool(self._spin)

    def twist(self, heading: float, ux: float, uy: float) -> tuple[Twist, Doubt | None]:
        """The command for the input u, and what about it no proof covers."""
        if not math.isfinite(ux + uy):
            raise FloatingPointError("the policy gave a velocity that is not finite")
        robot, doubt = self._robot, None
        if robot is None:
            return (float(ux), float(uy), 0.0), doubt
        v, omega = body_velocity(robot, heading, ux, uy)
        if robot.reverses or v >= (0.0 if self._first or self._spin else -self._tolerance):
            self._spin, self._first = 0.0, False
        else:
            if not self._first:
                doubt = _BACKWARDS
            v = 0.0
            omega = self._spin = self._spin or math.copysign(self._rate, omega)
        v, omega = within_limits(robot, v, omega)
        return (v, 0.0, omega), doubt
