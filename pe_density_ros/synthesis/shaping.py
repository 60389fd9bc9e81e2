"""The discrete choices of a robot's course: the route, the number of legs, and their gears."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pe_density_ros.game.geometry import Array, Disc
from pe_density_ros.game.scenario import Loop, Scenario
from pe_density_ros.proof.tracking import Tracking
from pe_density_ros.synthesis.course import Course, along
from pe_density_ros.synthesis.gears import CAREFUL, CURVATURES, USUAL, best_gear
from pe_density_ros.synthesis.optimiser import AMPLE, optimised
from pe_density_ros.synthesis.threat import Threat
from pe_density_ros.synthesis.ways import find_ways

ENOUGH = 1.06
"""A share of the pursuer's speed that leaves a proof room to spare."""

MAX_LEGS = 12

_JOIN_COST = 0.02  # of that share: a stop has to be worth at least this
_SLOWEST = 0.4  # of a straight leg's speed: a gear below this loses to stopping and turning
_GENTLE = 2  # rungs of CURVATURES that are tried at first for three legs or more
_NONE = Course((), np.zeros((0, 2)), np.zeros((0, 3)))


def courses(scenario: Scenario, threat: Threat, poll: Callable[[], None]) -> Iterator[Course]:
    """The best drivable course along each route, the likeliest first."""
    for margin_cost in (USUAL, CAREFUL):
        shaper, drivable = _Shaper(scenario, threat, margin_cost, poll), False
        for route in shaper.routes():
            if (course := shaper.best_along(route)).share >= 0:
                drivable = True
                yield course
        # Smaller margins cost speed, so they pay only if they open a way.
        if drivable and not scenario.arena.obstacles:
            return


@dataclass(frozen=True)
class _Shaper:
    scenario: Scenario
    threat: Threat
    margin_cost: float
    poll: Callable[[], None]

    def routes(self) -> Iterator[Array]:
        """In the open, an arc to each side, away from the pursuer first; else the planner's."""
        scenario, steps = self.scenario, np.linspace(0, 1, 41)[:, None]
        if not scenario.arena.obstacles:
            start = np.array(scenario.evader.start)
            chord = scenario.target.center - start
            left = np.array([-chord[1], chord[0]])
            away = -left if left @ (scenario.pursuer.start - start) > 0 else left
            for side in (away, -away):
                yield start + steps * chord + steps * (1 - steps) * side
        elif gear := self._gear(0):
            for way in find_ways(_as_a_point(scenario, gear), self.poll):
                route = np.r_[way.route(), [scenario.target.center]]
                places = np.linspace(0, len(route) - 1, max(len(route), len(steps)))
                yield np.c_[tuple(np.interp(places, range(len(route)), x) for x in route.T)]

    def best_along(self, route: Array) -> Course:
        """One smooth leg if that will do, and else as few more as pay."""
        best = _NONE
        for count in range(1, MAX_LEGS + 1):
            found, rung = self._one_gear(route, count)
            if count > 1 and 0 <= found.share < ENOUGH:
                found = self._mixed_gears(found, rung)
            if best.share >= 0 and _worth(found) <= _worth(best):
                break
            best = found
            if best.share >= ENOUGH:
                break
        return best

    def _one_gear(self, route: Array, count: int) -> tuple[Course, int]:
        """The best course with the same gear on every leg, and that gear's rung."""
        best, chosen = _NONE, 0
        for rung in range(len(CURVATURES) if count < 3 else _GENTLE):
            if not (gear := self._gear(rung)) or best.share >= 0.95 * AMPLE:
                break
            course = optimised(self.scenario, self.threat, along(route, (gear,) * count), self.poll)
            if _worth(course) > _worth(best):
                best, chosen = course, rung
            elif best.share > 0 and rung > chosen + 1:
                break
        return best, chosen

    def _mixed_gears(self, best: Course, first: int) -> Course:
        """Shift each leg in turn to straighter or more agile gears, for as long as that helps."""
        for index in range(len(best.gears)):
            for change in (-1, 1):
                rung = first + change
                while best.share < ENOUGH and (gear := self._gear(rung)):
                    guess = replace(
                        best, gears=(*best.gears[:index], gear, *best.gears[index + 1 :])
                    )
                    course = optimised(self.scenario, self.threat, guess, self.poll)
                    if _worth(course) <= _worth(best):
                        break
                    best, rung = course, rung + change
                if rung != first + change:
                    break
        return best

    def _gear(self, rung: int) -> Tracking | None:
        if not 0 <= rung < len(CURVATURES):
            return None
        straight, gear = (best_gear(self.scenario, r, self.margin_cost) for r in (0, rung))
        return gear if straight and gear and gear.progress > _SLOWEST * straight.progress else None


def _worth(course: Course) -> float:
    return course.merit - _JOIN_COST * len(course.gears)


def _as_a_point(scenario: Scenario, gear: Tracking) -> Scenario:
    """For the planner: an ideal point with the robot's speed, margins and late start."""
    point = replace(scenario.evader, model="point", robot=None, start_radius=0.0)
    obstacles = tuple(Disc(o.center, o.radius + gear.position) for o in scenario.arena.obstacles)
    late = gear.head_start(gear.longest_turn) * scenario.pursuer.max_speed
    return replace(
        scenario,
        arena=replace(scenario.arena, obstacles=obstacles),
        capture_radius=scenario.capture_radius + gear.position + late,
        evader=replace(point, max_speed=gear.progress),
        loop=Loop(control_rate=1e6),
    )
