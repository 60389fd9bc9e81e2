"""Start discs from measured places: they must hold all that can happen before the robot moves."""

import math

import numpy as np
import pytest

from pe_density_ros import InputError, scenario_from_parameters, scenario_to_parameters
from pe_density_ros.game.geometry import circle
from pe_density_ros.scenarios.open_game import from_poses

NOISE, GOAL, ROBOT = 0.05, (3.0, 3.0), (-3.0, -3.0)
GAME = {
    "arena.vertices": [-4, -4, 4, -4, 4, 4, -4, 4],
    "arena.rectangles": [1.0, -3.0, 3.0, -1.0],
    "target.radius": 0.3,
    "capture_radius": 0.3,
    "evader.model": "turtlebot3_burger",
    "pursuer.max_speed": 0.1,
    "loop.poses": "amcl",
}


def game(robot=ROBOT, pursuer=(0.0, 1.0), allowance=3.0, change=()):
    return from_poses(GAME | dict(change), GOAL, robot, {"": pursuer}, allowance)


@pytest.mark.parametrize(
    ("change", "slack"),
    [
        ({}, 1.01),
        ({"speed_norm": "box"}, 1.01),
        ({"pursuer.drift": ["0.05", "-0.02"]}, 1.05),
        ({"pursuer.drift": ["0.1*y", "0.1*((1 - x^2)*y - x)"]}, 5),
        ({"pursuer.input_matrix": ["1 + 0.5*x", "0.3", "0", "y"], "speed_norm": "box"}, 5),
    ],
    ids=str,
)
def test_the_disc_holds_every_place_that_a_pursuer_can_reach(change, slack):
    """Each of 64 pursuers starts at the edge of the noise, and flees the centre all the while."""
    seconds, steps, measured = 2.0, 200, np.array([0.3, 0.6])
    scenario = game(pursuer=measured, allowance=seconds, change=change)
    pursuer, ways = scenario.pursuer, circle(64)
    places = measured + NOISE * ways
    inputs = ways / (abs(ways).max(1, keepdims=True) if scenario.speed_norm == "box" else 1)
    for _ in range(steps):
        moves = pursuer.dynamics.velocity(places[:, None], pursuer.max_speed * inputs[None])
        options = places[:, None] + moves * seconds / steps
        best = np.linalg.norm(options - pursuer.start, axis=-1).argmax(1)
        places = options[np.arange(len(places)), best]
    farthest = np.linalg.norm(places - pursuer.start, axis=1).max()
    assert farthest <= pursuer.start_radius * (1 + 1e-9) < slack * farthest


def test_each_pursuer_has_its_own_disc():
    keys = {k: v for k, v in GAME.items() if k != "pursuer.max_speed"}
    keys |= {"pursuers.hare.max_speed": 0.2, "pursuers.snail.max_speed": 0.0}
    hare, snail = from_poses(keys, GOAL, ROBOT, {"snail": (0, 0), "hare": (0, 2)}, 4).pursuers
    assert (hare.start, hare.start_radius) == ((0, 2), pytest.approx(NOISE + 0.8))
    assert (snail.start, snail.start_radius) == ((0, 0), NOISE)
    with pytest.raises(InputError, match="needs poses of hare, snail, but has those of hare"):
        from_poses(keys, GOAL, ROBOT, {"hare": (0, 2)}, 4)


@pytest.mark.parametrize("measured", [(1.1, -2.0), (4.05, 0.0)])
def test_a_pursuer_seen_just_in_a_wall_starts_beside_it_and_loses_no_reach(measured):
    scenario = game(pursuer=measured)
    moved = math.dist(scenario.pursuer.start, measured)
    assert 0 < moved < 0.15
    assert scenario.pursuer.start_radius == pytest.approx(moved + NOISE + 3 * 0.1)
    assert scenario_from_parameters(scenario_to_parameters(scenario)) == scenario


def test_in_the_open_the_robots_disc_is_its_noise():
    evader = game().evader
    assert (evader.start, evader.start_radius) == (ROBOT, NOISE)


@pytest.mark.parametrize("room", [0.0, 0.05, 0.12, 0.17])
def test_beside_a_wall_the_disc_shrinks_but_stays_where_the_robot_may_be(room):
    scenario = game(robot=(measured := (-4 + room, -2.0)))
    evader = scenario.evader
    assert evader.start_radius < NOISE and math.dist(evader.start, measured) < NOISE
    assert scenario.arena.clearance(evader.start) >= max(room - 1e-9, evader.start_radius)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"robot": (2.0, -2.0)}, r"The robot at \(2, -2\) lies in an obstacle. Move it clear"),
        ({"robot": (5.0, 0.0)}, "The robot .* lies outside the arena"),
        ({"robot": (math.nan, 0.0)}, "robot's pose .* is not a finite place"),
        ({"pursuer": (math.inf, 0.0)}, "The pursuer has the pose .* not finite"),
        ({"pursuer": (2.0, -2.0)}, "The pursuer .* is deep in a wall"),
        ({"pursuer": (2000.0, 0.0)}, "The pursuer .* is outside the arena"),
        ({"pursuer": (-2.4, -3.0)}, "too near: it is 0.60 m from the robot, and must be over 0.70"),
        ({"allowance": -1.0}, "allowance"),
        ({"allowance": math.nan}, "allowance"),
    ],
    ids=str,
)
def test_poses_that_make_no_game(given, cause):
    with pytest.raises(InputError, match=cause):
        game(**given)
