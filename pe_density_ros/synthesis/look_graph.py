"""A few hundred places with straight legs between them, on which looks are planned."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pe_density_ros.game.geometry import Array, circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.synthesis.evaders import Bearing, EvaderModel
from pe_density_ros.synthesis.fans import SHORTEST
from pe_density_ros.synthesis.free_space import (
    FreeSpace,
    Indices,
    Places,
    depth_in_target,
    from_xy,
    game_axis,
    to_xy,
)
from pe_density_ros.synthesis.plan import Plan

_GOALS = 48
# A robot pays for each leg, and so needs the long ones. A point does better with more places.
_NODES, _POINT_NODES = 170, 550
_POINT_LEG = 3.3  # steps
_DETOUR = 1.3  # times the longest plan: no place is of use if the way by it is longer
_BACKWARDS = 0.5  # of its length: the most by which a leg leads away from the target
_USUAL_TURN = 1.0  # rad
_LEAST_USEFUL = 1 / 16  # of the lattice; if less is, a finer one would take too long to sift
_DOOR_STEPS, _DOOR_DEPTHS = 40, 30  # in an exit's radius: a lattice step, and the band of goals


class Edges(NamedTuple):
    """Sorted by `tails`."""

    tails: Indices
    heads: Indices
    times: Array


class LookGraph:
    """Its places lie within `radius` of `center`, or are the plans' waypoints. Goals come last."""

    def __init__(
        self,
        scenario: Scenario,
        model: EvaderModel,
        spaces: tuple[FreeSpace, FreeSpace],
        plans: Sequence[Plan],
        center: complex,
        radius: float,
    ) -> None:
        self._scenario, self._model, self._spaces = scenario, model, spaces
        self._start, self._target = (
            complex(*scenario.evader.start),
            complex(*scenario.target.center),
        )
        self.width = float(model.entry_radius(model.end_width(np.full((), model.start_radius))))
        self.stop = float(self.turn_time(np.array(_USUAL_TURN)))
        longest = max(abs(np.diff(plan.waypoints)).sum() for plan in plans)
        longest = _DETOUR * longest + scenario.target.radius

        def useful(places: Places) -> Places:
            by_way = abs(places - self._start) + abs(places - self._target)
            return self.roomy(places[by_way < longest])

        # Among walls, a plan's legs may go far beyond the lattice.
        short = model.gear is None and scenario.arena.open_plan
        nodes = _POINT_NODES if short else _NODES
        self.step = radius * math.sqrt(math.pi / nodes)
        share = len(useful(self.lattice(center, radius, self.step))) / nodes
        self.step *= math.sqrt(max(share, _LEAST_USEFUL))
        corners = np.concatenate([plan.waypoints[1:-1] for plan in plans])
        inner = np.r_[useful(self.lattice(center, radius, self.step)), corners]
        ends = [plan.waypoints[-1] for plan in plans]
        self.places, self.inner = np.r_[inner, self._goals(), ends], len(inner)
        self.longest = _POINT_LEG * self.step if short else math.inf
        self.edges = self.legs(inner, self.places, most=self.longest)

    @property
    def axis(self) -> complex:
        return game_axis(self._scenario)

    def turn_time(self, angles: Array) -> Array:
        """The seconds that are lost in turning at a gate."""
        model, still = self._model, np.zeros(np.shape(angles))
        if model.gear is None:
            return still
        axes = from_xy(np.stack([np.cos(angles), np.sin(angles)], -1))
        before, after = (Bearing(k, still, k / model.speed) for k in (axes / axes, axes))
        return model.join_time(before, after, still + self.width)

    def lattice(self, center: complex, radius: float, step: float) -> Places:
        """In the game's own axes, so that turning or mirroring the game changes nothing."""
        steps = np.arange(-math.ceil(radius / step), math.ceil(radius / step) + 1)
        offsets = step * (steps[:, None] + 1j * steps).ravel()
        return np.asarray(center + self.axis * offsets[abs(offsets) <= radius])

    def roomy(self, places: Places) -> Places:
        """Those that are short of the target, and leave room to turn."""
        room = self._scenario.arena.clearance(to_xy(places)) - self._model.margin - self.width
        return places[(room > 0) & (depth_in_target(self._scenario, places) < 0)]

    def legs(
        self, begin: Places, end: Places, forwards: bool = True, most: float = math.inf
    ) -> Edges:
        """Those up to `most` long that clear the walls, and if `forwards`, do not lead far back."""
        scenario, model = self._scenario, self._model
        lengths = abs(end - begin[:, None])
        usable = (lengths > SHORTEST * self.width) & (lengths < most)
        if forwards and scenario.arena.open_plan:
            away = abs(end - self._target) - abs(begin - self._target)[:, None]
            usable &= away < _BACKWARDS * lengths
        tails, heads = np.nonzero(usable)
        a, b = begin[tails], end[heads]
        needed = model.margin + self.width / 2
        inside = scenario.arena.wall_clearance(to_xy(end))[heads] > needed
        clear = inside & scenario.arena.open_plan & (not scenario.arena.obstacles)
        clear[~clear] = self._spaces[1].are_clear(a[~clear], b[~clear], needed)
        speeds = model.speed_along((a + b) / 2, (b - a) / abs(b - a))
        return Edges(tails[clear], heads[clear], (abs(b - a) / speeds)[clear])

    def _goals(self) -> Places:
        """Places just deep enough in the target for a leg to end there."""
        scenario, model = self._scenario, self._model
        depth = min(model.finish + self.width / 4 + model.error, scenario.target.radius / 2)
        rim = self._target + (scenario.target.radius - depth) * self.axis * from_xy(circle(_GOALS))
        if scenario.target.kind == "exit":
            near = self.lattice(
                self._target, scenario.target.radius, scenario.target.radius / _DOOR_STEPS
            )
            depths = depth_in_target(scenario, near)
            outside = -scenario.arena.wall_clearance(to_xy(near))
            near = near[
                (depths > depth) & (outside < depth + scenario.target.radius / _DOOR_DEPTHS)
            ]
            return near[:: len(near) // _GOALS + 1]
        return np.asarray(rim[scenario.arena.clearance(to_xy(rim)) > model.margin])
