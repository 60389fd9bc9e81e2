"""Compares the motion that the poses show with the motion that was commanded.

docs/motion-check.md derives the bounds. Places and moves are complex numbers, x + iy.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from pe_density_ros.control.actuators import Actuators
from pe_density_ros.control.command import STILL, Twist
from pe_density_ros.control.mismatch import Move, Recent
from pe_density_ros.control.motion import greatest_speed, room_size
from pe_density_ros.game.geometry import circle
from pe_density_ros.game.scenario import Scenario

# What a sound robot may do beyond the proof's bounds and not be stopped, though it is not covered.
_SLIP = 0.05  # of each move and turn: worn tyres, a carpet
_LEEWAY = 0.04  # m: a bump
_HICCUP = 0.15  # s at top speed, if that is more: a command that the network holds up
_TURN_LEEWAY = 0.7  # rad: such a command in a fast turn; well short of a heading that is 90° off

_DOUBT = 1.0  # s for which a breach of the bounds is remembered, as noise can hide the next
_ROUNDING = 1e-6  # rooms
_DIRECTIONS = [cmath.rect(1.0, -k * math.pi / 4) for k in range(4)]  # along which moves are summed
_RING = np.vstack([(0.0, 0.0), circle(8)])


class _Pose(NamedTuple):
    stamp: float
    place: complex
    heading: float


class _Excess:
    """The most by which errors have outrun their allowances, over any stretch that ends now.

    This is a two-sided cumulative sum (CUSUM) for each of a few channels.
    """

    def __init__(self, channels: int, limit: float) -> None:
        self.limit, self._sums = limit, [0.0] * channels

    def add(self, errors: list[float], allowance: float) -> bool:
        """True if a sum has passed the limit. It goes on from there."""
        passed, sums = False, self._sums
        for index, error in enumerate(errors):
            total = sums[index] + error
            size = max(abs(total) - allowance, 0.0)
            passed |= size > self.limit
            sums[index] = math.copysign(min(size, self.limit), total)
        return passed

    def forgive(self, amount: float) -> None:
        self.add([0.0] * len(self._sums), amount)


class MotionCheck:
    """At each step call `advance`, then `see` or `look_away`, and then `send`."""

    def __init__(self, scenario: Scenario, acting: Twist = STILL) -> None:
        self._loop, self._robot = loop, robot = scenario.loop, scenario.evader.robot
        dynamics = scenario.evader.dynamics
        self._dynamics = None if dynamics.is_integrator else dynamics
        self._actuators = Actuators(scenario, acting)
        self.advance, self.send = self._actuators.advance, self._actuators.send
        size = room_size(scenario)
        self._speed = robot.wheel_speed if robot else greatest_speed(scenario, scenario.evader)
        # Two poses' errors, and what the robot can do in the delay that a stamp may hide.
        blur = 2 * loop.pose_noise + self._speed * loop.delay + _ROUNDING * size
        turn_blur = 2 * loop.heading_noise + (robot.turn_rate * loop.delay if robot else 0.0)
        leeway = max(min(_LEEWAY, size / 10), _HICCUP * self._speed)
        self._limits = blur, turn_blur + _ROUNDING, blur + leeway, turn_blur + _TURN_LEEWAY
        self.restart()

    def restart(self) -> None:
        """Forget all that was seen."""
        self._proof, self._proof_turn, self._stop, self._stop_turn = map(
            _Excess, 2 * (len(_DIRECTIONS), 1), self._limits
        )
        self._recent = Recent(self._stop.limit, self._stop_turn.limit, self._robot is not None)
        self._last: _Pose | None = None
        self._breached_at = -math.inf

    def doubt(self, now: float) -> str:
        """Why the proof does not cover the robot's motion, or ""."""
        if 0.0 <= now - self._breached_at < _DOUBT:
            return "the robot does not move as commanded, within the bounds that the proof assumes"
        return ""

    def look_away(self, now: float) -> None:
        """Do not judge the move to the next pose: the robot may be carried, or miss commands."""
        self._actuators.forget(now - self._loop.delay - _DOUBT)
        if self._last is not None:
            self._last = None
            # The errors of the two poses at the ends of the gap no longer cancel.
            for excess in (self._proof, self._stop):
                excess.forgive(self._proof.limit)
            for excess in (self._proof_turn, self._stop_turn):
                excess.forgive(self._proof_turn.limit)

    def see(self, now: float, stamp: float, x: float, y: float, heading: float) -> str:
        """Take in the latest pose. Returns the likely cause of a mismatch, or ""."""
        before, pose = self._last, _Pose(min(stamp, now), complex(x, y), heading)
        if before is not None and pose.stamp <= before.stamp:
            return ""
        self._last = pose
        if before is None:
            return ""
        move = self._roll(before, pose) if self._robot else self._glide(before, pose)
        self._recent.add(move)
        error, turn_error = move.seen - move.commanded, [move.seen_turn - move.commanded_turn]
        errors = [(error * direction).real for direction in _DIRECTIONS]
        if self._proof.add(errors, move.spread) | self._proof_turn.add(
            turn_error, move.turn_spread
        ):
            self._breached_at = now
        if self._stop_turn.add(turn_error, move.turn_spread + _SLIP * abs(move.commanded_turn)):
            return self._recent.wrong_turn()
        if self._stop.add(errors, move.spread + _SLIP * abs(move.commanded)):
            return self._recent.wrong_move()
        return ""

    def _roll(self, before: _Pose, after: _Pose) -> Move:
        assert self._robot is not None
        loop, track = self._loop, self._robot.track
        (left, right), spreads, difference = self._actuators.travel(before.stamp, after.stamp)
        forwards, spread, turn = (left + right) / 2, sum(spreads) / 2, (right - left) / track
        seen_turn = turn + math.remainder(after.heading - before.heading - turn, math.tau)
        seconds = (after.stamp - before.stamp) / 2 + loop.delay
        astray = min(loop.heading_noise + difference / track * seconds, 2.0)  # from the heading
        return Move(
            cmath.rect(forwards, before.heading + seen_turn / 2),
            after.place - before.place,
            spread + (abs(forwards) + spread) * astray,
            turn,
            seen_turn,
            2 * spread / track,
        )

    def _glide(self, before: _Pose, after: _Pose) -> Move:
        middle, spreads, _ = self._actuators.travel(before.stamp, after.stamp)
        commanded, spread = complex(*middle), math.hypot(*spreads)
        if self._dynamics:  # which are sampled round the middle of the move
            seconds, centre = after.stamp - before.stamp, (before.place + after.place) / 2
            radius = self._loop.pose_noise + self._speed * (seconds / 2 + self._loop.delay)
            places = (centre.real, centre.imag) + radius * _RING
            gains = self._dynamics.g(places)
            moves = (seconds * self._dynamics.f(places) + gains @ middle) @ (1, 1j)
            commanded = complex(moves[0])
            spread *= float(np.sqrt((gains**2).sum((1, 2)).max()))
            spread += 1.5 * float(abs(moves - commanded).max())  # half more, for between samples
        return Move(commanded, after.place - before.place, spread)
