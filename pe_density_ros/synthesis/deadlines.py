"""The deadlines of straight legs. Each is a plane of a known slope, so only its level is left."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.check import lead_round_walls
from pe_density_ros.proof.conditions import DIRECTION, DISC_SPARE
from pe_density_ros.proof.pursuit import Bound, Chase, Pursuit, own_name
from pe_density_ros.synthesis.cells import Leg
from pe_density_ros.synthesis.evaders import EvaderModel
from pe_density_ros.synthesis.free_space import dot, to_xy
from pe_density_ros.synthesis.pursuers import Pursuers
from pe_density_ros.synthesis.reachable import ReachableSet

# Shares of a run's time: how late it may begin, and how much later still it may end, for the sake
# of a wider region.
_MOST_BONUS, _MOST_DELAY = 0.5, 0.15
_SPARE = 1e-6  # of a time or a length, so that the exact check finds it on the right side
_SHORTER = 1 - 1e-9  # on a unit vector, likewise


class _Escape(NamedTuple):
    """How one leg keeps clear of one pursuer."""

    pursuit: Pursuit
    slack: float  # s
    direction: Array | None = None  # by the straight clock


class Timetable:
    """The legs with the earliest deadlines that the evader can keep.

    They are a branch if they come `after` the look at the end of another timetable.
    """

    def __init__(
        self,
        scenario: Scenario,
        model: EvaderModel,
        legs: list[Leg],
        after: Timetable | None = None,
    ) -> None:
        self._scenario, self._model, self.legs = scenario, model, legs
        self._in_tree = after is not None or legs[-1].certificate.gate is not None
        self._range = (scenario.capture_radius + model.margin) * (1 + _SPARE)
        self._back = np.array([DISC_SPARE * abs(leg.gradient) * leg.entry for leg in legs])
        self._forth = np.array([dot(leg.gradient, leg.corners - leg.begin).max() for leg in legs])
        self._tick = _SPARE * (self._back + self._forth).max()
        steps = [self._opening(after) + self._back[0]]
        for index, (leg, onward) in enumerate(pairwise(legs), 1):
            if model.gear:
                steps.append(self._forth[index - 1] + self._stop(leg, onward) + self._back[index])
            else:
                assert leg.certificate.gate
                turning = abs(onward.gradient - leg.gradient) * leg.certificate.gate.radius
                steps.append(dot(leg.gradient, onward.begin - leg.begin) + turning)
        self._levels = np.cumsum(np.array(steps) + 4 * self._tick)
        self.horizon = float(self._levels[-1] + self._forth[-1] + self._tick)

    @property
    def resumed(self) -> float:
        """The least deadline of a point's branch. The gate reaches a little past the last front."""
        last = self.legs[-1]
        assert last.certificate.gate
        gate = last.certificate.gate
        latest = self._levels[-1] + dot(last.gradient, complex(*gate.center) - last.begin)
        latest += abs(last.gradient) * gate.radius
        return float(max(self.horizon + self._scenario.loop.delay, latest)) + 4 * self._tick

    def against(self, pursuers: Pursuers) -> list[Certificate] | None:
        """The legs with deadlines as late as these pursuers allow, or None if one is too fast."""
        legs = [self._with_level(index, level) for index, level in enumerate(self._levels)]
        by_pursuer = []
        for number, pursuer in enumerate(pursuers):
            # With no need for the grid, the check is quicker and the region wider.
            kinds = [pursuer] if self._in_tree else [replace(pursuer, grid=None), pursuer]
            tries = (self._escapes(legs, number, each) for each in kinds[: 1 + bool(pursuer.grid)])
            if not (escapes := next(filter(None, tries), None)):
                return None
            by_pursuer.append(escapes)
        slacks = np.min([[escape.slack for escape in each] for each in by_pursuer], 0)
        shifts = np.minimum.accumulate((slacks * (1 - _SPARE) - self._tick)[::-1])[::-1]
        first = min(shifts[0], _MOST_BONUS * self.horizon)
        shifts = np.r_[first, shifts[1:].clip(max=first + _MOST_DELAY * self.horizon)]
        levels = self._levels + shifts * (not self._in_tree)
        return [
            _with_escapes(self._with_level(index, level), escapes)
            for index, (level, *escapes) in enumerate(zip(levels, *by_pursuer))
        ]

    def _opening(self, after: Timetable | None) -> float:
        if after is None:
            return self._model.head_start
        if self._model.gear:
            return after.horizon + self._stop(after.legs[-1], self.legs[0])
        return after.resumed

    def _stop(self, leg: Leg, onward: Leg) -> float:
        """The seconds that a robot loses at a gate."""
        gate, entry, gear = leg.certificate.gate, onward.certificate.entry, self._model.gear
        assert gate and entry and gear
        angle = abs(np.angle(complex(*entry.heading) / complex(*gate.heading)))
        return float(gear.join_time(gear, angle + np.arctan([gate.spread, entry.spread]).sum()))

    def _escapes(
        self, legs: list[Certificate], number: int, pursuer: ReachableSet
    ) -> list[_Escape] | None:
        found: list[_Escape] = []
        bounds = list(pursuer.bounds)
        alone = self._scenario.duels[number]
        chase = Chase(number, alone, pursuer.speed, pursuer.pursuit)
        for leg, level, c in zip(self.legs, self._levels, legs):
            corners, times = to_xy(leg.corners), level + dot(leg.gradient, leg.corners - leg.begin)
            direction, slack = pursuer.separation(corners, times, self._range)
            escape = _Escape(chase.pursuit, slack, direction)
            if pursuer.grid and slack < (_MOST_BONUS + _MOST_DELAY) * self.horizon:
                lead = float(lead_round_walls(self._scenario, chase, c))
                if lead > max(slack, 0.0) * pursuer.top_speed:
                    slack = lead / max(pursuer.top_speed, 1e-100)
                    escape = _Escape(replace(chase.pursuit, round_walls=True), slack)
            if pursuer.seen and not slack > 2 * self._tick:
                direction, slack = pursuer.since_look.separation(
                    corners, times - pursuer.seen_at, self._range
                )
                escape = _Escape(replace(chase.pursuit, by_bound=len(bounds)), slack)
                bounds.append(self._widest_bound(chase, direction, corners, times))
            if not slack > 2 * self._tick:
                return None
            found.append(escape)
        return [
            each._replace(pursuit=replace(each.pursuit, bounds=tuple(bounds))) for each in found
        ]

    def _widest_bound(self, chase: Chase, direction: Array, corners: Array, times: Array) -> Bound:
        """The half-plane with this normal that holds the most pursuers from which a leg is safe."""
        x, y = (direction * _SHORTER / np.hypot(*direction)).tolist()
        ahead = (corners - chase.pursuit.origin.center) @ (x, y)
        closing = float(chase.speed_along(x, y))
        return Bound(x, y, float((ahead - closing * (times + self._tick)).min() - self._range))

    def _with_level(self, index: int, level: float) -> Certificate:
        leg = self.legs[index]
        return replace(
            leg.certificate,
            deadline=deadline_plane(leg, level),
            opening=float(level - self._back[index] - self._tick),
            horizon=float(level + self._forth[index] + self._tick),
        )


def deadline_plane(leg: Leg, level: float) -> Array:
    """The coefficients of 1, y and x."""
    c = leg.certificate
    by_x, by_y = c.frame.axes @ to_xy(leg.gradient) * c.frame.half
    middle = level + dot(leg.gradient, complex(*c.frame.center) - leg.begin)
    return np.array([middle, by_y, by_x]) / c.time_unit


def _with_escapes(c: Certificate, escapes: list[_Escape]) -> Certificate:
    witnesses = dict(c.witnesses)
    for number, escape in enumerate(escapes):
        if escape.direction is not None:
            x, y = escape.direction * _SHORTER
            for name, value in zip(DIRECTION, (x, y, np.hypot(x, y) * (1 + 1e-10))):
                witnesses[own_name(name, number)] = np.array([value])
    return replace(c, pursuits=tuple(escape.pursuit for escape in escapes), witnesses=witnesses)
