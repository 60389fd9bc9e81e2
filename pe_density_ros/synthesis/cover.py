"""Widen the proved region with more certificates, each for pursuers from another direction.

For a straight run, the pursuers that lose to it are a union of half-planes. So the candidates are
large origin discs centred outside the arena, taken greedily by how many new states they promise.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pe_density_ros.game.geometry import Array, Disc, circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import Mask
from pe_density_ros.policy.file import MAX_POLICY_BYTES
from pe_density_ros.policy.policy import Policy
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.frame import Frame
from pe_density_ros.sos import basis
from pe_density_ros.sos.solvers import Solver
from pe_density_ros.synthesis.budget import Budget
from pe_density_ros.synthesis.free_space import from_xy
from pe_density_ros.synthesis.planning import models
from pe_density_ros.synthesis.programs import Unproved, confirmed, solve_deadline
from pe_density_ros.synthesis.pursuers import Pursuers
from pe_density_ros.synthesis.radial import radial_leg
from pe_density_ros.synthesis.reachable import ReachableSet

_DISTANCE = 4.0  # of an origin's centre, in frame sizes
_STRAIGHT_RUN = 2.5  # frame sizes: enough to cross the arena
_WORTH = 0.01  # the least share of the region so far that a candidate must promise to add


@dataclass(frozen=True)
class Effort:
    directions: int
    attempts: int
    degree: int
    obstacles: float  # the most, as each one slows the solver


QUICK = Effort(directions=8, attempts=1, degree=6, obstacles=3)
THOROUGH = Effort(directions=24, attempts=16, degree=12, obstacles=math.inf)


def widen(policy: Policy, effort: Effort, solver: Solver, budget: Budget) -> Iterator[Policy]:
    """The policy with ever more certificates, all for its certified pursuer speed."""
    scenario, speed = policy.scenario, policy.certified_pursuer_speed
    assert speed is not None
    arena = scenario.arena
    if scenario.other_pursuers or not arena.open_plan or len(arena.obstacles) > effort.obstacles:
        return
    states = _states(scenario)
    candidates = list(_candidates(scenario, speed, states, effort.directions, solver))
    covered = policy.certified(states)
    for attempt in range(effort.attempts):
        budget.report(
            0.85 + 0.15 * attempt / effort.attempts,
            f"widening the region: {covered.mean():.0%} of all states",
        )
        gains = [np.count_nonzero(promised & ~covered) for _, promised in candidates]
        if max(gains, default=0) <= _WORTH * covered.sum():
            return
        leg = candidates.pop(int(np.argmax(gains)))[0]
        try:
            leg = solve_deadline(scenario, speed, leg, effort.degree, solver)
            outcome = confirmed(scenario, speed, leg, solver)
        except Unproved:
            continue
        wider = replace(policy, certificates=(*policy.certificates, outcome))
        if len(wider.to_json()) > 0.9 * MAX_POLICY_BYTES:
            return
        now = wider.certified(states)
        if now.sum() > (1 + _WORTH / 10) * covered.sum():
            policy, covered = wider, now
            yield policy


def _candidates(
    scenario: Scenario, speed: float, states: Array, count: int, solver: Solver
) -> Iterator[tuple[Certificate, Mask]]:
    """Legs with no deadline yet, each with about the states that it would prove."""
    model, target, places = models(scenario)[0], scenario.target, states[:, :2]
    frame, radius = Frame.around(scenario.arena), scenario.capture_radius + model.margin
    run = _STRAIGHT_RUN * float(frame.size) / model.speed + 2 * model.head_start
    towards = from_xy(target.center - places)
    travel = target.distance(places).clip(0) / model.speed_along(towards, towards / abs(towards))
    pursuers = list(_pursuers(scenario, frame, speed, run, model.margin, count))
    if not (leg := radial_leg(scenario, model, Pursuers(scenario, speed, (pursuers[0],)), solver)):
        return
    in_cell = np.ones(len(states), dtype=bool)
    for side in leg.sides:
        in_cell &= basis.evaluate(side, leg.frame.to_box(places)) >= 0
    for pursuer in pursuers:
        origin, horizon = (
            pursuer.origin,
            min(run, float(pursuer.time(np.array(target.center), radius))),
        )
        deadline = np.minimum(horizon - travel, pursuer.time(places, radius))
        beyond = pursuer.reach.beyond(states[:, 2:] - origin.center, deadline.clip(0))
        own = replace(leg, pursuits=(pursuer.pursuit,), horizon=horizon)
        yield own, in_cell & (deadline > 0) & (beyond <= origin.radius)


def _states(scenario: Scenario, count: int = 20000) -> Array:
    """Seeded random states with both players in the arena."""
    arena = scenario.arena
    points = np.random.default_rng(0).uniform(*arena.bounds, (4 * count, 2))
    points = points[arena.clearance(points) > 0][: 2 * count]
    return np.asarray(points[: len(points) // 2 * 2].reshape(-1, 4))


def _pursuers(
    scenario: Scenario, frame: Frame, speed: float, run: float, margin: float, count: int
) -> Iterator[ReachableSet]:
    """Each origin reaches as far in as it can while leaving `run` seconds to get to the target."""
    target, radius = np.array(scenario.target.center), scenario.capture_radius + margin
    for direction in circle(count):
        x, y = frame.center + _DISTANCE * float(frame.size) * direction
        outside = Disc((float(x), float(y)), float(-scenario.arena.wall_clearance((x, y))))
        pursuer = ReachableSet.of(scenario, outside, speed)
        spare = float(pursuer.gap(target, radius)) - run * pursuer.top_speed
        advance = float(pursuer.reach.support(-direction[None])[0])
        growth = max(spare, 0.0) * (advance / pursuer.top_speed if advance else 0.9)
        yield ReachableSet.of(scenario, Disc(outside.center, outside.radius + growth), speed)
