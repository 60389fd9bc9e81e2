"""The search for a clicked goal. It tries only the game as asked, so that a failure comes soon.

The robot starts wherever it last stopped, which may be beside a wall.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator

from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.settings import Settings
from pe_density_ros.sos.solvers import Solver
from pe_density_ros.synthesis import goal_advice
from pe_density_ros.synthesis.branches import Branching
from pe_density_ros.synthesis.budget import Budget
from pe_density_ros.synthesis.creep import Creep, find_creep
from pe_density_ros.synthesis.curves import Curve
from pe_density_ros.synthesis.evaders import EvaderModel, RobotModel, SteeredModel
from pe_density_ros.synthesis.gears import slow_gears
from pe_density_ros.synthesis.goal_planning import GoalPlanning
from pe_density_ros.synthesis.plan import Plan
from pe_density_ros.synthesis.planning import CrampedStart, models
from pe_density_ros.synthesis.search import Legs, Result, Search, checked

_Fits = Callable[[EvaderModel], bool]  # whether a model may have the room that others lacked


def search_for_goal(
    scenario: Scenario, settings: Settings, solver: Solver, budget: Budget, latency: float = 0.0
) -> Iterator[Result]:
    """As `Search.run`. Raises ProofError if the loop or the target leave no room for any proof.

    The pursuers are given `latency` seconds to move before the evader may set off.
    """

    def delayed(model: EvaderModel) -> EvaderModel:
        model.head_start += latency
        return model

    fits = yield from _search(
        scenario, [*map(delayed, models(scenario))], settings, solver, budget, latency
    )
    if not (fits and scenario.evader.robot):
        return
    # The whole way at half speed, for a door, a goal or a start that is a little too tight.
    for slow in filter(fits, (RobotModel(scenario, gear) for gear in slow_gears(scenario)[:1])):
        yield from _search(scenario, [delayed(slow)], settings, solver, budget, latency)


def _search(
    scenario: Scenario,
    given: list[EvaderModel],
    settings: Settings,
    solver: Solver,
    budget: Budget,
    latency: float,
) -> Generator[Result, None, _Fits | None]:
    """With a creep if need be. Returns None unless it has failed for lack of room."""
    try:
        search = _AsAsked(GoalPlanning(scenario, budget, given), settings, solver)
    except CrampedStart as start:
        cramped = Result((), None, goal_advice.cramped(scenario, start.lack))
    else:
        for result in search.run(1.0):
            if not (search.cramped and result.obstruction):
                yield result
            else:
                cramped = result
        if not search.cramped:
            return search.fits
    budget.report(0.05, "planning a way from the wall")
    if not (creep := find_creep(scenario, [m.gear for m in given if m.gear], latency)):
        yield cramped  # only now is the start to blame, and not the time that the search took
        return lambda _: True
    search = _AfterCreep(scenario, creep, settings, solver, budget)
    yield from search.run(1.0)
    return search.fits


class _AsAsked(Search):
    _planning: GoalPlanning

    def __init__(self, planning: GoalPlanning, settings: Settings, solver: Solver) -> None:
        super().__init__(planning.scenario, settings, solver, planning.budget, planning)
        self.fits: _Fits | None = None  # set if it has failed for lack of room
        self.cramped = False  # and that on the first leg, from a start with no room to turn

    def _second_best(self, plans: list[Plan], curves: list[Curve], most: float) -> Iterator[Result]:
        """Why no single route wins; and then one look, in the open, where that is quick."""
        planning, wanted = self._planning, self._scenario.fastest_pursuer
        hopeful = [plan for plan in plans if plan.share >= planning.least_share]
        best = next(iter(hopeful or plans), planning.outline)
        if hopeful and best and best.lack:
            self.fits = planning.has_room_for
            self.cramped = not (best.narrowest or planning.can_turn_at_start(best.model))
        yield Result((), None, goal_advice.obstruction(planning, best, self._failure))
        usable = [p for p in hopeful if not p.lack and not isinstance(p.model, SteeredModel)]
        if usable and self._looks and self._scenario.arena.open_plan:
            self._budget.report(0.65, "planning a look")
            if legs := self._tree(Branching(planning, usable), wanted, 1, 1.0):
                yield Result(legs, wanted)


class _AfterCreep(_AsAsked):
    """Plans the rest of the game, and checks the whole. Only a straight leg can follow a creep."""

    def __init__(
        self, whole: Scenario, creep: Creep, settings: Settings, solver: Solver, budget: Budget
    ) -> None:
        super().__init__(GoalPlanning(creep.rest, budget, creep.models), settings, solver)
        self._creep, self._whole = creep, whole

    def _checked(self, legs: list[Certificate], speed: float) -> Legs:
        legs = self._creep.before(legs, self._planning.pursuers) if legs else []
        return checked(self._whole, speed, legs, self._solver, self._budget)

    def _curve_for(self, plan: Plan, earlier: list[Plan]) -> None:
        return None

    def _from_nearby(self) -> Legs:
        return ()
