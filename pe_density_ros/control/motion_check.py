"""Compares the motion that the poses show with the motion that was commanded.

docs/motion-check.md derives the bounds. Places and moves are complex numbers, x + iy.
"""

from __future__ import annotations

import cmath
import math

from pe_density_ros.control.actuators import Actuators
from pe_density_ros.control.command import STILL, Command, State, Twist, stop
from pe_density_ros.control.mismatch import Recent, heading_leap, leap, standing
from pe_density_ros.control.motion import room_size
from pe_density_ros.control.poses import SETTLE
from pe_density_ros.control.reckoning import Fix, Move, Reckoning
from pe_density_ros.game.scenario import Scenario

# What a sound robot may do beyond the proof's bounds and not be stopped, though it is not covered.
_SLIP = 0.05  # of each move and turn: worn tyres, a carpet
_LEEWAY = 0.04  # m: a bump
_HICCUP = 0.15  # s at top speed, if that is more: a command that the network holds up
_TURN_LEEWAY = 0.7  # rad: such a command in a fast turn; well short of a heading that is 90° off

_DOUBT = 1.0  # s for which a breach of the bounds is remembered, as noise can hide the next
_ROUNDING = 1e-6  # rooms, or radians
_DIRECTIONS = [cmath.rect(1.0, -k * math.pi / 4) for k in range(4)]  # along which moves are summed


class _Excess:
    """The most by which errors have outrun their allowances, over any stretch that ends now.

    This is a two-sided cumulative sum (CUSUM) for each of a few channels.
    """

    def __init__(self, channels: int, limit: float) -> None:
        self.limit, self._sums = limit, [0.0] * channels

    def would_pass(self, errors: list[float], allowance: float) -> bool:
        most = self.limit + allowance
        return not all(abs(total + error) <= most for total, error in zip(self._sums, errors))

    def add(self, errors: list[float], allowance: float) -> bool:
        """True if a sum has passed the limit. It goes on from there."""
        passed, sums, limit = False, self._sums, self.limit
        for index, error in enumerate(errors):
            total = sums[index] + error
            size = abs(total) - allowance
            if not size <= limit:
                passed, size = True, limit
            sums[index] = math.copysign(size, total) if size > 0.0 else 0.0
        return passed

    def forgive(self, amount: float) -> None:
        self.add([0.0] * len(self._sums), amount)


class _Standstill:
    """The move that has been commanded since the pose last left one spot.

    It allows for no spread, so commands that stutter, or gaps in the poses, cannot wear it down.
    """

    def __init__(self, radius: float, limit: float) -> None:
        self._radius, self._limit = radius, limit
        self._seen = self.commanded = 0j

    def add(self, move: Move) -> bool:
        """True if that has passed the limit."""
        self._seen, self.commanded = self._seen + move.seen, self.commanded + move.commanded
        if abs(self._seen) > self._radius:
            self._seen = self.commanded = 0j
        return abs(self.commanded) > self._limit


class MotionCheck:
    """At each step call `advance`, `see` if there is a pose to go by, and then `send`."""

    def __init__(self, scenario: Scenario, acting: Twist = STILL) -> None:
        loop, robot, size = scenario.loop, scenario.evader.robot, room_size(scenario)
        self._delay, self._has_heading = loop.delay, robot is not None
        self._drifts = not scenario.evader.dynamics.is_integrator
        self._reckoning, self._actuators = Reckoning(scenario), Actuators(scenario, acting)
        self.advance, self.send = self._actuators.advance, self._actuators.send
        speed, noise = self._reckoning.speed, 2 * loop.pose_noise + _ROUNDING * size
        # Two poses' errors, and what the robot can do in the delay that a stamp may hide.
        blur = noise + speed * loop.delay
        turn_blur = 2 * loop.heading_noise + (robot.turn_rate * loop.delay if robot else 0.0)
        limit = blur + max(min(_LEEWAY, size / 10), _HICCUP * speed)
        self._limits = blur, turn_blur + _ROUNDING, limit, turn_blur + _TURN_LEEWAY
        lag = speed * loop.delay + (speed**2 / (2 * robot.acceleration) if robot else 0.0)
        self._spot = noise, limit + noise + lag / 2
        self.restart()

    def restart(self) -> None:
        """Forget all that was seen."""
        self._proof, self._proof_turn, self._stop, self._stop_turn = map(
            _Excess, 2 * (len(_DIRECTIONS), 1), self._limits
        )
        self._standstill = _Standstill(*self._spot)
        self._recent = Recent(self._stop.limit, self._stop_turn.limit, self._has_heading)
        self._last: Fix | None = None
        self._stamp = math.nan  # that of the last pose taken in, as it came
        self._away, self._unjudged = False, 0.0
        self._breached_at = -math.inf

    def doubt(self, now: float) -> str:
        """Why the proof does not cover the robot's motion, or ""."""
        if 0.0 <= now - self._breached_at < _DOUBT:
            return "the robot does not move as commanded, within the bounds that the proof assumes"
        return ""

    def look_away(self) -> None:
        """Excuse the move to the next pose: the robot may be carried, or miss commands."""
        self._away = True

    def lose_time(self) -> None:
        """The clock has jumped, so there is no telling what was commanded since the last pose."""
        self._last = None
        self._forgive_gap()

    def see(self, now: float, stamp: float, x: float, y: float, heading: float) -> Command | None:
        """Take in the latest pose. Returns a mismatch, or a stop to see whether a leap lasts."""
        before, pose = self._last, Fix(min(stamp, now), complex(x, y), heading)
        if before is None or before.stamp > now:
            self._last, self._stamp, self._away = pose, stamp, False
            self._actuators.forget(pose.stamp - self._delay)
            return None
        if stamp == self._stamp or pose.stamp <= before.stamp:
            return None
        move = self._reckoning.move(before, pose, self._actuators.travel(before.stamp, pose.stamp))
        cause = ""
        if self._away and not (move.effort and self._unjudged):
            self._excuse(move)
        else:
            if self._heading_leaps(move):
                cause = heading_leap(move)
            elif self._place_leaps(move):
                cause = leap(move)
                if pose.stamp - before.stamp < SETTLE:  # hold the next against the last good one
                    self._breached_at = now
                    return stop(State.BAD_POSE, cause)
            wrong = self._judge(now, move)
            cause = cause or wrong
        self._last, self._stamp, self._away = pose, stamp, False
        if not self._drifts and self._standstill.add(move):
            cause = cause or standing(self._standstill.commanded, move)
        return stop(State.MISMATCH, cause) if cause else None

    def _excuse(self, move: Move) -> None:
        """The next gap with commands in it is judged, unless the robot first drives as far."""
        self._unjudged += move.effort
        self._forgive_gap()

    def _forgive_gap(self) -> None:
        """The errors of the two poses at the ends of a gap no longer cancel."""
        for excess in (self._proof, self._stop):
            excess.forgive(self._proof.limit)
        for excess in (self._proof_turn, self._stop_turn):
            excess.forgive(self._proof_turn.limit)

    def _heading_leaps(self, move: Move) -> bool:
        """Whether one move is a mismatch, and more of a turn than the robot can have made."""
        most = abs(move.commanded_turn) + move.turn_spread + self._proof_turn.limit
        return abs(move.seen_turn) > most and self._stop_turn.would_pass(*_turn_errors(move, _SLIP))

    def _place_leaps(self, move: Move) -> bool:
        most = max(move.effort, abs(move.commanded) + move.spread) + self._proof.limit
        return abs(move.seen) > most and self._stop.would_pass(*_errors(move, _SLIP))

    def _judge(self, now: float, move: Move) -> str:
        """The likely cause of a mismatch, or ""."""
        self._unjudged = max(self._unjudged - abs(move.commanded), 0.0)
        self._recent.add(move)
        if self._proof.add(*_errors(move)) | self._proof_turn.add(*_turn_errors(move)):
            self._breached_at = now
        if self._stop_turn.add(*_turn_errors(move, _SLIP)):
            return self._recent.wrong_turn()
        if self._stop.add(*_errors(move, _SLIP)):
            return self._recent.wrong_move()
        return ""


def _errors(move: Move, slip: float = 0.0) -> tuple[list[float], float]:
    """Along each direction, and the allowance for them."""
    error = move.seen - move.commanded
    return [(error * each).real for each in _DIRECTIONS], move.spread + slip * abs(move.commanded)


def _turn_errors(move: Move, slip: float = 0.0) -> tuple[list[float], float]:
    error = move.seen_turn - move.commanded_turn
    return [error], move.turn_spread + slip * abs(move.commanded_turn)
