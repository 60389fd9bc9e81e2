"""How closely, and how fast, a wheeled robot follows a path of a certificate's control.

docs/wheels.md derives every formula here, under the symbols in the comments. The checker runs
them on fractions, where every approximation errs on the safe side; the search and the controller
run the same lines on floats.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

from pe_density_ros.errors import ProofError
from pe_density_ros.game.robots import Robot
from pe_density_ros.game.scenario import Loop
from pe_density_ros.sos.polynomial import sqrt_above

Real = Any
"""A Fraction for the checker, and a float for everyone else."""

MAX_STEPS = 16
SAMPLES = 32
"""The controller samples a path this many times in a `window`."""

_E_ABOVE, PI_ABOVE = Fraction(2719, 1000), Fraction(355, 113)


@dataclass(frozen=True)
class Gear:
    """The settings with which a robot drives one certificate, and the bounds claimed for them."""

    speed: float  # V, m/s: commanded all the way
    curvature: float  # κ, 1/m: bounds that of the control's paths
    kink: float  # j, rad: how far their direction may also jump, in all, within a window
    window: float  # w, m: the length over which a path is smoothed
    spin: float  # Ω, rad/s: the greatest rate of the first turn
    tolerance: float  # ε, rad: the measured error at which that turn ends
    steps: int  # N: the stairs by which the speed then rises
    authority: float  # F, rad/s: the most that feedback adds to the turn rate
    heading_gain: float  # k, 1/s
    offset_gain: float  # K, rad/m
    tube: float  # Y, m: the centre stays this near the smoothed path
    cone: float  # Ψ, rad: and the heading this near its direction


class Tracking:
    """All that follows from a gear if its `tube` and `cone` hold; `check` confirms that they do.

    Raises ProofError for a gear that is outside the range of the formulas.
    """

    def __init__(
        self, robot: Robot, loop: Loop, gear: Gear, number: Callable[[Any], Real] = float
    ) -> None:
        self.gear, self._number = gear, number
        self._robot, self._loop, self._gear = (
            SimpleNamespace(**{name: number(value) for name, value in vars(part).items()})
            for part in (robot, loop, gear)
        )
        free = (gear.curvature, gear.kink)
        if min(free) < 0 or sum(x <= 0 for x in vars(gear).values()) > free.count(0):
            raise ProofError("a gear's settings must be positive")
        if gear.steps > MAX_STEPS:
            raise ProofError(f"a gear may have at most {MAX_STEPS} steps")
        self._period = 1 / self._loop.control_rate
        self._age = self._loop.delay + self._period  # h
        if 4 * gear.window < max(robot.track, gear.speed * loop.age):
            raise ProofError("the gear's window is too short for the controller to sample in time")
        self._smooth()
        self._cruise()
        self._turn()
        self._launch()
        self._margins()
        self._stop()

    def check(self) -> None:
        """Raise ProofError unless the robot can obey the gear, and keeps within its bounds."""
        robot, gear = self._robot, self._gear
        fastest = gear.speed + self._sharpest * robot.track / 2
        if max(fastest, gear.spin * robot.track / 2) > robot.wheel_speed:
            raise ProofError("the gear needs more than the robot's wheel speed")
        if max(self._sharpest, gear.spin) > robot.turn_rate:
            raise ProofError("the gear needs more than the robot's turn rate")
        if fastest > 2 * gear.speed:
            raise ProofError("the gear turns so sharply that a wheel would run backwards")
        if abs(self.levels[-1] - gear.speed) > gear.speed / 10**9:
            raise ProofError("the gear's speed is not a multiple of evader.linear_step")
        if self.least_cone > gear.cone or self.least_tube > gear.tube:
            raise ProofError("the loop is too slow or too noisy for the gear's tube and cone")

    def turn_time(self, angle: Real) -> Real:
        """Seconds from the first command until a measured error of `angle` has been turned away."""
        gear, gain = self._gear, self.turn_gain
        spin = gear.spin - self._robot.angular_step
        left = angle + gear.tolerance
        gentle = min(left, spin / gain)  # the part that is turned below the greatest rate
        fast = max(left - gentle - spin * self._spin_up / 2, 0) / spin
        tail = _log_above(max(gentle / (2 * gear.tolerance), self._number(1))) / gain
        return self._loop.delay + self._spin_up + fast + tail

    def head_start(self, angle: Real) -> Real:
        """The robot is never further behind than a point that sets off this many seconds late."""
        waiting = self._loop.delay + self.turn_time(angle) + self.pause + 2 * self._period
        return waiting + self._launch_lag + self._behind / self.progress

    def join_time(self, onward: Tracking, angle: Real) -> Real:
        """The seconds lost in stopping at a gate, and setting off on a control `angle` away."""
        angle += self.stop_angle + onward.aim_angle + self._loop.heading_noise
        return self.gate_time + onward.head_start(min(angle, self.half_turn))

    @property
    def longest_turn(self) -> Real:
        """A robot that may reverse never has to turn by more than a right angle."""
        return self.half_turn / (2 if self._robot.reverses else 1)

    @property
    def half_turn(self) -> Real:
        return self._number(PI_ABOVE)

    def _smooth(self) -> None:
        """The path after two running means, and what a noisy pose tells about a place on it."""
        gear, w = self._gear, self._gear.window
        smooth = gear.curvature * w
        angle = smooth + gear.kink  # Θ
        spread = smooth**2 / 6 + 2 * smooth * gear.kink / 3 + gear.kink**2
        self.bend = angle / w  # c
        self._shrink = 1 - spread / 2  # μ
        if angle > 1:
            raise ProofError("the gear's paths turn by more than a radian within its window")
        self._bend_of_curve = self.bend / self._shrink**2  # ĉ
        self._skew = angle * spread / (3 * self._shrink) + angle / (4 * SAMPLES)  # ζ
        self.allowance = w / 1000  # for sampling the path, and for floating point
        self.shortcut = w * (smooth / 12 + 3 * gear.kink / 16) + self.allowance  # b
        self.noise = self._loop.pose_noise + self.allowance  # n
        if gear.cone + self._skew > 1:
            raise ProofError("the gear's cone is too wide")
        self._stretch = self._stretch_at(gear.tube)  # λ
        self.along_noise = self._stretch * (self.noise + self._skew * (gear.tube + self.noise))
        self.heading_noise = self._loop.heading_noise + self.bend * self.along_noise  # ν

    def _stretch_at(self, offset: Real) -> Real:
        """How far the nearest point of the path can move for each metre that the centre does."""
        inside = 1 - self._bend_of_curve * (offset + self.noise)
        if inside <= 0:
            raise ProofError("the gear's tube is too wide for the curvature of its paths")
        return 1 / (self._shrink * inside)

    def _cruise(self) -> None:
        robot, gear = self._robot, self._gear
        speed, authority, rounding = gear.speed, gear.authority, robot.angular_step / 2
        self._sharpest = speed * self.bend + authority + rounding  # ω̂
        self._rim_lag = robot.track * self._sharpest / robot.acceleration
        self.memory = memory = self._age + self._rim_lag  # H

        def bend_change(distance: Real) -> Real:
            return 2 * self.bend * min(distance / gear.window, 1)

        # Rims that lag differently mix two commands, and so miss the speed.
        roughly = (speed + robot.track * self._sharpest / 2) * self._stretch
        apart = speed * bend_change(2 * self.along_noise + roughly * memory)
        miss = robot.track / 4 * max(2 * authority + 2 * rounding + apart, self._sharpest)  # Δv
        across = gear.cone + self._skew
        outside = 1 + self._bend_of_curve * gear.tube
        self.progress = (speed - miss) * (1 - across**2 / 2) / outside  # U
        self.pace = (speed + miss) * self._stretch  # S
        self.lead = self.pace * memory / 2
        drift = speed * bend_change(self.along_noise + self.lead) + rounding  # r
        drift += self.bend * max(speed - self.progress, self.pace - speed)
        if self.progress <= 0 or drift >= authority:
            raise ProofError("the loop is too slow or too noisy for the gear's authority")
        self._swing = authority + drift
        self.heading_overshoot = self._swing * memory
        blind = self.heading_noise + self.heading_overshoot
        self.approach = blind + self._skew + authority / gear.heading_gain  # A
        self._steady = self.approach + self.heading_noise + drift / gear.heading_gain
        self.overshoot = (speed + miss) * across * (memory + across / (2 * (authority - drift)))

    def _turn(self) -> None:
        robot, loop, gear = self._robot, self._loop, self._gear
        if gear.spin <= robot.angular_step:
            raise ProofError("the gear's spin is less than evader.angular_step")
        angular = 2 * robot.acceleration / robot.track
        self._spin_up = gear.spin / angular
        self.turn_gain = min(1 / (self._number(_E_ABOVE) * self._age), 1 / self._spin_up)  # g
        self.turn_error = gear.tolerance + loop.heading_noise + robot.angular_step / self.turn_gain
        left = min(gear.spin, (self.turn_error + gear.tolerance + loop.heading_noise) / self._age)
        self.pause = loop.delay + left / angular
        creep = (gear.spin * robot.track / 2) ** 2 / (2 * robot.acceleration)
        self.offset = self.noise + creep + self.shortcut  # d
        self._behind = self.offset * self._stretch

    def _launch(self) -> None:
        robot, gear, delay = self._robot, self._gear, self._loop.delay
        count, step = self.gear.steps, robot.linear_step
        self.levels = [gear.speed * (index + 1) / count for index in range(count)]
        if step:  # the nudge settles a tie in the same way for floats and fractions
            half = self._number(Fraction(501, 1000))
            self.levels = [math.floor(level / step + half) * step for level in self.levels]
        rises = [high - low for low, high in pairwise([0, *self.levels])]
        ramp = max(rises) / robot.acceleration
        self.dwell = delay + ramp
        stair = self.dwell + self._period
        waited = sum(index * rise for index, rise in enumerate(rises)) / gear.speed
        self._launch_lag = waited * stair + delay + ramp / 2
        run = sum(self.levels) * stair * self._stretch  # x
        self.aim = run / 2
        self.aim_angle = self.bend * (self.aim + gear.window)  # from the control at the anchor
        kick = sum(rise**2 for rise in rises) / (2 * robot.acceleration * robot.track)
        self.launch_error = self.turn_error + kick  # from the aim, until cruising begins
        handover = delay + self._rim_lag
        self._first_heading = self.launch_error + self.bend * (self.aim + self._behind)  # ψ₁
        self._first_heading += handover * max(self.bend * self.pace, self._swing)
        veer = (run + self.pace * handover) * (self._first_heading + self._skew)
        self._first_offset = self.offset + veer  # y₁

    def _margins(self) -> None:
        gear = self._gear
        self.least_cone = max(self._steady, self._first_heading) + self.heading_overshoot
        saturated = self.noise + self.approach / gear.offset_gain
        self.least_tube = max(saturated, self._first_offset) + self.overshoot
        self.position = gear.tube + self.shortcut
        self.start = self._near(self._behind, gear.tube) - self.position
        self.finish = self._near(
            max(self.along_noise + self.pace * self._age, self._behind), gear.tube
        )

    def _near(self, along: Real, across: Real) -> Real:
        """The centre's greatest distance from a point of the unsmoothed path."""
        return (
            _root_above(across**2 + along**2 * (1 + self._bend_of_curve * across)) + self.shortcut
        )

    def _stop(self) -> None:
        robot, gear, delay = self._robot, self._gear, self._loop.delay
        braking = robot.wheel_speed / robot.acceleration
        skid = robot.wheel_speed * braking / 2
        self.stop_time = 2 * delay + braking  # from the first zero until the poses are at rest
        self.stop_distance = robot.wheel_speed * delay + skid  # from the pose behind that zero
        # At a gate: the first zero goes out `early`, to come to rest about the path's end.
        self.early = (self.pace * self._age + skid * self._stretch_at(gear.tube + skid)) / 2
        along = max(self.along_noise + self.early, self._behind)
        self.stop_angle = gear.cone + self._skew + skid / robot.track
        self.stop_angle += self.bend * (along + 2 * gear.window)
        across = gear.tube + skid * self.stop_angle
        self.stop_radius = self._near(along, across)
        self.gate_time = (
            self.along_noise / self.progress + self._age + self.stop_time + self._period
        )
        # In the target: the first zero goes out only once the pose shows the path's end.
        rim = gear.speed + self._sharpest * robot.track / 2
        last_skid = rim**2 / (2 * robot.acceleration)
        self.overrun = max(self.along_noise + self.pace * self._age, self._behind) + last_skid
        self.braking_margin = self.position + last_skid * self.stop_angle


def _root_above(square: Real) -> Real:
    return sqrt_above(square) if isinstance(square, Fraction) else math.sqrt(square)


def _log_above(value: Real) -> Real:
    """At least ln(value), by ln x ≤ n (ⁿ√x − 1)."""
    for _ in range(8):
        value = _root_above(value)
    return 256 * (value - 1)
