"""A wall turns a drifting pursuer aside. The proof and the simulators agree on how."""

from dataclasses import replace

import numpy as np
import pytest

from pe_density_ros import ProofError, scenario_from_parameters, synthesize
from pe_density_ros.control.motion import Mover
from pe_density_ros.control.speed import SpeedWatch
from pe_density_ros.game.geometry import circle
from pe_density_ros.proof.check import check_certificate
from pe_density_ros.proof.reach import reach
from pe_density_ros.sim.batch import simulate
from pe_density_ros.sim.world import make_world
from pe_density_ros.synthesis.reachable import ReachableSet

# A current carries the pursuer onto a slanted wall, and along it to the target.
RAMP = {
    "arena.vertices": [-2, -1.4, 2, -1.4, 2, -0.9, -1.1, 1.5, -2, 1.5],
    "target": {"center": [1.6, -1.0], "radius": 0.3},
    "capture_radius": 0.7,
    "evader": {"start": [-1.4, -0.9], "max_speed": 0.2},
    "pursuer.start": [-1.1, 1.2],
    "pursuer.max_speed": 0.02,
    "pursuer.drift": ["0.5", "0"],
}
ROUND = {"arena.vertices": None, "arena.radius": 2.2}
GAMES = {
    "ramp": {},
    "round": ROUND,
    "stemmed": ROUND | {"pursuer.max_speed": 0.6},
    "stemmed, box": {"pursuer.max_speed": 0.6, "speed_norm": "box"},
    "one input": {
        "pursuer.drift": None,
        "pursuer.input_matrix": ["1", "0"],
        "pursuer.max_speed": 0.3,
    },
    "swirl": ROUND | {"pursuer.drift": ["0.2*y + 0.1*x", "-0.2*x"]},
    "plain, box": {"pursuer.drift": None, "pursuer.max_speed": 0.3, "speed_norm": "box"},
}


def excess(scenario, velocities, origin, seconds):
    """How far simulated pursuers with steady inputs get beyond origin + t·C, in metres."""
    mover, step = Mover.of(scenario, scenario.pursuer), 0.02
    inputs = mover.saturate(10 * circle(48))
    points, most = np.tile(scenario.pursuer.start, (len(inputs), 1)), -np.inf
    for time in np.arange(step, seconds, step):
        points = mover.held_in(scenario.arena, points, mover.advance(points, inputs, step))
        beyond = velocities.beyond(points - origin.center, np.full(len(points), time))
        most = max(most, beyond.max() - origin.radius)
    return most


@pytest.mark.parametrize("name", GAMES)
def test_no_simulated_pursuer_outruns_the_proofs_bound(name):
    scenario = scenario_from_parameters(RAMP | GAMES[name])
    pursuer = ReachableSet.at_start(scenario, scenario.pursuer.max_speed)
    assert excess(scenario, pursuer.reach, pursuer.origin, pursuer._over(scenario)) <= 1e-9
    if name in ("ramp", "round", "one input"):
        free = reach(scenario, pursuer.speed, pursuer.faces)
        assert pursuer.sliding and excess(scenario, free, pursuer.origin, 12.0) > 0.5


def test_a_plain_pursuer_keeps_within_its_box_along_a_slanted_wall():
    start = {"pursuer.start": [-0.325, 0.9]}  # on the wall
    world = make_world(scenario_from_parameters(RAMP | GAMES["plain, box"] | start))
    world.command_pursuer(0.3, -0.1, 0.0)
    world.advance(1.0)
    world.command_pursuer(-0.2, 0.3, 0.0)
    before = np.array(world.pursuer[:2])
    world.advance(1.0)
    assert 0.2 < abs(world.pursuer[:2] - before).max() <= 0.3 + 1e-12


def test_a_slide_is_not_taken_for_speed():
    scenario = scenario_from_parameters(RAMP)
    world, watch = make_world(scenario), SpeedWatch(scenario, scenario.pursuer.max_speed)
    for _ in range(500):
        world.advance(0.02)
        watch.observe(world.time, *world.pursuer[:2])
        assert watch.excess(world.time) is None
    assert world.pursuer.y < -0.5


def test_a_game_that_a_slide_wins_is_not_certified():
    policy = synthesize(scenario_from_parameters(RAMP), degree=4)
    assert (policy.verdict, policy.certified_pursuer_speed) == ("unknown", None)
    assert simulate(policy, "guard", 1, bare=True).tallies["guard"].won == 0


def test_a_game_that_is_won_in_spite_of_a_slide():
    slow = {"pursuer.drift": ["0.05", "0"], "capture_radius": 0.3}
    said = [""]
    policy = synthesize(
        scenario_from_parameters(RAMP | slow),
        progress=lambda _, text: said.append(text),
        cancel=lambda: said[-1].startswith("widening"),
    )
    first = policy.certificates[0]
    assert policy.verdict == "certified" and 2 in first.pursuits[0].sliding
    assert simulate(policy, runs=1, bare=True).all_won
    for sliding in ((), (7,)):
        with pytest.raises(ProofError):
            claimed = replace(first.pursuits[0], sliding=sliding)
            check_certificate(policy.scenario, 0.02, replace(first, pursuits=(claimed,)))
