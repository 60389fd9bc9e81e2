"""A tree of routes: go to a look, and then have a branch for all that the pursuer can have done.

Branches are added one by one, each for the worst place that is not yet taken up. A branch takes up
as much as its legs allow: one half-plane of the pursuer's places for each leg that needs it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from pe_density_ros.game.geometry import Disc, circle
from pe_density_ros.policy.certificates import MAX_BOUNDS, MAX_BRANCHES
from pe_density_ros.policy.file import MAX_CERTIFICATES
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.looks import Polygon, corners, left_over, look_time, whereabouts
from pe_density_ros.proof.pursuit import Bound, Chase, chases
from pe_density_ros.synthesis.cells import straight_legs
from pe_density_ros.synthesis.deadlines import Timetable
from pe_density_ros.synthesis.evaders import Bearing
from pe_density_ros.synthesis.free_space import Places, dot, from_xy, to_point
from pe_density_ros.synthesis.look_graph import LookGraph
from pe_density_ros.synthesis.look_table import LookTable
from pe_density_ros.synthesis.plan import ENOUGH, Departure, Plan
from pe_density_ros.synthesis.planning import Planning
from pe_density_ros.synthesis.pursuers import Pursuers

_TRIES = (6, 3)  # places for a first look, and for a second
_AFRESH = 0.7  # of the work: after that, a tree that has failed is not begun again elsewhere
_ESTIMATES = 3  # of the fastest pursuer that a look beats
_NEAR_MISS, _JUST_ENOUGH = 0.985, 1.002  # shares of the pursuers' speeds that a plan beats
_MOST_PLANS, _MOST_TABLES = 1500, 90  # for one tree; the second counts the looks after the first
_LEAST_SEED = 0.005  # of the capture radius: the radius of the least that a branch takes up
_SECOND_LOOK = 0.6  # of its lead: the radius that a branch with a look of its own takes up
_AROUND = circle(12) * (1 - 1e-9)  # the normals of the bounds on that disc


class Tree(NamedTuple):
    """A route, and if it ends with a look, the trees that go on from there."""

    legs: list[Certificate]
    branches: Sequence[Tree] = ()


class Branching:
    """Trees with looks at the pursuer that is first on the best of some plans."""

    def __init__(self, planning: Planning, plans: Sequence[Plan]) -> None:
        scenario, best = planning.scenario, plans[0]
        self._planning, self._scenario, self._model = planning, scenario, best.model
        self._watched, pursuer = best.pursuer, planning.pursuers.each[best.pursuer]
        self._center = complex(*pursuer.origin.center)
        self._duration = (
            best.model.head_start + abs(np.diff(best.waypoints)).sum() / best.model.speed
        )
        radius = abs(best.threatened - self._center) + 3 * scenario.capture_radius
        radius += scenario.target.radius + pursuer.top_speed * min(best.share, 1) * self._duration
        self._graph = LookGraph(scenario, best.model, planning.spaces, plans, self._center, radius)
        self._start = Departure.at_start(scenario, best.model)
        self._first: LookTable | None = None
        self._plans_left = self._tables_left = 0

    def fastest(self, slow: float, fast: float) -> float:
        """About the greatest speed between two that one look beats; zero if not even the slow."""
        ahead, behind = self._lead(slow), -math.inf
        if ahead <= 0:
            return 0.0
        for _ in range(_ESTIMATES):
            share = ahead / (ahead - behind) if math.isfinite(behind) else 0.5
            lead = self._lead(speed := slow + share * (fast - slow))
            slow, ahead = (speed, lead) if lead > 0 else (slow, ahead)
            fast, behind = (fast, behind) if lead > 0 else (speed, lead)
        return slow + (fast - slow) * (ahead / (ahead - behind) if math.isfinite(behind) else 0.5)

    def _lead(self, speed: float) -> float:
        return _best_lead(self._first_table(speed), 0)

    def legs(self, speed: float, looks: int) -> list[Certificate]:
        """All the legs of a tree, each before those that it leads to; or none."""
        self._plans_left, self._tables_left = _MOST_PLANS, _MOST_TABLES
        tree = self._looking(self._first_table(speed), None, looks)
        legs = self._flattened(tree, 0) if tree else []
        bounds = max((len(c.pursuits[self._watched].bounds) for c in legs), default=0)
        return legs if len(legs) < MAX_CERTIFICATES and bounds <= MAX_BOUNDS else []

    def _first_table(self, speed: float) -> LookTable:
        if self._first is None or self._first.pursuers.speed != speed:
            self._first = self._table(self._planning.pursuers.with_speed(speed), self._start)
        return self._first

    def _table(self, pursuers: Pursuers, departure: Departure) -> LookTable:
        pursuer, spend = pursuers.each[self._watched], self._planning.budget.spend
        to_go = abs(departure.place - complex(*self._scenario.target.center)) / self._model.speed
        run = pursuer.top_speed * (to_go if pursuer.seen else self._duration)
        parts = self._scenario, self._model, self._graph, pursuers, self._watched, departure
        return LookTable(*parts, (pursuer.seen or pursuer.origin).radius + run, spend)

    def _looking(self, table: LookTable, after: Timetable | None, looks: int) -> Tree | None:
        tried: list[complex] = []
        while len(tried) < _TRIES[after is not None] and self._plans_left > 0:
            if tried and after is None and not self._planning.budget.allows(_AFRESH):
                break
            hopeful = (look for look in table.looks(looks - 1) if look.lead > -looks * table.doubt)
            new = (k for k in hopeful if (abs(k.route[-1] - np.array(tried)) > table.doubt).all())
            if not (look := next(new, None)):
                break
            tried.append(look.route[-1])
            plan = self._planned(look.route, table.pursuers, table.departure, to_look=True)
            if plan is None:
                continue
            trunk = self._timetable(plan, table.pursuers, after)
            legs = trunk.against(table.pursuers)
            if legs and (found := self._covering(table, trunk, legs[-1], looks - 1)):
                return Tree(legs, found)
        return None

    def _covering(
        self, table: LookTable, trunk: Timetable, leg: Certificate, looks: int
    ) -> list[Tree]:
        """Branches for all that the pursuer can have done by the end of the trunk, or none."""
        chase = chases(self._scenario, table.pursuers.speed, leg.pursuits)[self._watched]
        time, departure = look_time(self._scenario, leg), self._departure(trunk)
        whole = [polygon] if (polygon := whereabouts(chase, time)) else []
        found: list[Tree] = []

        def left_by(branches: Iterable[Tree], pieces: list[Polygon]) -> list[Polygon]:
            for branch in branches:
                bounds = branch.legs[0].pursuits[self._watched].bounds
                pieces = left_over(pieces, chase, bounds, time)
            return pieces

        pieces = whole
        while pieces:
            seen = self._worst_place(table, pieces, departure.place)
            branch = self._branch(table, seen, float(time), departure, trunk, looks)
            if branch is None or len(found) == MAX_BRANCHES:
                return []
            found.append(branch)
            pieces = left_by([branch], pieces)
        for branch in found[-2::-1]:  # later ones may have made it needless
            self._planning.budget.poll()
            others = [other for other in found if other is not branch]
            found = found if left_by(others, whole) else others
        return found

    def _branch(
        self,
        table: LookTable,
        seen: complex,
        time: float,
        departure: Departure,
        trunk: Timetable,
        looks: int,
    ) -> Tree | None:
        """One that takes up at least a little all round a place."""
        scenario = self._scenario
        least = 2 * scenario.loop.pose_noise + _LEAST_SEED * scenario.capture_radius

        def within(radius: float) -> Pursuers:
            return table.pursuers.after_look(self._watched, Disc(to_point(seen), radius), time)

        route, lead = table.route(seen, departure.place)
        # Planned against more than it must take up, a branch tends to take up more still.
        radii = {least + max(lead, 0.0), least} if lead > -2 * table.doubt else set()
        for radius in sorted(radii, reverse=True):
            plan = self._planned(route, within(radius), departure, insist=radius == least)
            legs = (
                self._timetable(plan, within(least), trunk).against(within(least)) if plan else None
            )
            if legs:
                return Tree(legs)
        table.add_sample(seen, departure.place, table.cost - table.doubt)
        self._tables_left -= looks
        if not looks or self._tables_left < 0:
            return None
        own = self._table(self._bounded(within(least)), departure)
        lead = _best_lead(own, looks - 1)
        for radius in (max(_SECOND_LOOK * lead, 0.0) + own.doubt, own.doubt / 4):
            own.aim_at(self._bounded(within(least + radius)))
            if lead > -own.doubt / 2 and (tree := self._looking(own, trunk, looks)):
                return tree
        return None

    def _bounded(self, pursuers: Pursuers) -> Pursuers:
        """A branch with a look of its own claims no more than the disc that it was planned for."""
        each, number = list(pursuers), self._watched
        pursuer, scenario = each[number], self._scenario.duels[number]
        assert pursuer.seen
        chase = Chase(number, scenario, pursuer.speed, pursuer.pursuit)
        middle, bounds = complex(*pursuer.seen.center) - self._center, []
        for x, y in _AROUND.tolist():
            run = pursuer.seen_at * float(chase.speed_along(x, y))
            bounds.append(
                Bound(x, y, float(dot(complex(x, y), middle)) + pursuer.seen.radius - run)
            )
        each[number] = replace(pursuer, bounds=tuple(bounds))
        return replace(pursuers, each=tuple(each))

    def _planned(
        self,
        route: Places,
        pursuers: Pursuers,
        departure: Departure,
        to_look: bool = False,
        insist: bool = True,
    ) -> Plan | None:
        self._plans_left -= 1
        if self._plans_left < 0:
            return None
        planner = self._planning.planner(self._model, pursuers, departure, to_look)
        most = _JUST_ENOUGH if to_look else ENOUGH
        plan = planner.polish(route, most)
        if insist and _NEAR_MISS < plan.share < 1:
            plan = max(plan, planner.improve(plan.waypoints, _JUST_ENOUGH), key=lambda k: k.merit)
        return None if plan.lack else plan

    def _timetable(self, plan: Plan, pursuers: Pursuers, after: Timetable | None) -> Timetable:
        legs = straight_legs(self._scenario, plan, pursuers, self._planning.spaces)
        return Timetable(self._scenario, self._model, legs, after)

    def _departure(self, trunk: Timetable) -> Departure:
        leg = trunk.legs[-1]
        gate = leg.certificate.gate
        assert gate
        place, entry = complex(*gate.center), float(self._model.entry_radius(np.array(gate.radius)))
        if self._model.gear is None:
            return Departure(place, trunk.resumed, entry, after_look=True)
        bearing = Bearing(*(np.array([part]) for part in (leg.axis, leg.spread, leg.gradient)))
        return Departure(place, trunk.horizon, entry, True, bearing)

    def _worst_place(self, table: LookTable, pieces: list[Polygon], place: complex) -> complex:
        """Of the pieces' corners, and the table's samples inside them."""
        rings = [corners(piece) for piece in pieces]
        samples = table.samples - self._center
        shapes = np.array([[shapely.Polygon(ring)] for ring in rings])
        inside = shapely.contains_xy(shapes, samples.real, samples.imag).any(0)
        seen = self._center + np.r_[from_xy(np.concatenate(rings)), samples[inside]]
        return complex(seen[table.estimates(seen, place).argmin()])

    def _flattened(self, tree: Tree, first: int) -> list[Certificate]:
        legs = [replace(c, onward=c.onward and first + c.onward) for c in tree.legs]
        last, firsts = len(legs) - 1, []
        for branch in tree.branches:
            firsts.append(first + len(legs))
            legs += self._flattened(branch, firsts[-1])
        if firsts:
            legs[last] = replace(legs[last], branches=tuple(firsts), watched=self._watched)
        return legs


def _best_lead(table: LookTable, later_looks: int) -> float:
    return max((look.lead for look in table.looks(later_looks)), default=-math.inf)
