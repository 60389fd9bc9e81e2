"""Compares the motion that the poses show with the motion that was commanded.

docs/motion-check.md derives the bounds. Places and moves are complex numbers, x + iy.
"""

from __future__ import annotations

import cmath
import math

from pe_density_ros.control.actuators import Actuators
from pe_density_ros.control.command import STILL, Cause, Command, Doubt, State, Twist, stop
from pe_density_ros.control.excess import Bounds, Excess, Standstill
from pe_density_ros.control.mismatch import (
    STRAYING,
    Recent,
    heading_leap,
    leap,
    not_turning,
    standing,
)
from pe_density_ros.control.motion import room_size
from pe_density_ros.control.poses import SETTLE
from pe_density_ros.control.reckoning import Fix, Move, Reckoning
from pe_density_ros.game.scenario import Scenario

# What a sound robot may do beyond the proof's bounds and not be stopped, though it is not covered.
_SLIP = 0.05  # of each rim's travel: worn tyres, a carpet
_LEEWAY = 0.03  # m: a bump
_MOST_LEEWAY = 0.1  # rooms, which is less in a game the size of a table
_LATE_COMMAND = 0.15  # s at top speed, if that is more: a command that the network holds up
_TURN_LEEWAY = 0.7  # rad: such a command in a fast turn; well short of a heading that is 90° off
_STRAYS = 3  # in a row off its path: one may be a bump, and the second that bump's end
_RECOVERED = 10.0  # leeways of driving on the path that end such a row

_MEMORY = 1.0  # s for which a breach of the bounds is remembered, as noise can hide the next
_ROUNDING = 1e-6  # rooms, or radians
_DIRECTIONS = [cmath.rect(1.0, -k * math.pi / 4) for k in range(4)]  # along which moves are summed
_BREACH = Doubt(
    Cause.MOTION, "the robot does not move as commanded, within the bounds that the proof assumes"
)


class MotionCheck:
    """At each step call `advance`, `see` if there is a pose to go by, and then `send`.

    `jumps` counts the times that the pose has jumped and stayed there.
    """

    def __init__(self, scenario: Scenario, acting: Twist = STILL) -> None:
        loop, robot, size = scenario.loop, scenario.evader.robot, room_size(scenario)
        self._delay, self._track = loop.delay, robot.track if robot else math.inf
        self._drifts = not scenario.evader.dynamics.is_integrator
        self._reckoning, self._actuators = Reckoning(scenario), Actuators(scenario, acting)
        self.advance, self.send = self._actuators.advance, self._actuators.send
        speed, rate = self._reckoning.speed, robot.turn_rate if robot else 0.0
        acceleration = robot.acceleration if robot else math.inf
        spin_up = 2 * acceleration / self._track if robot else math.inf
        leeway = max(min(_LEEWAY, _MOST_LEEWAY * size), _LATE_COMMAND * speed)
        noise, turn_noise = 2 * loop.pose_noise + _ROUNDING * size, 2 * loop.heading_noise
        self._place_bounds = Bounds(noise, speed * loop.delay, speed**2 / 2 / acceleration, leeway)
        self._turn_bounds = Bounds(
            turn_noise + _ROUNDING, rate * loop.delay, rate**2 / 2 / spin_up, _TURN_LEEWAY
        )
        self._place_bound, self._turn_bound = self._place_bounds.proof, self._turn_bounds.proof
        self.jumps = 0
        self.restart()

    def restart(self) -> None:
        """Forget all that was seen."""
        place, turn = self._place_bounds, self._turn_bounds
        self._place, self._turn = Excess(len(_DIRECTIONS), place), Excess(1, turn)
        self._place_still, self._turn_still = Standstill(place), Standstill(turn)
        self._recent = Recent(place.stop, turn.stop, math.isfinite(self._track))
        self._last: Fix | None = None
        self._stamp = math.nan  # that of the last pose taken in, as it came
        self._away, self._unjudged = False, 0.0
        self._held = False  # the latest pose has jumped, and is not yet believed
        self._breached_at = -math.inf
        self._strays, self._since_stray = 0, 0.0

    def doubt(self, now: float) -> Doubt | None:
        """Why the proof does not cover the robot's motion, if it does not."""
        return _BREACH if 0.0 <= now - self._breached_at < _MEMORY else None

    def look_away(self) -> None:
        """Excuse the move to the next pose: the robot may be carried, or miss commands."""
        self._away = True

    def lose_time(self) -> None:
        """The clock has jumped, so there is no telling what was commanded since the last pose."""
        self._last = None
        self._skip()

    def excuse_strays(self) -> None:
        """The loop is not as prompt as assumed, which is cause enough to leave a path."""
        self._strays = 0

    def stray(self, reason: str = STRAYING) -> Command | None:
        """The robot has left its path, or its pose has. That is a mismatch if it keeps doing so."""
        if self._since_stray > _RECOVERED * self._place_bounds.leeway:
            self._strays = 0
        self._strays, self._since_stray = self._strays + 1, 0.0
        return stop(State.MISMATCH, reason) if self._strays >= _STRAYS else None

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
        # After a gap with commands in it, the next is judged unless the robot first drives as far.
        if self._away and not (move.effort and self._unjudged):
            self._unjudged += move.effort
            self._skip()
        elif self._heading_leaps(move):
            cause = heading_leap(move)
        elif self._place_leaps(move):
            halt = stop(State.BAD_POSE, leap(move), Cause.JUMP, "evader")
            self._held = pose.stamp - before.stamp < SETTLE
            if self._held:  # the next is compared with the last good one
                return halt
            self._last, self._stamp, self._away, self.jumps = pose, stamp, False, self.jumps + 1
            self._skip()
            return self.stray(f"{halt.reason}, and that keeps happening") or halt
        else:
            self._breached_at = now if self._held else self._breached_at
            cause = self._judge(now, move)
        self._last, self._stamp, self._away, self._held = pose, stamp, False, False
        standstill = self._standstill(move)
        return stop(State.MISMATCH, cause or standstill) if cause or standstill else None

    def _skip(self) -> None:
        """The errors of the two poses at the ends of a gap no longer cancel."""
        self._place.clear()
        self._turn.clear()

    def _heading_leaps(self, move: Move) -> bool:
        """Whether one move is a mismatch, and more of a turn than the robot can have made."""
        most = abs(move.commanded_turn) + move.turn_spread + self._turn_bound
        return abs(move.seen_turn) > most and self._turn.would_stop(*self._turn_errors(move))

    def _place_leaps(self, move: Move) -> bool:
        """Whether one move is more than wheels, noise and a bump explain; or half of that, if the
        pose before was such a move."""
        bounds = self._place_bounds
        least = max(bounds.proof, bounds.stop - bounds.noise) / (1 + self._held)
        too_far = abs(move.seen) - move.effort > least
        return too_far and abs(move.seen - move.commanded) > least + move.spread

    def _judge(self, now: float, move: Move) -> str:
        """The likely cause of a mismatch, or ""."""
        self._unjudged = max(self._unjudged - abs(move.commanded), 0.0)
        self._since_stray += abs(move.commanded)
        self._recent.add(move)
        if self._place.add(*self._place_errors(move)) | self._turn.add(*self._turn_errors(move)):
            self._breached_at = now
        if self._turn.stops:
            return self._recent.wrong_turn()
        return self._recent.wrong_move() if self._place.stops else ""

    def _standstill(self, move: Move) -> str:
        place, turn = self._place_still, self._turn_still
        turn.add(move.seen_turn, move.commanded_turn)
        if self._drifts or place.add(move.seen, move.commanded):
            turn.clear()  # under way, the middles of many small corrections can add up to anything
        if place.stops:
            return standing(abs(place.commanded), move)
        return not_turning(abs(turn.commanded), move) if turn.stops else ""

    def _place_errors(self, move: Move) -> tuple[list[float], float, float]:
        """Along each direction; what the bounds allow of them; and what slip does."""
        error = move.seen - move.commanded
        errors = [(error * each).real for each in _DIRECTIONS]
        return errors, move.spread, _SLIP * abs(move.commanded)

    def _turn_errors(self, move: Move) -> tuple[list[float], float, float]:
        rims = max(abs(move.commanded_turn), 2 * abs(move.commanded) / self._track)
        return [move.seen_turn - move.commanded_turn], move.turn_spread, _SLIP * rims
