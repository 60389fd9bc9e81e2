"""The deadlines of straight legs. Each is a plane of a known slope, so only its level is left."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.check import lead_round_walls
from pe_density_ros.proof.conditions import DISC_SPARE
from pe_density_ros.synthesis.cells import Leg
from pe_density_ros.synthesis.evaders import EvaderModel
from pe_density_ros.synthesis.free_space import dot, to_xy
from pe_density_ros.synthesis.reachable import ReachableSet

# Shares of a run's time: how late it may begin, and how much later still it may end, for the sake
# of a wider region.
_MOST_BONUS, _MOST_DELAY = 0.5, 0.15
_SPARE = 1e-6  # of a time or a length, so that the exact check finds it on the right side


class Timetable:
    """The legs with the earliest deadlines that the evader can keep."""

    def __init__(self, scenario: Scenario, model: EvaderModel, legs: list[Leg]) -> None:
        self._scenario, self._legs = scenario, legs
        self._range = (scenario.capture_radius + model.margin) * (1 + _SPARE)
        self._back = np.array([DISC_SPARE * abs(leg.gradient) * leg.entry for leg in legs])
        self._forth = np.array([dot(leg.gradient, leg.corners - leg.begin).max() for leg in legs])
        self._tick = _SPARE * (self._back + self._forth).max()
        steps = [model.head_start + self._back[0]]
        for index, (leg, onward) in enumerate(pairwise(legs), 1):
            gate, entry = leg.certificate.gate, onward.certificate.entry
            assert gate and entry
            if model.gear:
                angle = abs(np.angle(complex(*entry.heading) / complex(*gate.heading)))
                join = model.gear.join_time(
                    model.gear, angle + np.arctan([gate.spread, entry.spread]).sum()
                )
                steps.append(self._forth[index - 1] + join + self._back[index])
            else:
                turning = abs(onward.gradient - leg.gradient) * gate.radius
                steps.append(dot(leg.gradient, onward.begin - leg.begin) + turning)
        self._levels = np.cumsum(np.array(steps) + 4 * self._tick)
        self._arrival = self._levels[-1] + self._forth[-1]

    def against(self, pursuer: ReachableSet) -> list[Certificate] | None:
        """The legs with deadlines as late as this pursuer allows, or None if it is too fast."""
        found, slacks = [], []
        for index, leg in enumerate(self._legs):
            c = replace(
                self._with_level(index, self._levels[index]),
                pursuer_faces=pursuer.faces,
                sliding=pursuer.sliding,
                grid=pursuer.grid,
            )
            times = self._levels[index] + dot(leg.gradient, leg.corners - leg.begin)
            direction, slack = pursuer.separation(to_xy(leg.corners), times, self._range)
            by_line = {**c.witnesses, **_witnesses(direction)}
            if pursuer.grid and slack < (_MOST_BONUS + _MOST_DELAY) * self._arrival:
                lead = float(lead_round_walls(self._scenario, pursuer.speed, c))
                if lead > max(slack, 0.0) * pursuer.top_speed:
                    c = replace(c, round_walls=True)
                    slack = lead / max(pursuer.top_speed, 1e-100)
            if not slack > 2 * self._tick:
                return None
            found.append(c if c.round_walls else replace(c, witnesses=by_line))
            slacks.append(slack * (1 - _SPARE) - self._tick)
        shifts = np.minimum.accumulate(slacks[::-1])[::-1]
        first = min(shifts[0], _MOST_BONUS * self._arrival)
        shifts = np.r_[first, shifts[1:].clip(max=first + _MOST_DELAY * self._arrival)]
        return [self._with_level(k, self._levels[k] + shifts[k], c) for k, c in enumerate(found)]

    def _with_level(self, index: int, level: float, c: Certificate | None = None) -> Certificate:
        leg = self._legs[index]
        c = c or leg.certificate
        return replace(
            c,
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


def _witnesses(direction: Array) -> dict[str, Array]:
    x, y = direction * (1 - 1e-9)
    length = np.hypot(x, y) * (1 + 1e-10)
    return {"nx": np.array([x]), "ny": np.array([y]), "length": np.array([length])}
