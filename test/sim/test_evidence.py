"""Certified policies win every game. A failure here means that a proof is unsound."""

from itertools import cycle, takewhile

import numpy as np
import pytest
from standins import Straight, walled

from pe_density_ros import synthesize
from pe_density_ros.control.command import State
from pe_density_ros.control.controller import Controller
from pe_density_ros.scenarios.random_games import random_game
from pe_density_ros.sim.batch import play_points, simulate
from pe_density_ros.sim.loop import play_loop
from pe_density_ros.sim.pursuers import NAMES, PursuerDriver, team
from pe_density_ros.sim.referee import PLAYING, REACHED, judge, time_limit
from pe_density_ros.sim.starts import draw_starts, steered_states
from pe_density_ros.sim.world import Pose, make_world

RUNS = 2
SHIPPED = [
    "burger",
    "burger_fast",
    "burger_amcl",
    "room",
    "house",
    "current",
    "van_der_pol",
    "waffle_pi",
    "turtlebot4",
    "paper_middle",
]


def assert_wins_from_the_edges(policy):
    """The policy drives alone, so the fallback cannot hide a hole in the proof."""
    assert policy.verdict == "certified"
    bounds = {"edges": "arrival_bound", "region": "region_arrival_bound"}
    starts = [draw_starts(policy, kind, RUNS, np.random.default_rng(0)) for kind in bounds]
    teams = [team(name, policy.scenario, policy) for name in NAMES]
    runs = play_points(policy, teams, np.vstack(starts), time_limit(policy.scenario, policy), True)
    assert len(runs) == len(NAMES) * len(bounds) * RUNS
    for run, kind in zip(runs, cycle(np.repeat(list(bounds), RUNS))):
        which = f"{run.pursuer_name} from {kind}: {run.evader[0]}, {run.pursuer[0]}"
        assert run.outcome == "reached" and run.covered, which
        assert run.duration <= policy.report[bounds[kind]], which


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_games(shipped, name):
    assert_wins_from_the_edges(shipped(name))


@pytest.mark.parametrize("seed", [5, 12, 15])
def test_random_games(seed):
    assert_wins_from_the_edges(synthesize(random_game(seed)))


@pytest.mark.parametrize("name", ["burger_fast", "burger_amcl", "house", "room", "turtlebot4"])
def test_on_wheels_with_delay_and_noise_at_their_bounds(shipped, name):
    batch = simulate(shipped(name), "worst", 2, starts="edges", world="mujoco")
    assert batch.all_won and batch.tallies["worst"].uncovered == 0, batch.summary()


@pytest.fixture(scope="module", params=["map", "drawn"])
def among_walls(request):
    """A point that goes round two walls, with the pursuer behind it."""
    behind = {"pursuer.start": [-1.6, -0.7], "pursuer.max_speed": 0.03, "loop.control_rate": 10.0}
    policy = synthesize(walled(request.param, behind))
    assert policy.verdict == "certified" and policy.report["legs"] > 2
    return policy


def test_a_point_wins_among_walls_by_the_velocity_alone(among_walls):
    scenario, dt = among_walls.scenario, 0.1
    states = draw_starts(among_walls, "edges", 8, np.random.default_rng(0))[:, :4]
    for _ in range(round(among_walls.report["arrival_bound"] / dt)):
        after = states + dt * np.pad(among_walls.velocity(states), ((0, 0), (0, 2)))
        outcomes = judge(scenario, states, after)[0]
        assert set(outcomes) <= {PLAYING, REACHED}
        if not len(states := after[outcomes == PLAYING]):
            break
    assert not len(states)


def test_a_point_wins_among_walls_through_the_controller(among_walls):
    batch = simulate(among_walls, "worst", 1, starts="edges", pose_errors="none")
    assert batch.all_won and batch.tallies["worst"].uncovered == 0, batch.summary()


def test_the_worst_pursuer_lies_in_wait_on_the_route(house_policy):
    speed = 3 * house_policy.scenario.pursuer.max_speed
    batch = simulate(house_policy, "worst", 3, bare=True, pursuer_speed=speed)
    assert batch.tallies["worst"].outcomes == {"captured": 3}
    for run in batch.runs:  # they meet head on
        assert (run.evader[-1] - run.evader[-5]) @ (run.pursuer[-1] - run.evader[-1]) > 0


def test_a_robot_that_does_not_reverse_turns_first(shipped):
    policy, commands = shipped("turtlebot4"), []
    scenario = policy.scenario
    world = make_world(scenario, Pose(*scenario.evader.start, 3.0))
    run = play_loop(
        scenario, world, Controller(policy), PursuerDriver("intercept", scenario),
        np.random.default_rng(0), 100.0, lambda _, command: commands.append(command),
    )  # fmt: skip
    turning = list(takewhile(lambda command: command.state is State.TURNING, commands))
    assert run.outcome == "reached" and run.covered
    assert len(turning) > 10 and commands[len(turning)].vx > 0
    assert not any(command.vx for command in commands if command.state is State.TURNING)
    rates = [abs(command.turn) for command in turning]
    peak = rates.index(max(rates))
    assert rates == sorted(rates[:peak]) + sorted(rates[peak:], reverse=True)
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
