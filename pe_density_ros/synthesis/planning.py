"""The plans worth trying, the likeliest first: each way past the pursuer, in each gear."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.synthesis.appraisal import Appraiser
from pe_density_ros.synthesis.budget import Budget
from pe_density_ros.synthesis.evaders import (
    EvaderModel,
    ParallelModel,
    PointModel,
    RobotModel,
    SteeredModel,
)
from pe_density_ros.synthesis.free_space import FreeSpace, to_xy
from pe_density_ros.synthesis.gears import best_gears
from pe_density_ros.synthesis.plan import AMPLE, Departure, Plan
from pe_density_ros.synthesis.pursuers import Pursuers
from pe_density_ros.synthesis.roadmap import Roadmap, Route
from pe_density_ros.synthesis.waypoints import Planner

_TAPERS = (6.0, 20.0)  # of a point's legs
_ROUGH = 0.05  # of the smallest radius: a pose error at which it matters that legs are wider
_WAYS = 3  # routes that are tried for each model
_WORSE = 0.85  # of the best share so far: a route that promises less is not worth a plan
_WORTH_A_SECOND_GO = 0.65  # of the share that is of use
_ALIKE = 0.003  # of a share
_COARSER = 0.98  # on the share in a larger window, whose roadmap is less exact
_PAD, _GROWTH = 0.6, 3.0  # of the distance to go: the first window's margin, and each next one's
_MOST = 0.4  # of the arena's area: a larger window is made the whole arena
_THREAT = 1.6  # times its speed, a pursuer that gets to the quickest route in time is a threat
_DETOUR = 3.0  # times the quickest route's time, for which the pursuer's clock has to run
_SECTION = np.linspace(0, 1, 200) ** 2  # of the arena's width: places across a route
_OFF_THE_ENDS = (0.1, 0.9)  # of a leg: at the target or the start, every route would be cut
_LEG_SAMPLES = 200  # at which to look for its narrowest place, for the advice and the next route
_HOPELESS = 0.5  # of the margin: a gap with less room is not worth a plan
_SAME_PLACE = 0.1  # of a route's length


class CrampedStart(ProofError):
    """The start has `room` from a wall beyond the `footprint`, and needs more than `needed`."""

    def __init__(self, room: float, needed: float, footprint: float = 0.0) -> None:
        body = f"evader.footprint ({footprint:g} m), " * (footprint > 0)
        super().__init__(
            f"evader.start is {room + footprint:.3g} m from a wall or an obstacle, and needs more "
            f"than {needed + footprint:.3g} m with {body}evader.start_radius and the margins"
        )
        self.lack = needed - room


class Planning:
    def __init__(
        self, scenario: Scenario, budget: Budget, given: Sequence[EvaderModel] | None = None
    ) -> None:
        """Raises ProofError if the evader, its loop or its start leave no room for any proof.

        The `given` models take the place of the usual ones.
        """
        self.scenario, self.budget = scenario, budget
        self.pursuers = Pursuers.at_start(scenario, scenario.fastest_pursuer)
        self.models = _fitting(scenario, list(given or models(scenario)))
        inside = leaving = FreeSpace(scenario, None, budget.spend)
        if scenario.target.kind == "exit":
            leaving = FreeSpace(scenario, scenario.target, budget.spend)
        self.spaces = inside, leaving

    def planner(
        self,
        model: EvaderModel,
        pursuers: Pursuers | None = None,
        departure: Departure | None = None,
        to_look: bool = False,
    ) -> Planner:
        parts = self.scenario, model, pursuers or self.pursuers, self.spaces, self.budget.spend
        return Planner(Appraiser(*parts, departure, to_look), self.is_hopeless)

    def is_hopeless(self, plan: Plan) -> bool:
        """Never, as even a poor plan may be proved for a slower pursuer, or measure a gap."""
        return False

    def first_place_lost(self, plan: Plan) -> tuple[complex, float, int]:
        """See `Appraiser.first_place_lost`."""
        parts = self.scenario, plan.model, self.pursuers, self.spaces, self.budget.spend
        return Appraiser(*parts).first_place_lost(plan)

    def plans(self, ceiling: float) -> Iterator[Plan]:
        """No share of the pursuer's speed above `ceiling` is of use, unless that is 1."""
        self.budget.report(0.05, "planning a route")
        most = AMPLE if ceiling >= 1 else ceiling
        found: list[Plan] = []
        roadmap = self._roadmap(most)
        for model in self.models:
            for plan in self._plans_for(model, roadmap, most, found):
                found.append(plan)
                yield plan
        if not found:
            yield from self._last_resort(roadmap)

    def _last_resort(self, roadmap: Roadmap) -> Iterator[Plan]:
        """With no route that is wide enough and clear of the pursuers.

        The roadmap runs through the middle of each gap. So if its widest route is far too narrow,
        moving the waypoints would only take time.
        """
        model = self.models[-1]
        if route := roadmap.widest_route(model):
            planner, places = self.planner(model), route.places
            room = self.spaces[1].room_along(places[:-1], places[1:], model.margin)
            room[[0, -1]] = math.inf  # the ends may be mended by a creep, or by another end
            if room[worst := int(room.argmin())] < _HOPELESS * model.margin:
                yield planner.through_gap(places, worst, float(model.margin - room[worst]))
            else:
                yield planner.plan(places, 0.0)

    def _plans_for(
        self, model: EvaderModel, roadmap: Roadmap, most: float, found: list[Plan]
    ) -> Iterator[Plan]:
        """`found` grows as this goes on. Its likeliest plan is taken up again at the end."""
        planner = self.planner(model)
        roadmap.reopen()
        for _ in range(_WAYS):
            best = max((plan.share for plan in found if not plan.lack), default=-math.inf)
            route = roadmap.best_route(model, self.pursuers, most)
            if route is None or route.share < _WORSE * best:
                break
            self.budget.report(0.3, "placing the waypoints")
            plan = planner.plan(route.places, most)
            if any(_alike(plan, other) for other in found):
                break
            yield plan
            roadmap.close(*self._section(plan))
        # What a plan lacks may be made up by smaller margins, or by a second go.
        if close := [plan for plan in found if plan.lack <= plan.model.margin / 2]:
            likeliest = max(close, key=lambda plan: plan.share)
            if likeliest.share > _WORTH_A_SECOND_GO * most or model is self.models[-1]:
                yield planner.improve(likeliest.waypoints, most)

    def _roadmap(self, most: float) -> Roadmap:
        """In the smallest window that has a good route, or else the best."""
        ample = max(2 * model.margin + 4 * model.start_radius for model in self.models)
        found: list[tuple[float, Roadmap]] = []
        for low, high in self._windows():
            self.budget.poll()
            roadmap = Roadmap(self.scenario, self.spaces[1], low, high, ample)
            route = self._best_route(roadmap, most)
            share = (route.share if route else -1.0) * (_COARSER if found else 1.0)
            if share >= _COARSER * most:
                return roadmap
            found.append((share, roadmap))
        return max(reversed(found), key=lambda each: each[0])[1]

    def _best_route(self, roadmap: Roadmap, most: float) -> Route | None:
        """Walls hinder the pursuers that threaten the quickest route; or if need be, all."""
        scenario, model = self.scenario, self.models[0]
        if scenario.arena.open_plan or not (quickest := roadmap.widest_route(self.models[-1])):
            return roadmap.best_route(model, self.pursuers, most)
        run = np.cumsum(abs(np.diff(quickest.places, prepend=quickest.places[0])))
        times, seconds = quickest.time * run / run[-1], _DETOUR * quickest.time
        leads = self.pursuers.leads(to_xy(quickest.places), times, scenario.capture_radius, _THREAT)
        near = np.flatnonzero(leads.min(1) < scenario.capture_radius).tolist()
        self.pursuers = self.pursuers.round_walls(seconds, near)
        route = roadmap.best_route(model, self.pursuers, most)
        if len(near) < len(leads) and not (route and route.share >= most):
            self.pursuers = self.pursuers.round_walls(seconds, range(len(leads)))
            route = roadmap.best_route(model, self.pursuers, most)
        return route

    def _windows(self) -> Iterator[tuple[Array, Array]]:
        scenario, (low, high) = self.scenario, self.scenario.arena.bounds
        ends = np.array([scenario.evader.start, scenario.target.center])
        pad = _PAD * math.dist(*ends) + scenario.target.radius
        pad += 2 * (scenario.capture_radius + self.models[0].start_radius + self.models[0].margin)
        while True:
            near = np.maximum(ends.min(0) - pad, low), np.minimum(ends.max(0) + pad, high)
            if (near[1] - near[0]).prod() > _MOST * (high - low).prod():
                break
            yield near
            pad *= _GROWTH
        yield low, high

    def _section(self, plan: Plan) -> tuple[complex, complex]:
        """A line across the route where it is worst, up to a wall or the pursuer on each side."""
        scenario, leg = self.scenario, plan.narrowest if plan.lack else plan.tightest
        begin, end = plan.waypoints[leg : leg + 2]
        middle = self.narrowest_place(plan) if plan.lack else plan.threatened
        along = np.clip(((middle - begin) / (end - begin)).real, *_OFF_THE_ENDS)
        middle, ends = begin + along * (end - begin), []
        for side in (1j, -1j):
            places = (
                middle
                + side * (end - begin) / abs(end - begin) * 3 * scenario.arena.size * _SECTION
            )
            blocked = self.spaces[0].room_along(np.full(len(places), middle), places, 1.0) < 0
            ends.append(complex(places[np.r_[blocked[:-1], True].argmax() or 1]))
        if not plan.lack and scenario.arena.open_plan:  # close one side of the pursuer
            origin = complex(*self.pursuers.each[plan.pursuer].origin.center)
            return origin, origin + (middle - origin) / abs(
                middle - origin
            ) * 3 * scenario.arena.size
        return ends[0], ends[1]

    def narrowest_place(self, plan: Plan) -> complex:
        begin, end = plan.waypoints[plan.narrowest : plan.narrowest + 2]
        places = np.linspace(begin, end, _LEG_SAMPLES)
        width = float(plan.model.entry_radius(plan.model.end_width(np.zeros(()))))
        room = self.scenario.arena.clearance(to_xy(places)) - np.linspace(width, 0, len(places))
        return complex(places[room.argmin()])


def _alike(a: Plan, b: Plan) -> bool:
    """Whether another route has led back to the same plan."""
    same_worth = abs(a.share - b.share) < _ALIKE * abs(a.share) and bool(a.lack) == bool(b.lack)
    return (
        a.model is b.model
        and same_worth
        and abs(a.threatened - b.threatened) < _SAME_PLACE * abs(np.diff(a.waypoints)).sum()
    )


def models(scenario: Scenario) -> list[EvaderModel]:
    """The ways in which the evader may move, the likeliest first."""
    if scenario.evader.robot:
        return [RobotModel(scenario, gear) for gear in best_gears(scenario)]
    if scenario.evader.dynamics.is_integrator:
        parallel = ParallelModel(scenario)
        rough = parallel.error > _ROUGH * min(scenario.capture_radius, scenario.target.radius)
        return [*(PointModel(scenario, taper) for taper in _TAPERS), *[parallel] * rough]
    return [SteeredModel(scenario)]


def _fitting(scenario: Scenario, found: list[EvaderModel]) -> list[EvaderModel]:
    """Those whose margins fit the target and the start."""
    if not found:
        raise ProofError(
            "the loop is too slow or too noisy for this robot: see loop.delay, "
            "loop.control_rate and loop.heading_noise"
        )
    finish = min(model.least_target for model in found)
    found = [model for model in found if model.least_target < scenario.target.radius]
    if not found:
        raise ProofError(
            f"target.radius is no larger than its margin of {finish:.3g} m, which "
            "loop.control_rate, loop.delay and loop.pose_noise set"
        )
    room = float(scenario.arena.clearance(scenario.evader.start))
    needed = min(model.start_radius + model.margin for model in found)
    if room <= needed:
        arena, start = scenario.arena, np.array(scenario.evader.start)
        to_map = float(arena.map.round_free.clearance(start)) if arena.map else math.inf
        by_map = math.isclose(to_map, room + arena.footprint)  # a drawn wall bounds the centre
        raise CrampedStart(room, needed, arena.footprint * by_map)
    return [model for model in found if model.start_radius + model.margin < room]
