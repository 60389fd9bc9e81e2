import math

import numpy as np
import pytest
from standins import CURRENT, ROOM, game, robot

from pe_density_ros.control.motion import Mover, unit
from pe_density_ros.game.robots import PROFILES
from pe_density_ros.sim.sensing import Sensor
from pe_density_ros.sim.world import Pose, make_world


def driven(model, v, omega, seconds):
    world = make_world(game(robot(model)), Pose(-1.0, 0.0, 0.0))
    for _ in range(round(seconds / 0.1)):
        world.command_evader(v, 0.0, omega)
        world.advance(0.1)
    return world


@pytest.mark.parametrize("model", PROFILES)
def test_a_robot_drives_the_arc_that_it_is_asked_for(model):
    world = driven(model, 0.101, 0.501, 1.0)
    start = world.evader
    assert world.evader_twist == pytest.approx((0.101, 0, 0.501), abs=0.002)
    world.command_evader(0.101, 0.0, 0.501)
    world.advance(0.4)
    assert world.evader.heading - start.heading == pytest.approx(0.2, abs=0.002)
    assert math.dist(world.evader[:2], start[:2]) == pytest.approx(0.04, abs=0.001)


@pytest.mark.parametrize("model", PROFILES)
def test_acceleration_is_limited(model):
    speed = driven(model, 0.2, 0.0, 0.1).evader_twist[0]
    assert speed == pytest.approx(0.1 * PROFILES[model].acceleration, rel=0.06)


@pytest.mark.parametrize(
    ("model", "asked", "gets"),
    [
        ("turtlebot3_burger", 0.015, 0.01),
        ("turtlebot3_burger", -0.019, -0.01),
        ("turtlebot3_burger", 1.0, 0.22),
        ("turtlebot3_burger", math.nan, 0.0),
        ("turtlebot4", 0.015, 0.015),
        ("turtlebot4", -0.1, 0.0),
    ],
)
def test_the_driver_rounds_and_limits(model, asked, gets):
    assert driven(model, asked, 0.0, 0.6).evader_twist[0] == pytest.approx(gets, abs=2e-4)


@pytest.mark.parametrize(("model", "speed"), [("turtlebot3_burger", 0.1), ("turtlebot4", 0.0)])
def test_when_commands_stop(model, speed):
    world = driven(model, 0.1001, 0.0, 0.5)
    world.advance(1.0)
    assert world.evader_twist[0] == pytest.approx(speed, abs=1e-3)


def test_the_room_is_in_the_model():
    model = make_world(game(robot(), ROOM)).model
    assert model.geom("obstacle_1").pos[:2] == pytest.approx([0.45, 0.35])
    assert model.geom("wall_0").pos[:2] == pytest.approx([0.0, -1.5])


def test_a_robot_far_from_the_origin_behaves_the_same():
    x, y = 5e3, -7e3
    shift = {"arena.center": [x, y], "target.center": [x + 1.3, y]}
    starts = {"evader.start": [x - 1.3, y], "pursuer.start": [x, y + 1]}
    world = make_world(game(robot(), shift, starts))
    world.command_evader(0.1001, 0.0, 0.0)
    world.advance(2.0)
    assert (world.evader.x - x, world.evader.y - y) == pytest.approx((-1.3 + 0.195, 0), abs=1e-3)


def test_points_follow_their_dynamics_and_the_pursuer_stays_inside():
    world = make_world(game(CURRENT))
    world.command_pursuer(0.0, 1.0, 0.0)
    world.advance(math.pi / 2 / 0.03)
    assert world.evader[:2] == pytest.approx((0.0, 1.3), abs=1e-6)
    assert math.hypot(*world.pursuer[:2]) == pytest.approx(2.0)


def test_a_point_evader_is_held_to_its_speed():
    world = make_world(game())
    world.command_evader(3.0, 4.0, 0.0)
    assert world.evader_twist == pytest.approx((0.09, 0.12, 0.0))


@pytest.mark.parametrize("norm", ["euclidean", "box"])
def test_tracking_cancels_the_drift(norm):
    scenario = game(CURRENT, {"speed_norm": norm, "evader.input_matrix": ["1", "0.1*x", "0", "2"]})
    mover = Mover.of(scenario, scenario.evader)
    points, wanted = np.random.default_rng(0).uniform(-1.4, 1.4, (2, 200, 2))
    inputs = mover.track(points, 10 * unit(wanted))
    assert mover.norm(inputs) == pytest.approx(0.15)
    assert unit(mover.dynamics.velocity(points, inputs)) == pytest.approx(unit(wanted), abs=1e-5)


@pytest.mark.parametrize(
    ("errors", "changes"), [("bias", range(1)), ("jumps", range(5, 60)), ("noise", [199])]
)
def test_the_sensor_is_wrong_by_exactly_the_stated_noise(errors, changes):
    loop = game(robot(), {"loop.poses": "amcl"}).loop
    sensor = Sensor(loop, np.random.default_rng(0), errors)
    poses = np.array([sensor.measure(0.05 * tick, Pose(0.0, 0.0, 0.0)) for tick in range(200)])
    assert np.hypot(poses[:, 0], poses[:, 1]) == pytest.approx(loop.pose_noise)
    assert np.abs(poses[:, 2]) == pytest.approx(loop.heading_noise)
    assert np.count_nonzero(np.diff(poses[:, 0])) in changes


def test_unicycles_move_as_the_robots_in_mujoco_do():
    worlds = [make_world(game(robot()), physics=physics) for physics in (True, False)]
    for world in worlds:
        for command in ((0.0, 0.0, 1.501), (0.1801, 0.0, -0.201), (-0.1001, 0.0, 0.0)):
            world.command_evader(*command)
            world.advance(1.0)
    assert worlds[1].evader == pytest.approx(worlds[0].evader, abs=0.01)
    assert worlds[1].evader_twist == pytest.approx((-0.1, 0, 0))
