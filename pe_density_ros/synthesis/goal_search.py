"""The search for a clicked goal. It tries only the game as asked, so that a failure comes soon.

The robot starts wherever it last stopped, which may be beside a wall.
"""

from __future__ import annotations

from collections.abc import Iterator

from pe_density_ros.errors import ProofError
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.sos.solvers import Solver
from pe_density_ros.synthesis import advice
from pe_density_ros.synthesis.branches import Branching
from pe_density_ros.synthesis.creep import Creep, find_creep
from pe_density_ros.synthesis.curves import Curve
from pe_density_ros.synthesis.evaders import SteeredModel
from pe_density_ros.synthesis.plan import Plan
from pe_density_ros.synthesis.planning import Planning
from pe_density_ros.synthesis.search import Legs, Result, Search, checked
from pe_density_ros.synthesis.settings import Settings
from pe_density_ros.synthesis.watch import Watch

_WORTH_A_LOOK = 0.25  # of the pursuers' speeds: the least that one route must beat


def search_for_goal(
    scenario: Scenario, settings: Settings, solver: Solver, watch: Watch
) -> Iterator[Result]:
    """As `Search.run`. Raises ProofError if the loop or the start leave no room for any proof."""
    try:
        search = _AsAsked(scenario, settings, solver, watch)
    except ProofError:
        if not (creep := find_creep(scenario)):
            raise
    else:
        yield from search.run(1.0)
        if not (search.cramped and (creep := find_creep(scenario))):
            return
    yield from _AfterCreep(scenario, creep, settings, solver, watch).run(1.0)


class _AsAsked(Search):
    cramped = False  # whether it has failed for lack of room on the first leg

    def _second_best(self, plans: list[Plan], curves: list[Curve], most: float) -> Iterator[Result]:
        """Why no single route wins; and then one look, where that may."""
        planning, wanted = self._planning, self._scenario.fastest_pursuer
        self.cramped = any(plan.lack and not plan.narrowest for plan in plans[:1])
        usable = [plan for plan in plans if not plan.lack and plan.share > 0]
        if not usable or self._failure:
            yield Result((), None, advice.obstruction(planning, plans[:1], self._failure))
            return
        yield Result((), None, advice.outrun(planning, usable[0]))
        hopeful = usable[0].share >= _WORTH_A_LOOK
        if hopeful and self._looks and not isinstance(usable[0].model, SteeredModel):
            self._watch.report(0.65, "planning a look")
            if legs := self._tree(Branching(planning, usable), wanted, 1):
                yield Result(legs, wanted)


class _AfterCreep(_AsAsked):
    """Plans the rest of the game, and checks the whole. Only a straight leg can follow a creep."""

    def __init__(
        self, whole: Scenario, creep: Creep, settings: Settings, solver: Solver, watch: Watch
    ) -> None:
        planning = Planning(creep.rest, watch, creep.models)
        super().__init__(creep.rest, settings, solver, watch, planning)
        self._creep, self._whole = creep, whole

    def _checked(self, legs: list[Certificate], speed: float) -> Legs:
        legs = self._creep.before(legs, self._planning.pursuers) if legs else []
        return checked(self._whole, speed, legs, self._solver, self._watch)

    def _curve_for(self, plan: Plan, earlier: list[Plan]) -> None:
        return None

    def _from_nearby(self) -> Legs:
        return ()
