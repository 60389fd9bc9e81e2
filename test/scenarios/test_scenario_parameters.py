"""Defaults, impossible geometry, and the round trip that stored policies rely on."""

import json
import math
import subprocess
import sys
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pe_density_ros import InputError, scenario_from_parameters, scenario_to_parameters
from pe_density_ros.files import data_path
from pe_density_ros.game.robots import PROFILES, Robot
from pe_density_ros.game.scenario import Loop, by_lookahead
from pe_density_ros.scenarios.keys import KEYS, ROBOT_KEYS
from pe_density_ros.scenarios.random_games import random_game

BASE = {
    "arena.radius": 2,
    "target": {"center": [1.3, 0], "radius": 0.4},
    "capture_radius": 0.3,
    "evader": {"start": [-1.3, 0], "max_speed": 0.1},
    "pursuer": {"start": [-0.5, 0.4], "max_speed": 0.04},
}
ROOM = [[-2, -1.5], [2, -1.5], [2, 1.5], [-2, 1.5]]
BURGER = {"evader.model": "turtlebot3_burger", "evader.max_speed": None}
CUSTOM = {"evader.model": "custom", "evader.top_speed": 1, "evader.track": 0.4}


def game(changes):
    flat = {}
    for name, value in BASE.items():
        inner = value.items() if isinstance(value, dict) else [("", value)]
        flat |= {f"{name}.{key}".rstrip("."): item for key, item in inner}
    return scenario_from_parameters(flat | changes)


def room(vertices):
    return {"arena.radius": None, "arena.vertices": vertices}


def stored(scenario):
    return scenario_from_parameters(json.loads(json.dumps(scenario_to_parameters(scenario))))


def test_nested_and_dotted_agree():
    assert scenario_from_parameters(BASE) == game({"target.center": np.array([1.3, 0.0])})


def test_loop_defaults():
    assert game(BURGER).loop == Loop(50, 0.06, 0.002, 0.005)
    assert game({}).loop == Loop(50)
    fast = game({"evader.max_speed": 30})
    assert fast.loop.control_rate == 15_000
    assert stored(fast) == fast


def test_robot_speed_defaults_to_its_best_and_is_capped_there():
    best = PROFILES["turtlebot3_burger"].wheel_speed
    assert game(BURGER).evader.max_speed == best
    assert game(BURGER | {"evader.max_speed": 0.22}).evader.max_speed == best
    assert game(BURGER | {"evader.max_speed": 0.1}).evader.max_speed == 0.1
    assert game(BURGER | {"speed_norm": "box"}).evader.max_speed == best


def test_a_point_ahead_of_the_axle_is_slower():
    best = PROFILES["turtlebot3_burger"].point_speed
    assert (game(BURGER).evader.offset, by_lookahead(game(BURGER)).evader.offset) == (0, 0.1)
    assert by_lookahead(game(BURGER)).evader.max_speed == best
    assert by_lookahead(game(BURGER | {"speed_norm": "box"})).evader.max_speed == best / math.sqrt(
        2
    )


def test_pose_presets_give_defaults_that_other_keys_override():
    assert game(BURGER | {"loop.poses": "mocap"}) == game(BURGER)
    assert game(BURGER | {"loop.poses": "odometry"}).loop == Loop(20, 0.1, 0.03, 0.03)
    assert game({"loop.poses": "amcl"}).loop == Loop(20, 0.1, 0.05, 0.05)
    own = game(BURGER | {"loop.poses": "amcl", "loop.delay": 0.2})
    assert own.loop == Loop(20, 0.2, 0.05, 0.05) and stored(own) == own


def test_robot_fields_can_be_given():
    assert {key.name for key in ROBOT_KEYS} == {f"evader.{f.name}" for f in fields(Robot)}
    robot = game(BURGER | {"evader.lookahead": 0.2, "evader.reverses": "no"}).evader.robot
    assert robot == replace(PROFILES["turtlebot3_burger"], lookahead=0.2, reverses=False)
    custom = game(CUSTOM | {"evader.acceleration": 2})
    assert (custom.evader.robot.turn_rate, custom.evader.robot.lookahead) == (5, 0.2)
    assert stored(custom) == custom


@pytest.mark.parametrize(
    "vertices",
    [ROOM, ROOM[:1] + ROOM[:0:-1], np.ravel(ROOM), ROOM + ROOM[:1], [*ROOM, [-2, 0.1]]],
    ids=["anticlockwise", "clockwise", "flat", "closed", "point on a side"],
)
def test_rooms(vertices):
    assert game(room(vertices)).arena.vertices == tuple(map(tuple, ROOM))


STAR = [[3 * math.cos(k * 0.8 * math.pi), 3 * math.sin(k * 0.8 * math.pi)] for k in range(5)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pursuer.start": [-1.2, 0.1]}, "evader.start and pursuer.start.*capture_radius"),
        ({"pursuer.start_radius": 0.7}, "starts overlap"),
        ({"evader.start_radius": 0.75}, "evader.start_radius.*outside the arena.*arena.radius"),
        ({"pursuer.start": [0, 2.1]}, "pursuer.start.*outside the arena"),
        ({"arena.obstacles": [0, 1, 0.1, -1.2, 0, 0.2]}, r"evader.start.*obstacles\[1\]"),
        ({"arena.obstacles": [1.3, 0, 0.5]}, "target.center.*inside arena.obstacles"),
        ({"arena.obstacles": [0, 1, -0.1]}, r"obstacles\[0\].radius must be positive"),
        ({"arena.obstacles": [0, 1, 0.1] * 17}, "limit is 16"),
        ({"target.center": [3, 0]}, "target.center.*outside the arena"),
        ({"target.kind": "exit"}, "target.kind is exit.*misses the wall"),
        (room(ROOM) | {"target.center": [2.3, 1.8]}, "outside the arena.*arena.vertices"),
        ({"loop.poses": "gps"}, "loop.poses is one of mocap, odometry, amcl"),
        (room([*ROOM[:3], [0, -1.5], ROOM[3]]), "arena.vertices crosses or touches itself"),
        (room(STAR), "arena.vertices crosses or touches itself"),
        ({"evader.footprint": 0.1}, "evader.footprint needs arena.map"),
        (room([0, 0, 1, 1, 2, 2]), "no area"),
        ({"arena.vertices": ROOM}, "not both"),
        (BURGER | {"evader.max_speed": 0.3}, "evader.max_speed.*0.22"),
        (BURGER | {"evader.wheel_speed": 0.3}, "evader.wheel_speed.*evader.top_speed"),
        (BURGER | {"evader.linear_step": 1}, "evader.linear_step"),
        (BURGER | {"evader.drift": [0.1, 0]}, "evader.drift.*evader.model point"),
        (CUSTOM, "custom needs evader.acceleration"),
        ({"evader.lookahead": 0.1}, "evader.lookahead.*evader.model is point"),
        ({"evader.max_speed": None}, "needs evader.max_speed"),
        ({"evader.max_speed": True}, "evader.max_speed must be a finite number"),
        ({"evader.drift": [True, "x"]}, 'write "y"'),
        ({"loop.control_rate": 1e6}, "loop.control_rate must be at most 1000"),
    ],
)
def test_impossible_games_name_their_keys(changes, message):
    with pytest.raises(InputError, match=message):
        game(changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"pursuer.max_speed": 0},
        {"pursuer.max_speed": 100},
        {"pursuer.start": [1.3, 0]},
        {"pursuer.start": [0, 2], "pursuer.start_radius": 0.1},
        {"target.center": [2.1, 0]},
        {"target.kind": "exit", "target.center": [2, 1.5]} | room(ROOM),
        {"pursuer.drift": ["y", "(1 - x^2)*y/3 - x"], "evader.input_matrix": [["1"], ["x*y"]]},
    ],
)
def test_hard_and_odd_games_load_and_round_trip(changes):
    scenario = game(changes)
    assert stored(scenario) == scenario
    assert stored(scenario) != game({})


@pytest.mark.parametrize(("scale", "x", "y"), [(1e-3, 0, 0), (1e3, -7, 3), (1, 691_000.3, 9.3e6)])
def test_any_centre_and_scale(scale, x, y):
    def at(point):
        return [x + scale * point[0], y + scale * point[1]]

    scenario = game(
        room([at(vertex) for vertex in ROOM])
        | {"target.center": at([2, 0]), "target.radius": 0.4 * scale, "target.kind": "exit"}
        | {"evader.start": at([-1, 0]), "pursuer.start": at([0, 1]), "capture_radius": 0.3 * scale}
    )
    assert scenario.arena.size == pytest.approx(2 * scale)
    assert stored(scenario) == scenario


def test_random_games_are_varied_repeatable_and_round_trip():
    games = [random_game(seed) for seed in range(150)]
    assert games[:5] == [random_game(seed) for seed in range(5)]
    assert len({(g.speed_norm, g.target.kind, g.evader.robot is None) for g in games}) == 8
    assert all(1.29 < by_lookahead(g).evader.max_speed / g.pursuer.max_speed < 4.01 for g in games)
    assert [stored(g) for g in games] == games


def test_the_fifty_games_are_those_of_their_seeds():
    file = data_path("config").parent / "benchmarks" / "fifty_games.json"
    frozen = {
        row["seed"]: scenario_from_parameters(row["scenario"])
        for row in json.loads(file.read_text())
    }
    assert len(frozen) == 50 and sum(g.evader.robot is not None for g in frozen.values()) == 16
    assert frozen == {seed: random_game(seed) for seed in frozen}


def test_a_stored_scenario_outlives_a_changed_profile(monkeypatch):
    scenario = game(BURGER)
    parameters = scenario_to_parameters(scenario)
    monkeypatch.setitem(PROFILES, "turtlebot3_burger", PROFILES["turtlebot4"])
    assert scenario_from_parameters(parameters) == scenario != game(BURGER)


def test_reading_a_stored_scenario_imports_only_numpy():
    parameters = scenario_to_parameters(game({"evader.drift": ["y", "(1 - x^2)*y/3 - x"]}))
    program = (
        "import json, sys, pe_density_ros as p; p.scenario_from_parameters(json.load(sys.stdin));"
        "print(sorted({'yaml', 'sympy', 'scipy'} & set(sys.modules)))"
    )
    found = subprocess.check_output(
        [sys.executable, "-c", program],
        input=json.dumps(parameters),
        text=True,
        cwd=data_path("config").parent,
    )
    assert found.strip() == "[]"


ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.floats(-2, 2)
    | st.integers()
    | st.text("xy0123.e-+*^/() ", max_size=8),
    lambda inner: (
        st.lists(inner, max_size=6)
        | st.dictionaries(st.sampled_from(["x", "y", "center", "radius"]), inner)
    ),
    max_leaves=8,
)


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(
    st.sampled_from([{}, BURGER, room(ROOM)]),
    st.dictionaries(st.sampled_from(sorted(KEYS)), ANYTHING, min_size=1, max_size=2),
)
def test_any_values_round_trip_or_are_refused_by_name(base, changes):
    try:
        scenario = game(base | changes)
    except InputError as error:
        assert any(name in str(error) for name in KEYS)
    else:
        assert stored(scenario) == scenario
