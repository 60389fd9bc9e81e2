import math
import subprocess
import sys

import numpy as np
import pytest
from standins import CURRENT, EXIT, ROOM, Straight, game, robot

from pe_density_ros.control.motion import confine, length, unit
from pe_density_ros.errors import InputError
from pe_density_ros.sim.aiming import Aiming
from pe_density_ros.sim.batch import simulate
from pe_density_ros.sim.pose import Pose
from pe_density_ros.sim.pursuers import NAMES, TITLES, Pursuer, PursuerDriver, canonical_name
from pe_density_ros.sim.world import make_world

BOX = {"speed_norm": "box"}


def test_names():
    assert [canonical_name(title) for title in TITLES.values()] == list(NAMES)
    assert canonical_name("Go_To_Middle") == "middle"
    with pytest.raises(InputError, match="Did you mean intercept"):
        canonical_name("intercpt")


def test_each_strategy_has_its_method():
    assert {name for name in vars(Aiming) if not name.startswith("_")} == set(NAMES)


def test_the_names_can_be_listed_without_numpy():
    code = "import sys, pe_density_ros.sim.strategies; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("changes", [{}, BOX, ROOM, {**EXIT, **CURRENT, **BOX}])
def test_every_pursuer_keeps_to_its_speed_and_the_arena(name, changes):
    scenario, rng = game(changes), np.random.default_rng(0)
    evader, here = confine(scenario.arena, rng.uniform(-2, 2, (2, 300, 2)), 0.0)
    pursuer = Pursuer(name, scenario, Straight(scenario))
    inputs = pursuer.inputs(evader, here, rng.uniform(-0.1, 0.1, (300, 2)), 0.05)
    speeds = np.linalg.norm(inputs, np.inf if "speed_norm" in changes else 2, axis=1)
    assert speeds.max() <= 0.06 * (1 + 1e-9)
    assert np.median(speeds) == pytest.approx(0.06)
    assert scenario.arena.wall_clearance(pursuer.mover.advance(here, inputs, 0.05)).min() > -1e-5


def test_each_aims_where_its_name_says():
    scenario = game()
    evader, here, velocity = np.array([[[-1.0, 0.0]], [[0.0, 0.5]], [[0.15, 0.0]]])

    def course(name):
        return unit(Pursuer(name, scenario).inputs(evader, here, velocity, 0.05))

    assert course("tail") == pytest.approx(unit(evader - here))
    assert course("middle") == pytest.approx(unit(np.array([0.15, 0.0]) - here))
    assert course("guard")[0, 0] > 0.8
    assert course("intercept")[0, 0] > course("tail")[0, 0] + 0.2


def test_the_cleverer_pursuers_come_nearer():
    policy = Straight(game({"pursuer.start": [-0.6, 0.9]}))
    tallies = simulate(policy, runs=5, bare=True).tallies
    nearest = {name: tally.least_clearance for name, tally in tallies.items()}
    assert nearest["intercept"] < nearest["tail"] - 0.02
    assert nearest["worst"] <= min(nearest.values()) + 1e-3


def test_the_guard_shuts_a_target_that_it_reaches_first():
    scenario = game({"pursuer.start": [0.8, 0.5], "target.radius": 0.2})
    assert simulate(Straight(scenario), "guard", 3, time_limit=40.0).tallies["guard"].won == 0


@pytest.mark.parametrize("changes", [robot(), robot("turtlebot4"), {**robot(), **BOX}])
def test_a_pursuer_robot_uses_its_speed_and_no_more(changes):
    scenario = game(changes)
    world = make_world(scenario, pursuer=Pose(0.5, 0.9, 1.2))
    driver, path = PursuerDriver("tail", scenario), []
    for _ in range(400):
        world.command_pursuer(*driver.command(world.time, world.evader, world.pursuer))
        world.advance(0.02)
        path.append(world.pursuer[:2])
    steps = np.diff(path, axis=0) / 0.02
    speeds = np.abs(steps).max(1) if "speed_norm" in changes else length(steps)
    assert speeds.max() <= 0.06 * 1.01
    assert speeds[100:] == pytest.approx(0.06, rel=0.002)


def test_a_pursuer_robot_drives_round_obstacles_and_stops_on_a_bad_pose():
    scenario = game(robot(), ROOM)
    world = make_world(scenario, Pose(-1.5, -0.5), Pose(0.0, -0.45, math.pi))
    driver = PursuerDriver("worst", scenario)
    for _ in range(600):
        world.command_pursuer(*driver.command(world.time, world.evader, world.pursuer))
        world.advance(0.05)
        assert scenario.arena.clearance(world.pursuer[:2]) > 0
    assert world.pursuer.x < -1.0
    assert driver.command(world.time, Pose(math.nan, 0.0), world.pursuer) == (0.0, 0.0, 0.0)


def test_a_slow_wheeled_pursuer_turns_no_faster_than_its_speed_limit_allows():
    """A real robot's centre sways as it turns, here by 0.01 m for each radian."""
    scenario = game(robot(), {"pursuer.max_speed": 0.03})
    evader, start = Pose(*scenario.evader.start), scenario.pursuer.start
    away = math.atan2(start[1] - evader.y, start[0] - evader.x) + 1.4
    world = make_world(scenario, evader, Pose(*start, away), physics=False)
    driver, period, turns = PursuerDriver("tail", scenario), 1 / scenario.loop.control_rate, [0.0]
    for _ in range(60):
        v, _, turn = driver.command(world.time, world.evader, world.pursuer)
        world.command_pursuer(v, 0.0, turn)
        world.advance(period)
        turns.append(turn)
        assert math.hypot(v, 0.01 * turn) <= 0.03 + 1e-9
    assert max(map(abs, turns)) > 1.0
    assert abs(np.diff(turns)).max() <= scenario.evader.robot.turn_acceleration * period + 1e-9
