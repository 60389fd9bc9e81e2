"""The search for a robot's legs, for as fast a pursuer as possible.

Its effort is counted in steps, never in seconds, so an input gives the same result on every run
that stays within the time budget.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pe_density_ros.errors import ProofError
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.sos.solvers import Solver
from pe_density_ros.synthesis import cells
from pe_density_ros.synthesis.course import SHORTEST, Course, entry_radius, schedule
from pe_density_ros.synthesis.deadlines import Unproved, prove_route
from pe_density_ros.synthesis.gears import CAREFUL, USUAL, best_gear
from pe_density_ros.synthesis.search import Result
from pe_density_ros.synthesis.shaping import ENOUGH, courses
from pe_density_ros.synthesis.threat import Threat
from pe_density_ros.synthesis.watch import Watch

DEGREES = (6, 10)

_NEARLY = 0.98  # a proof can do a little better than its course's estimate
_BACK_OFF = (0.985, 0.95, 0.8, 0.5, 0.0)  # of the share of the pursuer's speed that a course beats
_SLACK = 1.04  # on a run's time, for a deadline that a polynomial can follow
_JOIN_SLACK = 1.0  # rad
_MOST_BONUS = 0.5  # of a run's time: the latest that it may be for the sake of a wider region

Legs = tuple[Certificate, ...]


class Driving:
    def __init__(
        self, scenario: Scenario, degree: int | None, solver: Solver, watch: Watch
    ) -> None:
        self.scenario, self.solver, self.watch = scenario, solver, watch
        self.degrees = (degree,) if degree else DEGREES
        self.threat = Threat.at_start(scenario, scenario.pursuer.max_speed)
        self.tightest = "wall"

    def run(self, ceiling: float) -> Iterator[Result]:
        """Ever better results. No share of the pursuer's speed above `ceiling` is tried.

        Raises ProofError if the robot, its loop or its start leave no room for any proof.
        """
        self._require_room()
        self.watch.report(0.05, "shaping a course")
        legs = self._from_nearby() if ceiling >= 1 else ()
        found: list[Course] = []
        for course in () if legs else courses(self.scenario, self.threat, self.watch.poll):
            if course.share >= ENOUGH and ceiling >= 1 and (legs := self._proved(course, 1.0)):
                break
            found = sorted([*found, course], key=lambda each: -each.share)[:2]
            if found[0] is course and len(course.gears) == 1:
                # Something to keep if the search is cut short.
                yield Result(tuple(cells.legs(self.scenario, self.threat, course, False)), None)
        for course in found if ceiling >= 1 else ():
            if not legs and _NEARLY <= course.share < ENOUGH:
                legs = self._proved(course, 1.0)
        if legs:
            yield Result(legs, self.threat.speed)
            return

        tightest = "capture" if found and found[0].share < 1 else self.tightest
        for factor in _BACK_OFF if self.threat.speed else ():
            for course in found:
                share = factor * min(found[0].share, ceiling, 1.0)
                if share <= course.share and (legs := self._proved(course, share)):
                    yield Result(legs, share * self.threat.speed, tightest)
                    return
        yield Result((), None, tightest)

    def _require_room(self) -> None:
        scenario, gear = self.scenario, best_gear(self.scenario, 0, CAREFUL)
        if gear is None:
            raise ProofError(
                "the loop is too slow or too noisy for this robot: see loop.delay, "
                "loop.control_rate and loop.heading_noise"
            )
        if scenario.target.radius <= gear.finish:
            raise ProofError(
                f"target.radius is no larger than its margin of {gear.finish:.3g} m, which "
                "loop.delay and loop.pose_noise set"
            )
        needed = entry_radius(scenario, (gear,), 0) + gear.position
        if (room := float(scenario.arena.clearance(scenario.evader.start))) <= needed:
            raise ProofError(
                f"evader.start is {room:.3g} m from a wall or an obstacle, and needs more than "
                f"{needed:.3g} m with evader.start_radius and the margins"
            )

    def _from_nearby(self) -> Legs:
        """A start by the target leaves no room for a fan, and needs none."""
        scenario, target = self.scenario, self.scenario.target
        if not (gear := best_gear(scenario, 0, USUAL)):
            return ()
        radius, away = (
            entry_radius(scenario, (gear,), 0),
            math.dist(scenario.evader.start, target.center),
        )
        if away > target.radius + SHORTEST * radius:
            return ()
        leg = cells.radial_leg(scenario, self.threat, gear)
        horizon = (
            gear.head_start(gear.half_turn) + 2 * (away + radius + target.radius) / gear.progress
        )
        return self._attempt(self.threat, [leg], self.degrees, horizon) if leg else ()

    def _proved(self, course: Course, share: float) -> Legs:
        """With time to spare the cells are made wide, and thin only if that cannot be proved."""
        scenario = self.scenario
        self.watch.report(0.5, f"proving {share:.0%} of the pursuer's speed")
        threat = Threat.at_start(scenario, share * scenario.pursuer.max_speed)
        paths = schedule(scenario, course)
        arrival = float(paths[-1].times.max())
        lead = min(
            (threat.time(leg.points, scenario.capture_radius + gear.position) - leg.times).min()
            for gear, leg in zip(course.gears, paths)
        )
        horizon = _SLACK * arrival + float(np.clip(lead, 0, _MOST_BONUS * arrival))
        # The check bounds the angle at a join less sharply than the course does.
        horizon += sum(_JOIN_SLACK / gear.gear.spin for gear in course.gears[1:])
        legs: Legs = ()
        if course.share >= ENOUGH * share:
            legs = self._attempt(
                threat, cells.legs(scenario, threat, course, True), self.degrees[:1], horizon
            )
        return legs or self._attempt(
            threat, cells.legs(scenario, threat, course, False), self.degrees, horizon
        )

    def _attempt(
        self, threat: Threat, legs: list[Certificate], degrees: tuple[int, ...], horizon: float
    ) -> Legs:
        for degree in degrees:
            try:
                return prove_route(self.scenario, threat.speed, legs, horizon, degree, self.solver)
            except Unproved as failure:
                self.tightest = str(failure)
            if self.tightest not in ("start", "precision"):  # the others do not hold the deadline
                break
        return ()
