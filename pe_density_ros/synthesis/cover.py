"""Widen the proved region with more certificates, each a straight run to some place in the target.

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
from pe_density_ros.synthesis.evaders import EvaderModel
from pe_density_ros.synthesis.free_space import depth_in_target, from_xy
from pe_density_ros.synthesis.planning import models
from pe_density_ros.synthesis.programs import Unproved, confirmed, solve_deadline
from pe_density_ros.synthesis.pursuers import Pursuers
from pe_density_ros.synthesis.radial import aims, radial_leg
from pe_density_ros.synthesis.reachable import ReachableSet

_DISTANCE = 4.0  # of an origin's centre, in frame sizes
_STRAIGHT_RUN = 2.5  # frame sizes: enough to cross the arena
_STATES = 20_000  # on which regions are compared: a gain of 0.1% is still some states
_KEPT = 0.1  # of `Effort.worth`: the least that a solved candidate must add
_FULL = 0.9  # of the largest policy file: the rest is for notes
_UPWIND = 0.9  # of its spare distance: the growth of an origin whose pursuer cannot come inwards
_BEGUN = 0.85  # of the progress that is reported
_HALVINGS = 8  # of a run, to find where it is won


@dataclass(frozen=True)
class Effort:
    directions: int
    aims: int
    attempts: int
    worth: float  # the least share of the region so far that a candidate must promise to add
    degree: int
    obstacles: float  # the most, as each one slows the solver


QUICK = Effort(directions=8, aims=1, attempts=1, worth=0.01, degree=6, obstacles=3)
THOROUGH = Effort(directions=24, aims=6, attempts=16, worth=0.002, degree=12, obstacles=math.inf)


def widen(policy: Policy, effort: Effort, solver: Solver, budget: Budget) -> Iterator[Policy]:
    """The policy with ever more certificates, all for its certified pursuer speed."""
    scenario, speed = policy.scenario, policy.certified_pursuer_speed
    assert speed is not None
    arena = scenario.arena
    if scenario.other_pursuers or not arena.open_plan or len(arena.obstacles) > effort.obstacles:
        return
    states = _states(scenario)
    candidates = list(_candidates(scenario, speed, states, effort, solver))
    covered = policy.certified(states)
    for attempt in range(effort.attempts):
        budget.report(
            _BEGUN + (1 - _BEGUN) * attempt / effort.attempts,
            f"widening the region: {covered.mean():.0%} of all states",
        )
        gains = [np.count_nonzero(promised & ~covered) for _, promised in candidates]
        if max(gains, default=0) <= effort.worth * covered.sum():
            return
        leg = candidates.pop(int(np.argmax(gains)))[0]
        try:
            leg = solve_deadline(scenario, speed, leg, effort.degree, solver)
            outcome = confirmed(scenario, speed, leg, solver)
        except Unproved:
            continue
        wider = replace(policy, certificates=(*policy.certificates, outcome))
        if len(wider.to_json()) > _FULL * MAX_POLICY_BYTES:
            return
        now = wider.certified(states)
        if now.sum() > (1 + _KEPT * effort.worth) * covered.sum():
            policy, covered = wider, now
            yield policy


def _candidates(
    scenario: Scenario, speed: float, states: Array, effort: Effort, solver: Solver
) -> Iterator[tuple[Certificate, Mask]]:
    """Legs with no deadline yet, each with about the states that it would prove."""
    model, places = models(scenario)[0], states[:, :2]
    frame, radius = Frame.around(scenario.arena), scenario.capture_radius + model.margin
    run = _STRAIGHT_RUN * float(frame.size) / model.speed + 2 * model.head_start
    pursuers = list(_pursuers(scenario, frame, speed, run, model.margin, effort.directions))
    anyone = Pursuers(scenario, speed, (pursuers[0],))
    for aim in aims(scenario, model, effort.aims):
        if not (leg := radial_leg(scenario, model, anyone, solver, aim)):
            continue
        in_cell = np.ones(len(states), dtype=bool)
        for side in leg.sides:
            in_cell &= basis.evaluate(side, leg.frame.to_box(places)) >= 0
        ends, towards = _ends(scenario, model, places, aim), from_xy(aim - places)
        travel = abs(from_xy(ends - places))
        travel /= model.speed_along(from_xy(places), towards / abs(towards))
        for pursuer in pursuers:
            horizon = min(run, float(pursuer.time(aim, radius)))
            at_the_end = np.minimum(horizon, pursuer.time(ends, radius))
            deadline = np.minimum(at_the_end - travel, pursuer.time(places, radius))
            beyond = pursuer.reach.beyond(states[:, 2:] - pursuer.origin.center, deadline.clip(0))
            own = replace(leg, pursuits=(pursuer.pursuit,), horizon=horizon)
            yield own, in_cell & (deadline > 0) & (beyond <= pursuer.origin.radius)


def _ends(scenario: Scenario, model: EvaderModel, places: Array, aim: Array) -> Array:
    """Where the game is won on the way from each place to `aim`. (N, 2) -> (N, 2)."""
    short, won = places, np.broadcast_to(aim, places.shape)
    for _ in range(_HALVINGS):
        middle = (short + won) / 2
        past = (depth_in_target(scenario, from_xy(middle)) > model.finish)[:, None]
        short, won = np.where(past, short, middle), np.where(past, middle, won)
    return won


def _states(scenario: Scenario) -> Array:
    """Seeded random states with both players in the arena."""
    arena = scenario.arena
    points = np.random.default_rng(0).uniform(*arena.bounds, (4 * _STATES, 2))
    points = points[arena.clearance(points) > 0][: 2 * _STATES]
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
        growth = max(spare, 0.0) * (advance / pursuer.top_speed if advance else _UPWIND)
        yield ReachableSet.of(scenario, Disc(outside.center, outside.radius + growth), speed)
