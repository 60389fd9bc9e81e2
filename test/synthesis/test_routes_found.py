"""The search among walls: long routes, small targets, and what it says when there is no proof."""

import math
import re

import numpy as np
import pytest

from pe_density_ros import InputError, scenario_from_parameters, synthesize

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def two_rooms(door, change=()):
    """Joined by a door of this width at (3, 1.5)."""
    keys = {
        "arena.vertices": [0, 0, 6, 0, 6, 3, 0, 3],
        "arena.rectangles": [2.9, 0, 3.1, 1.5 - door / 2, 2.9, 1.5 + door / 2, 3.1, 3],
        "target.center": [5.0, 0.7],
        "target.radius": 0.3,
        "capture_radius": 0.3,
        "evader.model": "turtlebot3_burger",
        "evader.start": [0.8, 0.7],
        "pursuer.start": [5.5, 2.7],
        "pursuer.max_speed": 0.02,
    }
    return scenario_from_parameters(keys | dict(change))


def test_a_narrow_gap_is_named_with_what_it_lacks():
    amcl = {"loop.poses": "amcl"}
    report = synthesize(two_rooms(0.15, amcl)).report
    assert report["tightest"] == "wall"
    assert math.dist(report["place"], (3.0, 1.5)) < 0.2
    lacking = float(re.search(r"is (\S+) m too narrow", report["summary"])[1])
    assert synthesize(two_rooms(0.15 + lacking, amcl)).verdict == "certified"
    assert synthesize(two_rooms(0.15 + lacking / 2, amcl)).verdict == "unknown"


def test_the_place_where_the_pursuer_is_first_is_named_with_the_speed_that_is_proved():
    behind_the_door = {"pursuer.start": [3.4, 2.7], "pursuer.max_speed": 0.1}
    policy = synthesize(two_rooms(0.6, behind_the_door))
    report, speed = policy.report, policy.certified_pursuer_speed
    assert (policy.verdict, report["tightest"]) == ("unknown", "capture")
    assert math.dist(report["place"], (3.0, 1.5)) < 0.6
    assert f"up to {speed:g} m/s" in report["summary"]
    followed = two_rooms(0.6, behind_the_door | {"pursuer.max_speed": speed})
    assert synthesize(followed).verdict == "certified"


@pytest.mark.parametrize("speed", [0.0, 0.01])
def test_no_slower_pursuer_is_advised_where_none_would_do(speed):
    policy = synthesize(two_rooms(0.4, {"pursuer.start": [3.2, 1.5], "pursuer.max_speed": speed}))
    assert (policy.verdict, policy.certified_pursuer_speed) == ("unknown", None)
    assert "even standing still" in policy.report["summary"]
    assert "pursuer.max_speed" not in policy.report["summary"]
    assert math.dist(policy.report["place"], (3.2, 1.5)) < 0.5


@pytest.mark.parametrize(
    "change",
    [
        {"target.radius": 0.03},
        {
            "target.radius": 0.003,
            "evader.model": "point",
            "evader.max_speed": 0.2,
            "loop.control_rate": 1000,
        },
        {"target.kind": "exit", "target.center": [6.0, 0.7]},
    ],
    ids=["small target", "pinpoint target", "exit"],
)
def test_other_targets(change):
    assert synthesize(two_rooms(0.6, change)).verdict == "certified"


def test_a_winding_route_takes_a_few_legs_for_each_bend():
    bends = 8
    walls = [(1.2 * k + 1.1, k % 2, 1.2 * k + 1.2, k % 2 + 2) for k in range(bends)]
    change = {
        "arena.vertices": [0, 0, 11, 0, 11, 3, 0, 3],
        "arena.rectangles": np.ravel(walls).tolist(),
        "target.center": [10.3, 2.5],
        "evader.start": [0.5, 1.5],
        "pursuer.start": [0.5, 0.2],
        "pursuer.max_speed": 0.08,
    }
    policy = synthesize(two_rooms(1.0, change))
    assert policy.verdict == "certified"
    assert bends < policy.report["legs"] <= 2 * bends + 2


def test_the_papers_method_refuses_walls(house_policy):
    with pytest.raises(InputError, match=r"cannot state arena\.map"):
        synthesize(house_policy.scenario, method="paper")
    round_room = {"arena.vertices": None, "arena.radius": 8.0}
    with pytest.raises(InputError, match=r"arena\.rectangles"):
        synthesize(two_rooms(1.0, round_room), method="paper")


def test_a_point_with_rough_poses_loses_little_to_them():
    """Its control is taken from up to 0.1 m away, which a fan that closes could not bear."""
    keys = {
        "arena.radius": 2.0,
        "target": {"center": [1.0, 0.0], "radius": 0.45},
        "capture_radius": 0.15,
        "speed_norm": "box",
        "evader": {"start": [-0.75, -0.45], "max_speed": 0.2},
        "pursuer": {"start": [-1.05, 0.0], "start_radius": 0.05, "max_speed": 0.16},
        "loop": {"pose_noise": 0.02, "delay": 0.2, "control_rate": 10},
    }
    assert synthesize(scenario_from_parameters(keys)).verdict == "certified"
