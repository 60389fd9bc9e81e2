"""Goals from wherever a robot stands, played by the real controller; and why some have no proof."""

import math
import re

import numpy as np
import pytest

from pe_density_ros import synthesize
from pe_density_ros.control.controller import Controller
from pe_density_ros.game.occupancy import FREE, OCCUPIED, OccupancyMap
from pe_density_ros.policy.file import parse_policy
from pe_density_ros.scenarios.map_text import map_to_text
from pe_density_ros.scenarios.open_game import from_poses
from pe_density_ros.sim.loop import play_loop
from pe_density_ros.sim.pose import Pose
from pe_density_ros.sim.pursuers import team_drivers
from pe_density_ros.sim.world import make_world

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BURGER, TURTLEBOT4 = 0.124, 0.175  # footprints
FAR = (3.7, 1.7)


def two_rooms(door=0.8):
    """4 m by 2 m. The wall at x = 2 has a door of this width at y = 1."""
    cells, half = np.full((160, 80), FREE, np.uint8), round(door / 0.05)
    cells[78:82, : 40 - half] = cells[78:82, 40 + half :] = OCCUPIED
    return {"arena.map": map_to_text(OccupancyMap(cells, 0.025, (0.0, 0.0)))}


def solve(robot, goal, change=(), pursuer=FAR, **settings):
    keys = two_rooms() | {
        "target.radius": 0.35,
        "capture_radius": 0.3,
        "evader.model": "turtlebot3_burger",
        "pursuer.max_speed": 0.01,
        "loop.poses": "amcl",
    }
    scenario = from_poses(keys | dict(change), goal, robot, {"": pursuer}, 2.0)
    return synthesize(scenario, **{"best_effort": False} | settings)


def win(policy, robot, pursuer=FAR):
    """Where the robot arrives, with its poses wrong by the full noise and the pursuer in chase."""
    assert policy.verdict == "certified", policy.report["summary"]
    scenario, rng, sent = policy.scenario, np.random.default_rng(0), []
    world = make_world(scenario, Pose(*robot, math.pi), Pose(*pursuer), physics=False)
    drivers, limit = team_drivers("intercept", scenario, policy), 2 * policy.report["arrival_bound"]
    parts = scenario, world, Controller(policy), drivers, rng, limit
    run = play_loop(*parts, watch=lambda _, command: sent.append(command), errors="jumps")
    assert run.outcome == "reached"
    assert all(command.covered for command in sent if command.moving)
    return tuple(run.evader[-1])


@pytest.mark.parametrize(
    ("robot", "change"),
    [
        ((BURGER + 0.2, 1.5), {}),
        ((BURGER + 0.11, 1.5), {}),
        ((BURGER + 0.14, BURGER + 0.14), {}),
        ((2.0, 1.0), two_rooms(door=0.55)),
        ((TURTLEBOT4 + 0.2, 1.5), {"evader.model": "turtlebot4"}),
        ((BURGER + 0.012, 1.5), {"loop.poses": "mocap"}),
    ],
    ids=["wall", "nearer", "corner", "doorway", "forwards only", "mocap"],
)
def test_a_robot_with_no_room_for_its_usual_gears_creeps_out(robot, change):
    policy = parse_policy(solve(robot, (1.2, 0.6), change).to_json())
    assert (policy.verdict, policy.version) == ("certified", 2)
    first, *_, last = policy.certificates
    assert first.speed < 0.6 * last.speed
    assert policy.may_start([[*robot, *FAR]]).all()
    win(policy, robot)


def test_the_ordinary_search_takes_no_slow_leg():
    policy = solve((BURGER + 0.2, 1.5), (1.2, 0.6), best_effort=True)
    assert (policy.verdict, policy.report["tightest"]) == ("unknown", "margins")


def test_a_creep_joins_a_route_that_needs_a_wall_to_hinder_the_pursuer():
    robot, pursuer = (1.6, 2 - BURGER - 0.2), (2.4, 1.85)
    change = {"pursuer.max_speed": 0.03, "pursuer.footprint": 0.1}
    policy = solve(robot, (0.6, 1.4), change, pursuer)
    assert policy.certificates[0].speed < policy.certificates[-1].speed
    assert policy.certificates[0].pursuits[0].grid
    win(parse_policy(policy.to_json()), robot, pursuer)


def test_a_pursuer_that_can_catch_the_robot_while_it_creeps():
    goal, change = (1.4, 0.5), {"pursuer.max_speed": 0.03}
    assert solve((0.4, 0.5), goal, change, pursuer=(0.3, 1.4)).verdict == "certified"
    slow = solve((BURGER + 0.1, 0.5), goal, change, pursuer=(0.3, 1.4))
    assert (slow.verdict, slow.report["tightest"]) == ("unknown", "capture")


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"evader.model": "turtlebot3_waffle_pi"},
        {"evader.model": "point", "evader.max_speed": 0.2},
    ],
    ids=["burger", "waffle", "point"],
)
def test_goal_follows_goal(change):
    """One beside a wall, one through the door, and one that the robot is all but in."""
    robot = (1.0, 1.0)
    for goal in ((0.3, 0.6), (2.9, 0.6), None):
        goal = goal or (robot[0] + 0.31, robot[1])
        robot = win(solve(robot, goal, change), robot)
        assert math.dist(robot, goal) < 0.36


def test_a_robot_too_near_a_wall_is_told_how_far_to_move():
    report = solve((BURGER + 0.03, 1.0), (1.2, 1.0)).report
    said = re.match(r"The robot at .* too near a wall .* at least (\S+) m", report["summary"])
    assert solve((BURGER + 0.03 + float(said[1]), 1.0), (1.2, 1.0)).verdict == "certified"


def test_a_goal_too_near_a_wall_is_told_how_far_to_move():
    wide = {"evader.model": "turtlebot4", "target.radius": 0.25}
    report = solve((1.2, 1.0), (0.05, 1.0), wide).report
    said = re.match(r"The goal is too near a wall .* at least (\S+) m", report["summary"])
    assert solve((1.2, 1.0), (0.05 + float(said[1]), 1.0), wide).verdict == "certified"


def test_a_door_that_is_a_little_too_narrow_is_passed_at_half_speed():
    wide, robot = {"evader.model": "turtlebot3_waffle_pi"} | two_rooms(door=0.8), (0.6, 0.8)
    policy = parse_policy(solve(robot, (2.9, 0.6), wide).to_json())
    assert policy.verdict == "certified"
    assert all(leg.speed < 0.6 * policy.scenario.evader.max_speed for leg in policy.certificates)
    win(policy, robot)


def test_a_door_that_is_too_narrow():
    report = solve((1.0, 1.0), (2.9, 0.6), two_rooms(door=0.35)).report
    assert re.match(r"The gap at .* too narrow", report["summary"])
    assert math.dist(report["place"], (2.0, 1.0)) < 0.2


@pytest.mark.parametrize(("pursuer", "speed"), [((2.0, 1.0), 0.0), ((2.5, 1.7), 0.1)])
def test_a_pursuer_that_is_first_at_the_door(pursuer, speed):
    policy = solve((0.6, 1.0), (3.4, 0.5), {"pursuer.max_speed": speed}, pursuer)
    assert (policy.verdict, policy.certified_pursuer_speed) == ("unknown", None)
    assert re.match(r"The pursuer can be first at .* Wait for it", policy.report["summary"])
    assert math.dist(policy.report["place"], (2.0, 1.0)) < 0.8


def test_no_waypoints_are_placed_on_a_hopeless_route():
    steps = []
    fast = {"pursuer.max_speed": 0.1}
    solve((0.6, 1.0), (3.4, 0.5), fast, (2.5, 1.7), progress=lambda _, text: steps.append(text))
    assert steps == ["planning a route", "unknown"]
