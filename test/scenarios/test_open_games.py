"""Games that lack starts, a target or a map, and the places that are chosen for them."""

import math
import re

import numpy as np
import pytest

from pe_density_ros import InputError, scenario_from_parameters, scenario_to_parameters
from pe_density_ros.files import data_path
from pe_density_ros.game.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from pe_density_ros.scenarios import open_game
from pe_density_ros.scenarios.map_text import map_to_text
from pe_density_ros.scenarios.reader import read_parameters

OPEN = read_parameters(data_path("config", "navigation", "turtlebot3.yaml"))
PLACES = ["evader.start", "pursuer.start", "target.center"]
ROUND = {k: v for k, v in OPEN.items() if k != "pursuer.footprint"} | {"arena.radius": 2.0}


def three_rooms():
    """A door at x = 2 joins two. The third, beyond x = 4, is sealed and has an unknown corner."""
    cells = np.full((120, 40), FREE, np.uint8)
    cells[38:42, 16:] = cells[78:82] = OCCUPIED
    cells[110:, 30:] = UNKNOWN
    return OPEN | {"arena.map": map_to_text(OccupancyMap(cells, 0.05, (0.0, 0.0)))}


ROOMS = three_rooms()


def named(keys, *names):
    rest = {k: v for k, v in keys.items() if not k.startswith("pursuer.")}
    return rest | {f"pursuers.{name}.max_speed": 0.02 for name in names}


def test_what_is_missing():
    assert open_game.missing(OPEN) == [*PLACES, "arena.map"]
    assert open_game.missing(ROOMS | {"evader.start": [1, 1], "target.center": None}) == PLACES[1:]
    assert "pursuers.b.start" in open_game.missing(named(ROUND, "a", "b"))
    assert open_game.missing(read_parameters(data_path("config", "house.yaml"))) == []


@pytest.mark.parametrize("keys", [OPEN, ROOMS, ROUND, named(ROOMS, "a", "b")])
def test_checking_fills_in_defaults_but_no_places(keys):
    checked = open_game.check_open(keys)
    assert checked["loop.pose_noise"] == 0.05 and checked["evader.footprint"] == 0.124
    assert open_game.missing(checked) == open_game.missing(keys)
    assert open_game.check_open(checked) == checked


def test_a_whole_game_is_checked_as_any_other():
    keys = read_parameters(data_path("config", "house.yaml"))
    assert open_game.check_open(keys) == scenario_to_parameters(scenario_from_parameters(keys))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (OPEN | {"capture_radius": None}, "needs capture_radius$"),
        (OPEN | {"target.radius": -1}, "target.radius"),
        (OPEN | {"pursuer.max_sped": 1}, "Did you mean pursuer.max_speed"),
        (ROOMS | {"evader.start": [2.0, 1.5]}, "evader.start .* lies in a wall"),
        (ROOMS | {"target.center": [2.0, 1.5]}, "target.center .* lies in a wall"),
    ],
)
def test_what_is_given_must_still_be_right(keys, cause):
    with pytest.raises(InputError, match=cause):
        open_game.check_open(keys)


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        ((2.0, 1.5), "lies in a wall of the map"),
        ((5.8, 1.8), "lies in unknown space"),
        ((7.0, 1.0), "lies outside the map"),
        ((5.0, 1.0), "is cut off from the robot"),
    ],
)
def test_a_refused_goal_comes_with_one_that_would_do(goal, cause):
    fault = open_game.goal_fault(ROOMS, goal, (1.0, 1.0))
    assert cause in fault and not re.search(r"arena\.|evader\.", fault)
    offered = re.search(r"would do is \((.*), (.*)\)", fault).groups()
    assert open_game.goal_fault(ROOMS, tuple(map(float, offered)), (1.0, 1.0)) is None


def test_goals_that_depend_on_no_wall():
    assert open_game.goal_fault(ROOMS, (5.0, 1.0)) is None  # the robot may be in that room
    assert "not a finite place" in open_game.goal_fault(ROOMS, (math.nan, 1.0))
    with pytest.raises(InputError, match="no map yet"):
        open_game.goal_fault(OPEN, (1.0, 1.0))


def test_arrival_allows_for_the_noise():
    assert open_game.has_arrived(OPEN, (1.0, 1.0), (1.29, 1.0))
    assert not open_game.has_arrived(OPEN, (1.0, 1.0), (1.31, 1.0))


def test_poses_and_the_goal_take_the_place_of_the_files():
    keys = ROUND | {"evader.start": [-1, 0], "evader.start_radius": 0.3, "pursuer.start": [0, 1]}
    keys |= {"target.center": [2, 0], "target.kind": "exit"}
    game = open_game.from_poses(keys, np.array([0.5, 0.1]), (0.0, -1.0), {"": (-1.0, 1.0)}, 2.0)
    assert (game.evader.start, game.evader.start_radius) == ((0.0, -1.0), 0.05)
    assert (game.pursuer.start, game.target.center) == ((-1.0, 1.0), (0.5, 0.1))
    assert (game.target.kind, game.target.radius) == ("disc", 0.35)
    assert scenario_from_parameters(scenario_to_parameters(game)) == game
    own = open_game.from_poses(keys, None, (0.0, -1.0), {"": (-1.0, 1.0)}, 2.0).target
    assert (own.kind, own.center) == ("exit", (2.0, 0.0))


def test_no_game_without_a_goal_or_a_way_to_it():
    poses = (1.0, 1.0), {"": (3.0, 1.5)}, 2.0
    with pytest.raises(InputError, match="no goal yet"):
        open_game.from_poses(ROOMS, None, *poses)
    with pytest.raises(InputError, match=r"^The target .* is cut off from the robot"):
        open_game.from_poses(ROOMS | {"target.center": [5, 1]}, None, *poses)


@pytest.mark.parametrize("keys", [ROOMS, ROUND, named(ROOMS, "a", "b", "c")])
def test_chosen_places_make_a_game_that_favours_the_evader(keys):
    game = open_game.with_places(keys)
    assert game == open_game.with_places(keys)
    assert game == scenario_from_parameters(scenario_to_parameters(game))
    way = math.dist(game.evader.start, game.target.center)
    assert way > game.target.radius
    assert all(math.dist(each.start, game.target.center) > way for each in game.pursuers)
    assert len({each.start for each in game.pursuers}) == len(game.pursuers)


@pytest.mark.parametrize("key", ["evader.start", "target.center"])
def test_a_given_place_is_kept_and_the_others_share_its_room(key):
    chosen = scenario_to_parameters(open_game.with_places(ROOMS | {key: [5.0, 0.6]}))
    assert chosen[key] == [5.0, 0.6]
    assert all(chosen[each][0] > 4.1 for each in PLACES)


def test_no_places_where_the_robot_does_not_fit():
    with pytest.raises(InputError, match="no place in the arena has room"):
        open_game.with_places(ROOMS | {"evader.footprint": 1.5})
