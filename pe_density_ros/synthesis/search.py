"""The search for legs from the start discs, against as fast a pursuer as possible.

Its work is counted in steps, never in seconds, so an input gives the same result on every run
that stays within the time budget.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

from pe_density_ros.errors import ProofError
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.braking import braking_fault
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.joins import check_joins
from pe_density_ros.settings import Settings
from pe_density_ros.sos.solvers import Solver
from pe_density_ros.synthesis import advice, steering
from pe_density_ros.synthesis.advice import Obstruction
from pe_density_ros.synthesis.branches import Branching
from pe_density_ros.synthesis.budget import Budget
from pe_density_ros.synthesis.cells import straight_legs
from pe_density_ros.synthesis.curved_leg import curved_leg
from pe_density_ros.synthesis.curves import Curve, best_curve
from pe_density_ros.synthesis.deadlines import Timetable
from pe_density_ros.synthesis.evaders import EvaderModel, SteeredModel
from pe_density_ros.synthesis.plan import ENOUGH, Plan
from pe_density_ros.synthesis.planning import Planning
from pe_density_ros.synthesis.programs import Unproved, confirmed, solve_deadline
from pe_density_ros.synthesis.radial import radial_leg

_WIDTHS = (0.3, 0.15, 0.07)  # of its length: a leg's spread to each side, with time to spare
_NEARLY = 0.97  # a proof can do a little better than its plan's estimate
_BISECTIONS = 12
_KEPT = 3  # plans that are worth a proof for a slower pursuer
_CURVES = 2  # plans that are also tried as a curve
_DEGREES = (6, 10)  # of a deadline that the solver finds
_BACK_OFF = (0.985, 0.95)  # of the share of the pursuer's speed that a curve seems to beat
_SLACK = 1.04  # on a curve's time, for a deadline that a polynomial can follow
_LEAST_GAIN, _MOST_GAIN = 1.02, 4.0  # on the speed that one route beats: worth a look, and possible
_SECOND_GAIN = 1.12  # on the speed that one look beats: the most that is tried with two
_NEARBY = 4.0  # start radii from the target, within which a fan has little room to close
# Shares of the work (see `budget`) up to which a tree is searched for, at the speed asked for.
# Nothing tells early whether a tree with two looks will close, so one that grows goes on.
_FOR_A_LOOK, _FOR_TWO_LOOKS = 0.7, 6.0
# Shares of the speed that a look seems to beat, and of the work: bold tries leave safe ones some.
_LOOK_BACK_OFF = {0.99: 0.4, 0.975: 0.45, 0.955: 0.5, 0.92: 0.9, 0.86: 1.0}
_CHECK_WORK, _SOLVE_WORK = 0.015, 0.7  # for one leg

Legs = tuple[Certificate, ...]


@dataclass(frozen=True)
class Result:
    """Certificates that passed the exact check for `speed`, or with None, a mere best effort."""

    certificates: Legs
    speed: float | None
    obstruction: Obstruction | None = None  # what stopped the search short


class Search:
    def __init__(
        self,
        scenario: Scenario,
        settings: Settings,
        solver: Solver,
        budget: Budget,
        planning: Planning | None = None,
    ) -> None:
        """Raises ProofError if the evader, its loop or its start leave no room for any proof."""
        self._scenario, self._solver, self._budget = scenario, solver, budget
        self._degree, self._looks = settings.degree, settings.looks
        self._planning = planning or Planning(scenario, budget)
        self._timetables: dict[tuple[int, float], Timetable] = {}
        self._failure = ""

    def run(self, ceiling: float) -> Iterator[Result]:
        """Ever better results. No share of the pursuer's speed above `ceiling` is tried."""
        scenario, planning = self._scenario, self._planning
        wanted = scenario.fastest_pursuer
        plans: list[Plan] = []
        curves: list[Curve] = []
        for plan in planning.plans(ceiling):
            least = _NEARLY if isinstance(plan.model, SteeredModel) else 0.0  # a solver is slow
            hopeful = not plan.lack and plan.share >= least and ceiling >= 1
            legs = self._straight(plan, wanted) if hopeful else ()
            if not legs and (curve := self._curve_for(plan, plans)):
                curves.append(curve)
                legs = (
                    self._curved(curve, wanted) if curve.share >= _NEARLY and ceiling >= 1 else ()
                )
            if legs:
                yield Result(legs, wanted)
                return
            plans.append(plan)
            if len(plans) == 1:  # something to keep if the search is cut short
                shaped = straight_legs(scenario, plan, planning.pursuers, planning.spaces)
                yield Result(tuple(leg.certificate for leg in shaped), None)
            if not self._budget.allows(1.0, self._budget.work / len(plans)):
                break
        if ceiling >= 1 and (legs := self._from_nearby()):
            yield Result(legs, wanted)
            return
        plans.sort(key=lambda plan: plan.merit, reverse=True)
        yield from self._second_best(plans, curves, min(ceiling, 1.0))

    def _second_best(self, plans: list[Plan], curves: list[Curve], most: float) -> Iterator[Result]:
        """When none of the plans, the best first, is proved at the speed asked for."""
        yield (result := self._for_a_slower_pursuer(plans, curves, most))
        usable = [plan for plan in plans if not plan.lack]
        if (
            result.speed
            and self._looks
            and usable
            and not isinstance(usable[0].model, SteeredModel)
        ):
            yield from self._with_looks(Branching(self._planning, usable), result, most)

    def _with_looks(self, branching: Branching, single: Result, most: float) -> Iterator[Result]:
        """For a game that no single route wins: at the speed asked for, or else at the greatest."""
        wanted, slow = self._scenario.fastest_pursuer, single.speed or 0.0
        fast = min(most * wanted, _MOST_GAIN * slow)
        self._budget.report(0.65, "planning a look")
        if fast == wanted and (legs := self._tree(branching, wanted, 1, _FOR_A_LOOK)):
            yield Result(legs, wanted)
            return
        self._budget.report(0.7, "planning a look at a slower pursuer")
        limit = 0.0
        with self._budget.up_to(1.0):
            limit = branching.fastest(_LEAST_GAIN * slow, fast)
        for factor, share in _LOOK_BACK_OFF.items():
            speed = _three_figures(factor * limit)
            worth_it = _LEAST_GAIN * slow < speed < wanted
            if worth_it and (legs := self._tree(branching, speed, 1, share)):
                yield replace(single, certificates=legs, speed=(slow := speed))
                break
        near = fast == wanted < _SECOND_GAIN * max(slow, limit)
        if self._looks > 1 and near and self._budget.allows(1.0):
            self._budget.report(0.75, "planning two looks")
            share = _FOR_TWO_LOOKS if self._scenario.arena.open_plan else 1.0
            if legs := self._tree(branching, wanted, 2, share):
                yield Result(legs, wanted)

    def _tree(self, branching: Branching, speed: float, looks: int, share: float) -> Legs:
        """It is given up once that `share` of all the work is done."""
        legs: list[Certificate] = []
        with contextlib.suppress(Unproved, ProofError):
            if self._budget.allows(share):
                with self._budget.up_to(share):
                    legs = branching.legs(speed, looks)
            return self._checked(legs, speed)
        return ()

    def _for_a_slower_pursuer(self, plans: list[Plan], curves: list[Curve], most: float) -> Result:
        wanted, planning = self._scenario.fastest_pursuer, self._planning
        usable = [plan for plan in plans if not plan.lack and plan.share > 0][:_KEPT]
        attempts: list[tuple[float, Callable[[float], Legs]]] = []
        for plan in usable:
            attempts.append((self._fastest(plan, most * wanted), partial(self._straight, plan)))
            enough = attempts[-1][0] >= 0 and isinstance(plan.model, SteeredModel)
            if enough or not self._budget.allows(1.0):
                break
        for curve, factor in product(curves, _BACK_OFF):
            speed = _three_figures(factor * min(curve.share, most) * wanted)
            attempts.append((speed, partial(self._curved, curve)))
        for speed, attempt in sorted(attempts, key=lambda each: -each[0]):
            if 0 <= speed < wanted and (legs := attempt(speed)):
                return Result(legs, speed, advice.outrun(planning, plans[0]))
        return Result((), None, advice.obstruction(planning, plans[:1], self._failure))

    def _curve_for(self, plan: Plan, earlier: list[Plan]) -> Curve | None:
        """A robot in the open may do better by going round a bend than by stopping there."""
        scenario, planning = self._scenario, self._planning
        first = plan.model is planning.models[0] and len(earlier) < _CURVES
        if not (first and plan.model.gear and scenario.arena.open_plan):
            return None
        self._budget.report(0.4, "shaping a curve")
        return best_curve(scenario, planning.pursuers, plan.waypoints, self._budget.poll)

    def _curved(self, curve: Curve, speed: float) -> Legs:
        pursuers = self._planning.pursuers.with_speed(speed)
        leg = curved_leg(self._scenario, curve, pursuers)
        return self._solved(replace(leg, horizon=_SLACK * curve.time), curve.model, speed)

    def _solved(self, leg: Certificate, model: EvaderModel, speed: float) -> Legs:
        """One leg from the start to the target, with a deadline that the solver finds."""
        self._budget.report(0.6, f"solving for {speed:.3g} m/s")
        for degree in (self._degree,) if self._degree else _DEGREES:
            self._budget.spend(_SOLVE_WORK)
            try:
                found = solve_deadline(
                    self._scenario, speed, replace(leg, opening=0.0), degree, self._solver
                )
                if (found.opening or 0.0) >= model.head_start:
                    return self._checked([found], speed)
            except Unproved as failure:
                if str(failure) != "precision":  # the others do not depend on the deadline
                    break
        return ()

    def _timetable(self, plan: Plan, width: float) -> Timetable:
        scenario, planning = self._scenario, self._planning
        if (id(plan), width) not in self._timetables:
            legs = straight_legs(scenario, plan, planning.pursuers, planning.spaces, width)
            if isinstance(plan.model, SteeredModel):
                degrees = (self._degree,) if self._degree else steering.DEGREES
                legs = [steering.steered(scenario, leg, degrees, self._solver) for leg in legs]
                self._budget.spend(_SOLVE_WORK * len(legs))
            self._timetables[id(plan), width] = Timetable(scenario, plan.model, legs)
        return self._timetables[id(plan), width]

    def _straight(self, plan: Plan, speed: float) -> Legs:
        """With time to spare the cells are made wide, and thin only if that cannot be proved."""
        self._budget.report(0.6, f"proving {len(plan.waypoints) - 1} legs for {speed:.3g} m/s")
        pursuers = self._planning.pursuers.with_speed(speed)
        roomy = plan.share * self._scenario.fastest_pursuer >= ENOUGH * speed
        for width in (
            *(_WIDTHS if roomy and not isinstance(plan.model, SteeredModel) else ()),
            0.0,
        ):
            try:
                if legs := self._timetable(plan, width).against(pursuers):
                    return self._checked(legs, speed)
            except Unproved as failure:
                self._failure = str(failure)
        return ()

    def _checked(self, legs: list[Certificate], speed: float) -> Legs:
        return checked(self._scenario, speed, legs, self._solver, self._budget)

    def _fastest(self, plan: Plan, most: float) -> float:
        """The fastest pursuer that a plan's deadlines beat, to three figures; −1 for none."""
        try:
            timetable = self._timetable(plan, 0.0)
        except Unproved as failure:
            self._failure = str(failure)
            return -1.0

        def beats(speed: float) -> bool:
            self._budget.poll()
            return bool(timetable.against(self._planning.pursuers.with_speed(speed)))

        low, high = 0.0, min(most, 2 * plan.share * self._scenario.fastest_pursuer)
        if not beats(low):
            return -1.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if beats(middle) else (low, middle)
        return _three_figures(low)

    def _from_nearby(self) -> Legs:
        """A start by the target leaves no room for a fan, and needs none."""
        scenario, model = self._scenario, self._planning.models[0]
        pursuers = self._planning.pursuers
        away = float(scenario.target.distance(scenario.evader.start))
        if away > _NEARBY * model.start_radius:
            return ()
        if not (leg := radial_leg(scenario, model, pursuers, self._solver)):
            return ()
        run = 2 * (abs(away) + model.start_radius + scenario.target.radius) / model.speed
        return self._solved(replace(leg, horizon=2 * model.head_start + run), model, pursuers.speed)


def checked(
    scenario: Scenario, speed: float, legs: list[Certificate], solver: Solver, budget: Budget
) -> Legs:
    """The legs with their evidence, once all pass the exact check. Raises Unproved."""
    done: list[Certificate] = []
    if any(braking_fault(scenario, leg) for leg in legs):
        raise Unproved("braking")
    for leg in legs:
        budget.spend(_CHECK_WORK)
        # All legs make the same claims about the pursuer's velocity.
        shared = {k: v for c in done[:1] for k, v in c.evidence.items() if k.startswith("pursuit")}
        leg = replace(leg, evidence={**leg.evidence, **shared})
        done.append(confirmed(scenario, speed, leg, solver))
    try:
        check_joins(scenario, speed, done)
    except ProofError as error:
        raise Unproved("precision") from error
    return tuple(done)


def _three_figures(speed: float) -> float:
    """Rounded down."""
    digits = 2 - math.floor(math.log10(speed or 1.0))
    return round(math.floor(speed * 10.0**digits) / 10.0**digits, digits)
