"""The move that the commands should have made between two poses, and how far off it may be.

docs/motion-check.md derives the bounds. Places and moves are complex numbers, x + iy.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from pe_density_ros.control.actuators import Travel
from pe_density_ros.control.motion import greatest_speed
from pe_density_ros.game.geometry import circle
from pe_density_ros.game.scenario import Scenario

_SAMPLES = np.vstack([(0.0, 0.0), circle(8)])  # of the unit disc
_BETWEEN_SAMPLES = 1.5  # on the greatest difference that they show, for what lies between them
_LONGEST_CHORD = 2.0  # between two unit vectors, however far apart their headings


class Fix(NamedTuple):
    """A pose of the evader."""

    stamp: float
    place: complex
    heading: float


class Move(NamedTuple):
    """From one pose to the next, in metres and radians. A `spread` bounds the error."""

    commanded: complex
    seen: complex
    spread: float
    effort: float  # the most that the commands can have moved it, to and fro; a drift aside
    commanded_turn: float = 0.0
    seen_turn: float = 0.0
    turn_spread: float = 0.0


class Reckoning:
    """`speed` is the most that the evader is asked to do."""

    def __init__(self, scenario: Scenario) -> None:
        evader = scenario.evader
        self._loop, self._robot = scenario.loop, evader.robot
        self._dynamics = None if evader.dynamics.is_integrator else evader.dynamics
        self.speed = evader.robot.wheel_speed if evader.robot else greatest_speed(scenario, evader)

    def move(self, before: Fix, after: Fix, travel: Travel) -> Move:
        if self._robot:
            return self._roll(before, after, travel, self._robot.track)
        return self._glide(before, after, travel)

    def _roll(self, before: Fix, after: Fix, travel: Travel, track: float) -> Move:
        (left, right), loop = travel.middle, self._loop
        spread, turn = sum(travel.spread) / 2, (right - left) / track
        seen_turn = turn + math.remainder(after.heading - before.heading - turn, math.tau)
        # How far the heading can have been from the mean of the two that were measured.
        swing = loop.heading_noise + (travel.sway + travel.difference * loop.delay) / (2 * track)
        return Move(
            cmath.rect((left + right) / 2, before.heading + seen_turn / 2),
            after.place - before.place,
            spread + travel.reach * min(swing, _LONGEST_CHORD),
            travel.reach,
            turn,
            seen_turn,
            2 * spread / track,
        )

    def _glide(self, before: Fix, after: Fix, travel: Travel) -> Move:
        commanded, spread = complex(*travel.middle), math.hypot(*travel.spread)
        effort = abs(commanded) + spread
        if self._dynamics:  # which are sampled round the middle of the move
            seconds, centre = after.stamp - before.stamp, (before.place + after.place) / 2
            radius = self._loop.pose_noise + self.speed * (seconds / 2 + self._loop.delay)
            places = (centre.real, centre.imag) + radius * _SAMPLES
            gains = self._dynamics.g(places)
            moves = (seconds * self._dynamics.f(places) + gains @ travel.middle) @ (1, 1j)
            commanded = complex(moves[0])
            spread *= float(np.sqrt((gains**2).sum((1, 2)).max()))
            spread += _BETWEEN_SAMPLES * float(abs(moves - commanded).max())
        return Move(commanded, after.place - before.place, spread, effort)
