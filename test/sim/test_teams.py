"""Several simulated pursuers: the worlds and the referee hold them all, and they split up."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from standins import Straight, game, robot, several

from pe_density_ros.control.fallback import Fallback
from pe_density_ros.control.motion import length, start_state, unit
from pe_density_ros.errors import InputError
from pe_density_ros.paper.rescale import play_on_robot
from pe_density_ros.plots.drawing import draw_arena
from pe_density_ros.plots.games import plot_run
from pe_density_ros.sim.batch import play_points, simulate
from pe_density_ros.sim.pursuers import NAMES, team
from pe_density_ros.sim.referee import Referee
from pe_density_ros.sim.starts import draw_starts
from pe_density_ros.sim.world import make_world

BUNCH = several(a=(0.0, 1.3), b=(0.05, 1.35), c=(0.1, 1.4))


def test_the_referee_sees_a_capture_by_any_one_between_steps():
    referee, far = Referee(game(BUNCH)), (0.0, 1.5)
    referee.observe(0.0, (-1.0, 0.0), far, far, (-1.0, 1.0))
    assert referee.observe(1.0, (-1.0, 0.0), far, far, (-1.0, -1.0)) == "captured"
    run = referee.run()
    assert run.closest_pursuer == 2 and run.distances[-1] == pytest.approx(0.3)
    with pytest.raises(InputError, match="1 of 3 pursuers"):
        referee.observe(2.0, (-1.0, 0.0), far)


@pytest.mark.parametrize(("changes", "physics"), [({}, False), (robot(), False), (robot(), True)])
def test_each_obeys_its_own_commands_and_the_wall(changes, physics):
    world = make_world(game(changes, BUNCH), physics=physics)
    before = np.array(world.poses)[:, :2]
    world.command(3, 0.4, 0.0, 0.0)
    world.advance(10.0)
    after = np.array(world.poses)[:, :2]
    assert (length(after - before) > 0.01).tolist() == [False, False, False, True]
    assert length(after[3]) == pytest.approx(2.0, abs=1e-3)


@pytest.mark.parametrize("name", NAMES)
def test_a_bunch_splits_up(name):
    scenario = game(BUNCH)
    evader, *places = start_state(scenario).reshape(-1, 1, 2)
    pursuers, velocity = team(name, scenario, Straight(scenario)), np.array([[0.15, 0.0]])
    aims = [each.aim(evader, here, velocity)[0] for each, here in zip(pursuers, places)]
    assert length(aims - np.roll(aims, 1, 0)).min() > 0.25


def test_the_fallback_keeps_clear_of_every_one():
    scenario = game(several(a=(1.0, 1.5), b=(-0.85, 0.0)))
    fallback, states = Fallback(Straight(scenario)), start_state(scenario)[None]
    assert fallback.plan(states, np.zeros((1, 2)))[0, 0] < 0.9
    states[0, 4:] = (0.0, -1.8)
    assert fallback.plan(states, np.zeros((1, 2)))[0, 0] > 0.99
    assert fallback.plan(states, np.zeros((1, 2)), {1: 1.0})[0] @ unit(np.array([1.3, -1.8])) < 0.3


def test_a_pack_never_beats_the_proof(shipped):
    policy = shipped("pack")
    batch = simulate(policy, "worst", 8, starts="region")
    assert batch.all_won and not batch.tallies["worst"].uncovered
    assert len(batch.to_dict()["pursuers"]["worst"]["worst_start"]) == 8
    for run in batch.runs:
        speeds = length(np.diff(run.pursuers, axis=1)).sum(1) / run.duration
        assert (speeds <= 1.001 * np.array(list(batch.speeds.values()))).all()


def test_nor_on_wheels_at_the_bounds_of_the_loop(shipped, tmp_path):
    policy = shipped("pack")
    (run,) = simulate(policy, "worst", 1, starts="edges", world="mujoco").runs
    assert run.outcome == "reached" and run.covered
    assert (length(run.pursuers[:, -1] - run.pursuers[:, 0]) > 0.3).all()
    plot_run(tmp_path / "run.svg", policy.scenario, run, policy)
    assert "m from front" in (tmp_path / "run.svg").read_text()
    draw_arena(axes := Figure().subplots(), policy.scenario)
    assert [text.get_text() for text in axes.texts] == ["front", "left", "rear"]


def test_a_faster_pack_does(shipped):
    policy = shipped("pack")
    starts = draw_starts(policy, "discs", 3, np.random.default_rng(0))
    pursuers = team("worst", policy.scenario, policy, 0.46)
    assert [each.mover.speed for each in pursuers] == pytest.approx([0.2, 0.28, 0.46])
    assert {run.outcome for run in play_points(policy, [pursuers], starts, 30.0, True)} == {
        "captured"
    }


def test_points_are_rescaled_for_robots_together():
    run = play_on_robot(Straight(game(BUNCH, {"evader.start": [0.5, 0.0]})), "tail", bare=True)
    assert run.outcome == "reached"
    assert (length(run.pursuers[:, -1] - run.pursuers[:, 0]) > 0.05).all()
