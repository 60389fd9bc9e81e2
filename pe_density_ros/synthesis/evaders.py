"""What each kind of evader needs of a straight leg: its margins, its widths and its times.

A leg's paths form a fan. It holds the entry disc, and closes on an apex beyond the leg's end. The
deadline is a plane, whose gradient, in s/m, is written as a complex number. Arguments broadcast.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.conditions import start_radius
from pe_density_ros.proof.margins import point_margins
from pe_density_ros.proof.tracking import Tracking
from pe_density_ros.synthesis.free_space import Places, dot, from_xy, to_xy

FARTHEST_APEX = 20.0  # leg lengths
_JUST_BELOW = 1 - 1e-9  # on a speed limit, so that rounding cannot pass it
_ROBOT_GATE = 1 / 16  # of the error in stopping there
_ANGLES = np.linspace(0, math.pi, 33)  # at which the time of a join is tabulated
_LEAST_GATE = 1.25  # of a point's pose error; at 1, the apex would be at the leg's end
_STEERED_GATE, _STEERED_TAPER = 4.0, 3.0  # what a control of low degree can do
_WEAKEST = 0.1  # of the strongest input's gain: a weaker one does not widen a gate further
_STEERED_INPUT = 0.97  # of the input's bound: the rest is for the control's shape and its errors
_ALONG = np.linspace(0, 1, 5)  # where along a leg a drift is looked at
_CRAWL = 1e-3  # of the input's bound: the speed that stands for a direction that cannot be taken


@dataclass(frozen=True)
class Bearing:
    """How a leg is flown or driven."""

    axis: Places  # a unit vector
    spread: Array  # rad: how far the control can turn from it
    gradient: Places  # of the deadline


class EvaderModel(ABC):
    """Metres and seconds."""

    speed: float  # the certificate's
    margin: float  # kept from walls and the pursuer
    finish: float  # and from the target's edge
    error: float = 0.0  # of the place whose control is applied
    start_radius: float  # of the first leg's entry
    head_start: float
    gear: Tracking | None = None
    tapers = True  # a leg is no wider at its end than it need be
    leg_cost = 0.05  # of what a leg costs a plan with time to spare, for one with none

    @property
    def least_target(self) -> float:
        """The radius of a target that the last leg just fits."""
        return self.finish + (2 * self.error if self.tapers else self.start_radius)

    @abstractmethod
    def end_width(self, entry: Array) -> Array:
        """How far a leg spreads to each side at its end, given its width at the entry."""

    def entry_radius(self, gate: Array) -> Array:
        """Of the leg after a gate of this radius."""
        return gate

    def speed_along(self, places: Places, directions: Places) -> Array:
        return np.full(np.broadcast(places, directions).shape, self.speed)

    def gradient(self, begin: Places, end: Places, right: Places, left: Places) -> Places:
        """The gentlest that gains a second each second, in all directions between two."""
        a, b = (edge * self.speed_along(begin, edge) for edge in (right, left))
        return np.asarray(1j * (a - b) / (a.conjugate() * b).imag)

    def join_time(self, before: Bearing, after: Bearing, entry: Array) -> Array:
        """By how much the next deadline must be the later, at the middle of the gate."""
        return np.asarray(abs(after.gradient - before.gradient) * entry)


class RobotModel(EvaderModel):
    """Stops and turns at each gate."""

    gear: Tracking

    def __init__(self, scenario: Scenario, gear: Tracking) -> None:
        self.gear, self.speed = gear, gear.progress * _JUST_BELOW
        self.margin, self.finish = gear.position, gear.finish
        self.start_radius = scenario.evader.start_radius + scenario.loop.pose_noise + gear.start
        self.head_start = gear.head_start(gear.longest_turn)
        self._joins = [gear.join_time(gear, angle) for angle in _ANGLES.tolist()]

    def end_width(self, entry: Array) -> Array:
        return np.full(np.shape(entry), _ROBOT_GATE * self.gear.stop_radius)

    def entry_radius(self, gate: Array) -> Array:
        return np.asarray(gate + self.gear.stop_radius + self.gear.start)

    def join_time(self, before: Bearing, after: Bearing, entry: Array) -> Array:
        turn = abs(np.angle(after.axis / before.axis)) + before.spread + after.spread
        return np.asarray(np.interp(turn, _ANGLES, self._joins) + abs(after.gradient) * entry)


class PointModel(EvaderModel):
    """Goes at full speed, and turns at once. A leg is `taper` times as wide at its entry."""

    def __init__(self, scenario: Scenario, taper: float) -> None:
        self.speed, self.taper = scenario.evader.max_speed * _JUST_BELOW, taper
        allowed = point_margins(scenario, self.speed, 0.0)
        self.margin, self.finish = float(allowed.position), float(allowed.finish)
        self.error, self.head_start = float(allowed.nearby), float(allowed.head_start)
        self.start_radius = max(float(start_radius(scenario, allowed)), self.error)
        self._box = scenario.speed_norm == "box"

    def end_width(self, entry: Array) -> Array:
        return np.maximum(_LEAST_GATE * self.error, self.error + entry / self.taper)

    def speed_along(self, places: Places, directions: Places) -> Array:
        if not self._box:
            return super().speed_along(places, directions)
        return np.asarray(self.speed / np.maximum(abs(directions.real), abs(directions.imag)))


class ParallelModel(PointModel):
    """A point whose pose error is too large to steer by. Its legs keep their width, and so their
    control is nearly the same wherever it is taken.
    """

    tapers = False

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, 1.0)
        needed = start_radius(scenario, point_margins(scenario, self.speed, 0.0))
        self.start_radius = max(float(needed), self.error / FARTHEST_APEX)

    def end_width(self, entry: Array) -> Array:
        return np.asarray(entry + 2 * self.error / FARTHEST_APEX)


class SteeredModel(PointModel):
    """A point with a drift or an input matrix, whose control a solver has to find."""

    leg_cost = 0.3

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, _STEERED_TAPER)
        self._dynamics = scenario.evader.dynamics
        ends = np.array([scenario.evader.start, scenario.target.center])
        gains = np.linalg.svd(self._dynamics.g(ends), compute_uv=False)
        # An error acts through the strongest input, and may have to be undone through the weakest.
        self._gate = _STEERED_GATE * self.error / max(gains.min() / (gains.max() or 1), _WEAKEST)
        room = float(scenario.arena.clearance(scenario.evader.start)) - self.margin
        self.start_radius = max(self.start_radius, min(self._gate, room / 2))

    def end_width(self, entry: Array) -> Array:
        return np.maximum(self._gate, entry / self.taper)

    def speed_along(self, places: Places, directions: Places) -> Array:
        """The inputs that cancel the drift across the direction lie on a line: take its best."""
        points, bound = to_xy(places), _STEERED_INPUT * self.speed
        drift = from_xy(self._dynamics.f(points)) / directions
        columns = from_xy(np.swapaxes(self._dynamics.g(points), -1, -2)) / directions[..., None]
        along, across = from_xy(columns.real), from_xy(columns.imag)
        size = abs(across).clip(1e-9)
        nearest, line = -drift.imag * across / size**2, 1j * across / size
        line = np.where(size > 1e-9, line, along / abs(along).clip(1e-9))
        line = np.where(dot(line, along) < 0, -line, line)
        if self._box:
            base, slope = to_xy(nearest), to_xy(line)
            base, slope = base * np.where(slope < 0, -1, 1), abs(slope).clip(1e-12)
            most = ((bound - base) / slope).min(-1)
            possible = most >= ((-bound - base) / slope).max(-1)
        else:
            most, possible = np.sqrt(abs(bound**2 - abs(nearest) ** 2)), abs(nearest) <= bound
        speed = drift.real + dot(along, nearest + most * line)
        possible &= (size > 1e-9) | (abs(drift.imag) < 1e-9 * bound)
        return np.asarray(np.where(possible, speed, 0.0).clip(_CRAWL * bound))

    def gradient(self, begin: Places, end: Places, right: Places, left: Places) -> Places:
        places = begin[..., None] + (end - begin)[..., None] * _ALONG
        a, b = (e * self.speed_along(places, e[..., None]).min(-1) for e in (right, left))
        axis = (end - begin) / abs(end - begin)
        return np.asarray(axis / np.minimum(dot(a, axis), dot(b, axis)))
