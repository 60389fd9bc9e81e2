"""The plans worth trying for a clicked goal: only those that may beat the pursuers as they are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from pe_density_ros.game.scenario import Scenario
from pe_density_ros.synthesis.budget import Budget
from pe_density_ros.synthesis.evaders import EvaderModel
from pe_density_ros.synthesis.plan import Plan
from pe_density_ros.synthesis.planning import Planning
from pe_density_ros.synthesis.roadmap import Roadmap

# Shares of the pursuers' speeds. Placing waypoints takes seconds among walls, and seldom adds more
# than a tenth to what a route promises. In the open it is quick, and a curve or a look adds more.
_LEAST_AMONG_WALLS, _LEAST_IN_THE_OPEN = 0.8, 0.5
_NEAR_MISS = 0.9  # worth another way, another gear or a second go
_NEW_WAY = 1.1  # times the share of all routes so far: a precise gear has found a gap
_MOST_LACK = 1 / 3  # of the margin: the short steps of the later rounds do not make up more
_WAYS = 2  # routes that are tried for each model


class GoalPlanning(Planning):
    """`outline` is the first route that was not worth a plan, if there was one."""

    def __init__(
        self, scenario: Scenario, budget: Budget, given: Sequence[EvaderModel] | None = None
    ) -> None:
        super().__init__(scenario, budget, given)
        self.least_share = _LEAST_IN_THE_OPEN if scenario.arena.open_plan else _LEAST_AMONG_WALLS
        self.outline: Plan | None = None
        self._promised = 0.0  # the greatest share of a route so far

    def is_hopeless(self, plan: Plan) -> bool:
        return plan.share < self.least_share or plan.lack > _MOST_LACK * plan.model.margin

    def can_turn_at_start(self, model: EvaderModel) -> bool:
        """Whether the start has the room that a join between two legs needs."""
        needed = model.margin + model.entry_radius(model.end_width(np.zeros(())))
        return bool(self.scenario.arena.clearance(self.scenario.evader.start) > needed)

    def has_room_for(self, model: EvaderModel) -> bool:
        """After `plans`: whether some way to the target is wide enough for another model."""
        self._last_roadmap.reopen()
        if (route := self._last_roadmap.widest_route(model)) is None:
            return False
        room = self.spaces[1].room_along(route.places[:-1], route.places[1:], 2 * model.margin)
        return bool(room.min() >= model.margin)

    def _roadmap(self, most: float) -> Roadmap:
        self._last_roadmap = super()._roadmap(most)
        return self._last_roadmap

    def _plans_for(
        self, model: EvaderModel, roadmap: Roadmap, most: float, found: list[Plan]
    ) -> Iterator[Plan]:
        planner, least = self.planner(model), self.least_share
        if found and all(plan.share < _NEAR_MISS for plan in found):
            least = min(max(least, _NEW_WAY * self._promised), most)
        roadmap.reopen()
        for _ in range(_WAYS):
            if (route := roadmap.best_route(model, self.pursuers, most)) is None:
                break
            if route.share < least:
                self.outline = self.outline or planner.outline(route.places)
                break
            self.budget.report(0.3, "placing the waypoints")
            self._promised, least = max(self._promised, route.share), _NEAR_MISS
            yield (plan := planner.plan(route.places, most))
            roadmap.close(*self._section(plan))
        close = [p for p in found if p.lack <= p.model.margin / 2 and p.share >= _NEAR_MISS]
        if close and model is self.models[-1]:
            yield planner.improve(max(close, key=lambda plan: plan.merit).waypoints, most)

    def _last_resort(self, roadmap: Roadmap) -> Iterator[Plan]:
        if self.outline is None:
            yield from super()._last_resort(roadmap)
