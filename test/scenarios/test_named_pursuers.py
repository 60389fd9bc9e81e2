"""`pursuers.NAME`: reading, writing, and what is refused."""

import re

import pytest

from pe_density_ros import (
    InputError,
    load_scenario,
    scenario_from_parameters,
    scenario_to_parameters,
)
from pe_density_ros.files import data_path
from pe_density_ros.game.pursuer_names import MAX_PURSUERS
from pe_density_ros.scenarios.reader import parse_parameters, read_parameters

GAME = {
    "arena": {"radius": 3.0},
    "target": {"center": [2.0, 0.0], "radius": 0.5},
    "capture_radius": 0.3,
    "evader": {"start": [-2.0, 0.0], "max_speed": 0.2},
}
ONE = {"start": [0.0, 1.0], "max_speed": 0.05}


def game(pursuers, **others):
    return scenario_from_parameters(GAME | {"pursuers": pursuers} | others)


def test_each_has_every_key_and_they_are_ordered_by_name():
    boat = {"start": [1.0, 1.0], "start_radius": 0.1, "max_speed": 0.07, "footprint": 0.2}
    boat |= {"drift": ["0.01", "0"], "input_matrix": ["1", "0"]}
    scenario = game({"p2": boat, "p10": ONE, "Z": ONE})
    assert [pursuer.name for pursuer in scenario.pursuers] == ["Z", "p10", "p2"]
    lone = scenario_from_parameters(GAME | {"pursuer": boat}).pursuer
    assert vars(scenario.pursuers[2]) == vars(lone) | {"name": "p2"}
    written = scenario_to_parameters(scenario)
    assert scenario_from_parameters(written) == scenario
    assert not [key for key in written if key.startswith("pursuer.")]


@pytest.mark.parametrize("names", [["only"], ["x", "y"], ["start", "on", "robot_2"]])
def test_names_are_kept(names):
    scenario = scenario_from_parameters(scenario_to_parameters(game(dict.fromkeys(names, ONE))))
    assert [pursuer.name for pursuer in scenario.pursuers] == sorted(names)


def test_the_limit():
    pursuers = {f"p{index}": ONE for index in range(MAX_PURSUERS)}
    assert len(game(pursuers).pursuers) == MAX_PURSUERS >= 16
    with pytest.raises(InputError, match=f"the limit is {MAX_PURSUERS}"):
        game(pursuers | {"more": ONE})


@pytest.mark.parametrize(
    "name", [1, "2nd", "a.b", "a-b", "a b", "a/b", "_a", "a__b", "é", "", "a" * 33, "evader", "sim"]
)
def test_a_name_that_cannot_begin_a_topic_is_refused(name):
    with pytest.raises(InputError, match=re.escape(f"cannot be named {str(name)!r}")):
        game({"front": ONE, name: ONE})


@pytest.mark.parametrize(
    ("pursuers", "words"),
    [
        ([ONE, ONE], "pursuers must hold a name for each"),
        (ONE, "write pursuers.NAME.start"),
        ({"a": ONE, "b": {}}, "pursuers.b must hold keys"),
        ({"a": ONE, "b": None}, "pursuers.b must hold keys"),
        ({"a": ONE, "b": {"start": [1, 1]}}, "needs pursuers.b.max_speed"),
        ({"b": ONE | {"maxspeed": 1}}, "Did you mean pursuers.b.max_speed?"),
        ({"b": ONE | {"max_speed": -1}}, "pursuers.b.max_speed must be"),
        ({"b": ONE | {"start": {"x": 1}}}, "pursuers.b.start takes a value"),
        ({"b": ONE | {"drift": ["z", "0"]}}, "pursuers.b.drift: cannot use"),
        ({"a": ONE, "b": ONE | {"start": [-2, 0.2]}}, "evader.start and pursuers.b.start,"),
        ({"a": ONE, "b": ONE | {"start": [0, 4]}}, "pursuers.b.start [0.0, 4.0] reaches outside"),
    ],
)
def test_an_error_names_the_key(pursuers, words):
    with pytest.raises(InputError, match=re.escape(words)):
        game(pursuers)


def test_pursuer_and_pursuers_do_not_mix():
    with pytest.raises(InputError, match="pursuer or pursuers, not both"):
        game({"a": ONE}, pursuer={"max_speed": 0.1})
    with pytest.raises(InputError, match=r"Did you mean pursuers\.a\.start\?"):
        scenario_from_parameters(GAME | {"pursuer": {"a": ONE}})


def nearest_place(keys):
    with pytest.raises(InputError, match="The nearest place") as refusal:
        scenario_from_parameters(keys)
    return [float(number) for number in str(refusal.value).rpartition("[")[2][:-1].split(",")]


def test_the_nearest_place_for_the_evader_is_clear_of_every_pursuer():
    keys = GAME | {"pursuers": {"a": ONE, "b": ONE | {"start": [-2.9, 0.0]}}}
    place = nearest_place(keys | {"evader": GAME["evader"] | {"start": [-3.5, 0.0]}})
    scenario_from_parameters(keys | {"evader": GAME["evader"] | {"start": place}})


def test_on_a_map_each_keeps_its_own_footprint_from_the_walls():
    house = read_parameters(data_path("config", "house.yaml"))
    keys = {name.replace("pursuer.", "pursuers.a."): value for name, value in house.items()}
    keys |= {"pursuers.b.start": [2.58, 0.2], "pursuers.b.max_speed": 0.01}
    scenario_from_parameters(keys)
    keys["pursuers.b.footprint"] = 0.3
    with pytest.raises(InputError, match=r"less than pursuers\.b\.footprint"):
        scenario_from_parameters(keys)
    scenario_from_parameters(keys | {"pursuers.b.start": nearest_place(keys)})


def test_a_file_may_spread_them_over_sections_beside_their_node_parameters(tmp_path):
    pack = data_path("config", "pack.yaml")
    (file := tmp_path / "pack.yaml").write_text(
        f"{pack.read_text()}    origins: {{front: [1.0, 0.0, 0.0]}}\n"
        "synthesis:\n  ros__parameters:\n    pursuers.left.max_speed: 0.01\n"
    )
    assert [p.max_speed for p in load_scenario(file).pursuers] == [0.05, 0.01, 0.115]
    with pytest.raises(InputError, match=r"pursuers\.a\.start has no value"):
        parse_parameters("pursuers:\n  a:\n    start:\n")
