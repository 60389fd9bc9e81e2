"""Certified policies win every game. A failure here means that a proof is unsound."""

import numpy as np
import pytest
from standins import Straight

from pe_density_ros import synthesize
from pe_density_ros.control.command import State
from pe_density_ros.control.controller import Controller
from pe_density_ros.game.random_games import random_game
from pe_density_ros.sim.batch import simulate
from pe_density_ros.sim.loop import play_loop
from pe_density_ros.sim.pursuers import PursuerDriver
from pe_density_ros.sim.starts import draw_starts, steered_states
from pe_density_ros.sim.world import Pose, make_world

SHIPPED = [
    "burger",
    "burger_fast",
    "burger_amcl",
    "room",
    "current",
    "van_der_pol",
    "waffle_pi",
    "turtlebot4",
    "paper_middle",
]


def assert_wins_from_the_edges(policy):
    """The policy drives alone, so the fallback cannot hide a hole in the proof."""
    assert policy.verdict == "certified"
    for starts, bound in (("edges", "arrival_bound"), ("region", "region_arrival_bound")):
        batch = simulate(policy, runs=16, starts=starts, bare=True)
        assert batch.all_won, batch.summary()
        for tally in batch.tallies.values():
            assert tally.uncovered == 0, batch.summary()
            assert tally.longest_win <= policy.report[bound]


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_games(shipped, name):
    assert_wins_from_the_edges(shipped(name))


@pytest.mark.parametrize("seed", [5, 12, 15])
def test_random_games(seed):
    assert_wins_from_the_edges(synthesize(random_game(seed)))


@pytest.mark.parametrize("name", ["burger_fast", "burger_amcl", "room", "turtlebot4"])
def test_on_wheels_with_delay_and_noise_at_their_bounds(shipped, name):
    batch = simulate(shipped(name), "worst", 2, starts="edges", world="mujoco")
    assert batch.all_won and batch.tallies["worst"].uncovered == 0, batch.summary()


def test_a_robot_that_does_not_reverse_turns_first(shipped):
    policy, commands = shipped("turtlebot4"), []
    scenario = policy.scenario
    world = make_world(scenario, Pose(*scenario.evader.start, 3.0))
    run = play_loop(
        scenario, world, Controller(policy), PursuerDriver("intercept", scenario),
        np.random.default_rng(0), 100.0, lambda _, command: commands.append(command),
    )  # fmt: skip
    turning = [command for command in commands if command.state is State.TURNING]
    assert run.outcome == "reached" and run.covered
    assert len(turning) > 10 and turning == commands[: len(turning)]
    rates = [abs(command.turn) for command in turning]
    assert rates == sorted(rates, reverse=True) and not any(command.vx for command in turning)
    assert min(command.vx for command in commands) >= 0


@pytest.mark.parametrize("world", ["point", "mujoco"])
def test_driving_straight_at_the_target_is_caught(burger_scenario, world):
    batch = simulate(Straight(burger_scenario), "intercept", 5, world=world, bare=True)
    assert batch.tallies["intercept"].outcomes == {"captured": 5}


def test_the_fallback_beats_a_pursuer_that_catches_the_bare_policy(burger_policy):
    def games(bare):
        return simulate(burger_policy, "worst", 2, world="mujoco", bare=bare, pursuer_speed=0.13)

    assert games(bare=True).tallies["worst"].outcomes == {"captured": 2}
    assert games(bare=False).all_won


def test_region_starts_are_on_its_edge(burger_policy):
    rng = np.random.default_rng(0)
    rows = draw_starts(burger_policy, "region", 50, rng)
    states = steered_states(burger_policy.scenario, rows)
    assert burger_policy.may_start(states, rows[:, 4]).all()
    shaken = states + rng.normal(0, 1e-3, (30, *states.shape))
    unproved = ~burger_policy.may_start(shaken.reshape(-1, 4)).reshape(30, -1)
    by_target = burger_policy.scenario.target.distance(rows[:, :2]) < 1e-3
    assert (unproved.any(0) | by_target).all() and by_target.mean() < 0.5
