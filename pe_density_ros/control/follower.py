"""Drives a robot along one path: turn on the spot, step up to speed, then hold the line.

This is the law that `proof.tracking` bounds, and docs/wheels.md describes.
"""

from __future__ import annotations

import math

from pe_density_ros.control.clock import TIME_ROUNDING
from pe_density_ros.control.path import Path, Ray
from pe_density_ros.control.wheels import clamp, on_steps
from pe_density_ros.game.robots import Robot
from pe_density_ros.game.scenario import Loop
from pe_density_ros.proof.tracking import Tracking


class Follower:
    """Call `step` at every tick. A `rolling` robot is already at speed, and along the path."""

    def __init__(
        self,
        robot: Robot,
        loop: Loop,
        tracking: Tracking,
        path: Path | Ray,
        backwards: bool = False,
        rolling: bool = False,
    ) -> None:
        self.path, self.backwards = path, backwards
        self._robot, self._tracking, self._gear = robot, tracking, tracking.gear
        self._heading_noise, self._period = loop.heading_noise, 1 / loop.control_rate
        self._aim = path.at(tracking.aim).direction
        self._side = self._rate = self._began = 0.0  # of the first turn
        # −1 while turning, 0 while pausing, then the stair, and beyond the last, cruising.
        self._stage = len(tracking.levels) + 1 if rolling else -1
        self._until = -math.inf
        self.along = self._offset = 0.0  # m, as measured
        self._error = self._off_aim = 0.0  # rad, of the heading: from the path, and from the aim
        self.overdue = False  # the turn is taking longer than the proof allows

    @property
    def turning(self) -> bool:
        return self._stage <= 0

    @property
    def cruising(self) -> bool:
        return self._stage > len(self._tracking.levels)

    @property
    def strayed(self) -> bool:
        """Whether the last pose was one that cannot occur within the proof's assumptions."""
        tracking, gear = self._tracking, self._gear
        if not abs(self._offset) <= gear.tube + tracking.noise:
            return True
        if self.turning:
            return False
        if not self.cruising and abs(self._off_aim) > tracking.launch_error + self._heading_noise:
            return True
        return abs(self._error) > gear.cone + tracking.heading_noise

    @property
    def settled(self) -> bool:
        """Whether the last pose, whatever its error, was one from which cruising is proved."""
        tracking, gear = self._tracking, self._gear
        return bool(
            abs(self._offset) + tracking.noise + tracking.overshoot <= gear.tube
            and abs(self._error) + tracking.heading_noise + tracking.heading_overshoot <= gear.cone
        )

    def step(self, now: float, x: float, y: float, heading: float) -> tuple[float, float]:
        """(v, ω) for the robot's measured centre and heading."""
        tracking, gear = self._tracking, self._gear
        heading += math.pi * self.backwards
        self.along, self._offset, place = self.path.project(x, y, self.along)
        self._error = math.remainder(heading - place.direction, math.tau)
        self._off_aim = math.remainder(self._aim - heading, math.tau)
        if self._stage < 0 and (rate := self._turn(now, self._off_aim)) is not None:
            return on_steps(self._robot, 0.0, rate)
        if not self.cruising and now >= self._until - TIME_ROUNDING:
            self._stage, self._until = self._stage + 1, now + tracking.dwell
        sign = -1.0 if self.backwards else 1.0
        if not self.cruising:
            return on_steps(self._robot, sign * [0.0, *tracking.levels][self._stage], 0.0)
        approach = clamp(gear.offset_gain * self._offset, tracking.approach)
        feedback = clamp(gear.heading_gain * (self._error + approach), gear.authority)
        bend = self.path.at(self.along + tracking.lead).curvature
        return on_steps(self._robot, sign * gear.speed, gear.speed * bend - feedback)

    def _turn(self, now: float, error: float) -> float | None:
        """The rate at which to turn, which ramps up and then only falls; None once it is over."""
        tracking, gear, step = self._tracking, self._gear, self._robot.angular_step
        if not self._side:
            if abs(error) <= gear.tolerance:
                self._stage = 0
                return None
            self._side, self._rate = math.copysign(1.0, error), gear.spin
            self._began, self._until = now, now + tracking.turn_time(abs(error))
        left = math.remainder(self._side * error - math.pi / 2, math.tau) + math.pi / 2
        due = now >= self._until
        if left <= (tracking.turn_error + self._heading_noise if due else gear.tolerance):
            self._stage, self._until, self.overdue = 0, now + tracking.pause, False
            return None
        self.overdue = due
        self._rate = min(
            gear.spin if due else self._rate, tracking.turn_gain * (left + gear.tolerance)
        )
        ramp = self._robot.turn_acceleration * (now - self._began + self._period)
        if step:
            return self._side * step * min(math.floor(self._rate / step), math.ceil(ramp / step))
        return self._side * min(self._rate, ramp)
