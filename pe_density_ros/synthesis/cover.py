"""Widen the proved region with more certificates, each for pursuers from another direction.

For a straight run, the pursuers that lose to it are a union of half-planes. So the candidates are
large origin discs centred outside the arena, taken greedily by how many new states they promise.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pe_density_ros.game.geometry import Array, Disc, circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.policy.file import MAX_POLICY_BYTES
from pe_density_ros.policy.policy import Policy
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.space import whole
from pe_density_ros.sos import basis
from pe_density_ros.synthesis.cells import radial_leg
from pe_density_ros.synthesis.deadlines import Unproved, confirmed, solve_leg
from pe_density_ros.synthesis.fit import Fit
from pe_density_ros.synthesis.gears import USUAL, best_gear
from pe_density_ros.synthesis.planner import Planner
from pe_density_ros.synthesis.prove import Prover
from pe_density_ros.synthesis.sketch import Sketch, open_field
from pe_density_ros.synthesis.stage import Stage
from pe_density_ros.synthesis.threat import Threat
from pe_density_ros.synthesis.watch import Watch

_DISTANCE = 4.0  # of an origin's centre, in frame sizes
_RUN, _RUN_IN_SIGHT = 6.0, 1.5  # durations; beside an obstacle the deadline must fall to zero
_STRAIGHT_RUN = 2.5  # likewise, for a robot's leg: enough to set off and cross the arena
_WORTH = 0.01  # the least share of the region so far that a candidate must promise to add


@dataclass(frozen=True)
class Effort:
    directions: int
    attempts: int
    degree: int


QUICK = Effort(directions=8, attempts=1, degree=8)
THOROUGH = Effort(directions=24, attempts=16, degree=12)


@dataclass(frozen=True)
class _Candidate:
    threat: Threat
    deadline: Array  # s: about what it would prove at the evader's place in each state
    prove: Callable[[], Certificate | None]


def widen(policy: Policy, effort: Effort, prover: Prover, watch: Watch) -> Iterator[Policy]:
    """The policy with ever more certificates, all for its certified pursuer speed."""
    scenario, speed = policy.scenario, policy.certified_pursuer_speed
    assert speed is not None
    states, candidates = _states(scenario), []
    offers = _for_a_robot if scenario.evader.robot else _for_a_point
    for candidate in offers(scenario, speed, states[:, :2], effort, prover, watch):
        watch.poll()
        threat, deadline = candidate.threat, candidate.deadline
        beyond = threat.reach.beyond(states[:, 2:] - threat.origin.center, deadline.clip(0))
        candidates.append((candidate, (deadline > 0) & (beyond <= threat.origin.radius)))

    covered = policy.certified(states)
    for attempt in range(effort.attempts):
        watch.report(
            0.85 + 0.15 * attempt / effort.attempts,
            f"widening the region: {covered.mean():.0%} of all states",
        )
        gains = [np.count_nonzero(promised & ~covered) for _, promised in candidates]
        if max(gains, default=0) <= _WORTH * covered.sum():
            return
        outcome = candidates.pop(int(np.argmax(gains)))[0].prove()
        if outcome is None:
            continue
        wider = replace(policy, certificates=(*policy.certificates, outcome))
        if len(wider.to_json()) > 0.9 * MAX_POLICY_BYTES:
            return
        now = wider.certified(states)
        if now.sum() > (1 + _WORTH / 10) * covered.sum():
            policy, covered = wider, now
            yield policy


def _for_a_point(
    scenario: Scenario, speed: float, places: Array, effort: Effort, prover: Prover, watch: Watch
) -> Iterator[_Candidate]:
    def prove(threat: Threat, sketch: Sketch) -> Certificate | None:
        fit = Fit(stage, threat, sketch, effort.degree, watch.poll)
        return prover.attempt(fit, fit.widen(fit.first), 20, warm=True).certificate

    stage = Stage(scenario, whole(scenario))
    planner, unit = Planner(stage), stage.size / stage.speed
    run = unit * (_RUN_IN_SIGHT if scenario.arena.obstacles else _RUN)
    for threat in _threats(scenario, stage.frame, speed, run, stage.clearance, effort.directions):
        sketch = open_field(planner, threat)
        deadline = unit * planner.at(sketch.deadline, stage.frame.to_box(places))
        yield _Candidate(threat, deadline, partial(prove, threat, sketch))


def _for_a_robot(
    scenario: Scenario, speed: float, places: Array, effort: Effort, prover: Prover, watch: Watch
) -> Iterator[_Candidate]:
    def prove(leg: Certificate) -> Certificate | None:
        try:
            solved = solve_leg(scenario, speed, leg, effort.degree, prover.solver)
            return confirmed(scenario, speed, solved, prover.solver)
        except Unproved:
            return None

    gear, target = best_gear(scenario, 0, USUAL), scenario.target
    if gear is None:
        return
    frame, radius = Frame.around(scenario.arena), scenario.capture_radius + gear.position
    run = _STRAIGHT_RUN * float(frame.size) / gear.progress + gear.head_start(gear.half_turn)
    travel = target.distance(places).clip(0) / gear.progress
    for threat in _threats(scenario, frame, speed, run, gear.position, effort.directions):
        if leg := radial_leg(scenario, threat, gear):
            horizon = min(run, float(threat.time(np.array(target.center), radius)))
            deadline = np.minimum(horizon - travel, threat.time(places, radius))
            for side in leg.sides:
                deadline[basis.evaluate(side, leg.frame.to_box(places)) < 0] = 0.0
            if horizon > 0:
                yield _Candidate(threat, deadline, partial(prove, replace(leg, horizon=horizon)))


def _states(scenario: Scenario, count: int = 20000) -> Array:
    """Seeded random states with both players in the arena."""
    arena = scenario.arena
    points = np.random.default_rng(0).uniform(*arena.bounds, (4 * count, 2))
    points = points[arena.clearance(points) > 0][: 2 * count]
    return np.asarray(points[: len(points) // 2 * 2].reshape(-1, 4))


def _threats(
    scenario: Scenario, frame: Frame, speed: float, run: float, margin: float, count: int
) -> Iterator[Threat]:
    """Each origin reaches as far in as it can while leaving `run` seconds to get to the target."""
    target, radius = np.array(scenario.target.center), scenario.capture_radius + margin
    for direction in circle(count):
        x, y = frame.center + _DISTANCE * float(frame.size) * direction
        outside = Disc((float(x), float(y)), float(-scenario.arena.wall_clearance((x, y))))
        threat = Threat.of(scenario, outside, speed)
        spare = float(threat.gap(target, radius)) - run * threat.top_speed
        advance = float(threat.reach.support(-direction[None])[0])
        growth = max(spare, 0.0) * (advance / threat.top_speed if advance else 0.9)
        yield Threat.of(scenario, Disc(outside.center, outside.radius + growth), speed)
