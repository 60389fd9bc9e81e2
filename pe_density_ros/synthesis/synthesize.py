"""From a scenario to a policy."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from pe_density_ros.errors import InputError, ProofError
from pe_density_ros.game.geometry import Disc, circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.policy.policy import Policy
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.pursuit import Pursuit
from pe_density_ros.settings import Settings
from pe_density_ros.sos.solvers import Solver, choose
from pe_density_ros.synthesis import cover
from pe_density_ros.synthesis.budget import DEFAULT_WORK, Budget, Stopped
from pe_density_ros.synthesis.goal_search import search_for_goal
from pe_density_ros.synthesis.loss import find_loss
from pe_density_ros.synthesis.search import Search

_SEARCH_ON = "To answer soon, the search left some ways untried; with a time budget it tries them."
_BELOW_A_LOSS = 0.98  # of a speed that is proved to win: a best effort aims no higher


def synthesize(
    scenario: Scenario,
    settings: Settings | None = None,
    *,
    progress: Callable[[float, str], None] | None = None,
    cancel: Callable[[], bool] | None = None,
    best_effort: bool = True,
    latency: float = 0.0,
    **overrides: Any,
) -> Policy:
    """Search for a policy that provably wins. Keyword `overrides` replace fields of `settings`.

    A setting that the method ignores is logged as a warning.

    There is always a policy to return, so read its verdict. When `cancel()` is true, on Ctrl-C
    and at the time budget, it is the best so far. `progress` gets a fraction and a few words.

    Without `best_effort` only the game as asked is tried, so that a failure comes soon: nothing is
    proved for slower pursuers, routes that promise little are dropped, and the region is not
    widened unless `cover` asks for that. A robot beside a wall may then begin with a slow leg.
    The search then also leaves the pursuers `latency` seconds to move before the evader sets off.
    """
    if not isinstance(scenario, Scenario):
        raise InputError("synthesize needs a Scenario: read the file with load_scenario first")
    if unknown := set(overrides) - (known := {field.name for field in fields(Settings)}):
        raise InputError(
            f"there is no setting '{min(unknown)}'; there are {', '.join(sorted(known))}"
        )
    settings = replace(settings or Settings(), **overrides).without_ignored()
    if settings.method == "paper":
        from pe_density_ros.paper import limits

        limits.check_game(scenario)
        limits.check_degrees(scenario, settings.rho_degree, settings.psi_degree)
    # A version 1 policy's scenario has its robot steered by a point ahead.
    scenario = replace(scenario, evader=replace(scenario.evader, offset=0.0))
    work = math.inf if settings.time_budget else DEFAULT_WORK
    budget = Budget(settings.budget, progress, cancel, work)
    solver = choose(settings.solver, budget.poll)
    policy = Policy(scenario, (_straight(scenario),))
    try:
        with _blas_threads(settings.threads):
            policy = replace(policy, loss=find_loss(scenario))
            if policy.loss and best_effort:
                budget.report(0.02, "the game is lost; searching for a best effort")
            if best_effort or not policy.loss:
                for better in _improvements(policy, settings, solver, budget, best_effort, latency):
                    policy = better
    except (Stopped, KeyboardInterrupt) as stop:
        reason = str(stop) or "The search was interrupted."
        said = f"{reason} {policy.notes.get('advice', '')}".strip()
        policy = replace(policy, notes=policy.notes | {"advice": said, "interrupted": True})
    if budget.cut_short and policy.verdict == "unknown" and "interrupted" not in policy.notes:
        said = f"{policy.notes.get('advice', '')} {_SEARCH_ON}".strip()
        policy = replace(policy, notes=policy.notes | {"advice": said})
    if not best_effort and policy.verdict != "certified":
        policy = replace(policy, notes=policy.notes | {"best_effort": False})
    budget.report(1.0, policy.verdict)
    return policy


def _improvements(
    policy: Policy,
    settings: Settings,
    solver: Solver,
    budget: Budget,
    best_effort: bool,
    latency: float,
) -> Iterator[Policy]:
    """Ever better policies. Whatever one of them claims has passed the exact check."""
    scenario, loss = policy.scenario, policy.loss
    if settings.method == "paper":
        from pe_density_ros.paper.program import paper_policies

        yield from paper_policies(policy, settings, solver, budget)
        return
    wanted = scenario.fastest_pursuer
    try:
        if best_effort:
            search = Search(scenario, settings, solver, budget)
            results = search.run(_BELOW_A_LOSS * loss.share(scenario) if loss and wanted else 1.0)
        else:
            results = search_for_goal(scenario, settings, solver, budget, latency)
        for result in results:
            notes = result.obstruction.notes if result.obstruction and not loss else {}
            certificates = result.certificates or policy.certificates
            policy = Policy(scenario, certificates, result.speed, loss, notes=notes)
            yield policy
    except ProofError as error:
        said = f"No proof is possible with these margins: {error}."
        yield replace(policy, notes={"tightest": "margins", "advice": said})
    proved = policy.certified_pursuer_speed is not None
    if (policy.verdict == "certified" and best_effort) or (settings.cover and proved):
        effort = cover.THOROUGH if settings.cover else cover.QUICK
        effort = replace(effort, degree=settings.degree or effort.degree)
        yield from cover.widen(policy, effort, solver, budget)


def _straight(scenario: Scenario) -> Certificate:
    """No proof, only a control that heads for the target: what there is before any search."""
    frame, target, arena = Frame.around(scenario.arena), scenario.target, scenario.arena
    aim = np.array(target.center)
    if target.kind == "exit":
        nearby = aim + target.radius / 2 * circle(64)
        aim = nearby[arena.wall_clearance(nearby).argmin()]
    (x, y), (width, height) = (aim - frame.center), frame.half
    control = np.array([[x, y], [0, -height], [-width, 0]]) * 4 / target.radius
    if scenario.speed_norm == "box":  # clipping each axis would bend the course
        control /= 4
    return Certificate(
        frame,
        tuple(Pursuit(Disc(pursuer.start, 0.0)) for pursuer in scenario.pursuers),
        speed=scenario.evader.max_speed,
        horizon=0.0,
        opening=None,
        deadline=np.array([-1.0, 0.0, 0.0]),
        control=control,
    )


def _blas_threads(count: int) -> contextlib.AbstractContextManager[Any]:
    """NumPy's and SciPy's thread pools slow each other down unless they are limited."""
    try:
        from threadpoolctl import threadpool_limits
    except ImportError:  # rosdep cannot install it; the commands set the environment instead
        return contextlib.nullcontext()
    limits: contextlib.AbstractContextManager[Any] = threadpool_limits(count)
    return limits
