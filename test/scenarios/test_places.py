"""Drawn walls, and starts and targets that are refused with a place that would do."""

import json
import math
import re

import numpy as np
import pytest
import shapely
from scipy import ndimage

from pe_density_ros import InputError, scenario_from_parameters, scenario_to_parameters
from pe_density_ros.files import data_path
from pe_density_ros.game.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from pe_density_ros.scenarios.map_text import map_to_text
from pe_density_ros.scenarios.reader import parse_parameters, read_parameters

HOUSE = read_parameters(data_path("config", "house.yaml"))
GAME = {
    "target.center": [3.5, 0.5],
    "target.radius": 0.2,
    "capture_radius": 0.2,
    "evader.model": "turtlebot3_burger",
    "evader.start": [0.5, 0.5],
    "pursuer.start": [0.5, 1.5],
    "pursuer.max_speed": 0.01,
}
ELL = GAME | {"arena.vertices": [0, 0, 4, 0, 4, 1, 2, 1, 2, 2, 0, 2]}
BOX = ((1, 0.5), (1.5, 0.5), (1.5, 1), (1, 1))
WEDGE = ((2.5, 0), (3, 0), (3, 0.4))


def two_rooms(door, state=OCCUPIED):
    """4 m by 2 m, with a wall at x = 2 that has a door of that many cells."""
    cells = np.full((80, 40), FREE, np.uint8)
    cells[40, door:] = state
    return GAME | {"arena.map": map_to_text(OccupancyMap(cells, 0.05, (0.0, 0.0)))}


def offered(keys):
    """The key that is refused, and the place that is offered for it."""
    with pytest.raises(InputError) as refusal:
        scenario_from_parameters(keys)
    key, place = re.search(r"(\w+\.\w+) \[.*would do is (.*)", str(refusal.value)).groups()
    return key, json.loads(place)


@pytest.mark.parametrize(
    "text",
    [
        "{rectangles: [1, 0.5, 1.5, 1], polygons: [2.5, 0, 3, 0, 3, 0.4]}",
        "{rectangles: [[1, 0.5, 1.5, 1]], polygons: [[[2.5, 0], [3, 0.4], [3, 0]]]}",
        "{rectangles: {desk: [1, 0.5, 1.5, 1]}, polygons: {ramp: [2.5, 0, 3, 0, 3, 0.4]}}",
        "{polygons: [1, .5, 1.5, .5, 1.5, 1, 1, 1, 1, .5,  2.5, 0, 3, 0, 3, .4, 2.5, 0]}",
        "{polygons: [[1, .5, 1.5, .5, 1.5, 1, 1, 1], [2.5, 0, 3, 0, 3, .4]]}",
    ],
)
def test_shapes_in_every_form(text):
    scenario = scenario_from_parameters(ELL | parse_parameters(f"arena: {text}"))
    assert scenario.arena.polygons == (BOX, WEDGE) and not scenario.arena.convex
    assert scenario_from_parameters(scenario_to_parameters(scenario)) == scenario


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (ELL | {"arena.rectangles": [1, 1, 0.5, 2]}, r"rectangles\[0\].*each min below its max"),
        (ELL | {"arena.rectangles": [1, 1, 2]}, "arena.rectangles.*has 3 items"),
        (ELL | {"arena.polygons.bow": [0, 0, 1, 1, 1, 0, 0, 1]}, "polygons.bow crosses"),
        (ELL | {"arena.polygons": [0, 0, 1, 1]}, "3 to 256 corners"),
        (ELL | {"arena.rectangles": [[k, 5, k + 1, 6] for k in range(65)]}, "limit is 64"),
        (ELL | {"arena.rectangles": [-1, -1, 5, 5]}, r"evader.start.*corner at \[-1.0, -1.0\]$"),
        (HOUSE | {"arena.radius": 3}, "arena.map or arena.radius.*not both"),
        (HOUSE | {"target.kind": "exit"}, "cannot be exit with arena.map"),
        (HOUSE | {"arena.map": 3}, "arena.map must be the name"),
        (HOUSE | {"evader.footprint": 0}, "evader.footprint must be positive"),
        (HOUSE | {"evader.footprint": 3}, "needs 3.05 m with evader.footprint 3$"),
    ],
)
def test_bad_arenas_name_their_keys(keys, message):
    with pytest.raises(InputError, match=message):
        scenario_from_parameters(keys)


@pytest.mark.parametrize(
    ("keys", "message", "place"),
    [
        (two_rooms(10) | {"evader.start": [2.01, 1]}, "evader.start.*in a wall", [1.876, 1]),
        (two_rooms(10) | {"evader.start": [1.95, 1]}, "0.05 m from.*needs 0.124", [1.876, 1]),
        (two_rooms(10) | {"evader.start": [-3, 1]}, "outside arena.map .x from 0", [0.124, 1]),
        (two_rooms(0) | {"evader.start": [2.01, 1]}, "in a wall", [2.174, 1]),
        (two_rooms(10, UNKNOWN) | {"evader.start": [2.04, 1]}, "unknown space", [2.174, 1]),
        (two_rooms(10) | {"pursuer.start": [2.01, 1]}, "pursuer.start.*in a wall", [2, 1]),
        (
            two_rooms(10) | {"pursuer.start": [1.9, 1], "pursuer.footprint": 0.2},
            "less than pursuer.footprint",
            [1.8, 1],
        ),
        (two_rooms(10) | {"target.center": [2.04, 1]}, "target.center.*in a wall", [2.174, 1]),
        (
            two_rooms(10) | {"target.center": [3.99, 1], "target.radius": 0.05},
            "no room for evader.footprint",
            [3.876, 1],
        ),
        (two_rooms(0), "target.center.*cut off from evader.start", [1.876, 0.5]),
        (two_rooms(0, UNKNOWN), "cut off", [1.876, 0.5]),
        (two_rooms(0) | {"target.center": [2.19, 1]}, "cut off", [1.876, 1]),
        (two_rooms(10) | {"arena.rectangles": [1.8, 0, 2.1, 1.5]}, "cut off", [1.8, 0.5]),
        (ELL | {"arena.rectangles": [2, 0, 3, 0.5, 2, 0.5, 3, 1]}, "cut off", [2, 0.5]),
        (ELL | {"evader.start": [3, 1.5]}, "outside the arena .arena.vertices", [3, 1]),
        (ELL | {"target.center": [3, 1.5]}, "target.center.*outside", [3, 1]),
        (ELL | {"arena.rectangles": [0.4, 0, 1, 1]}, "evader.start.*corner at", [0.4, 0.5]),
        (ELL | {"arena.rectangles": [0.4, 1, 1, 2]}, "pursuer.start.*corner at", [0.4, 1.5]),
        (ELL | {"arena.rectangles": [3.4, 0, 4, 1]}, "target.center.*inside", [3.4, 0.5]),
        (GAME | {"arena.radius": 4, "evader.start": [0, -9]}, "outside the arena", [0, -4]),
    ],
)
def test_the_nearest_place_that_would_do(keys, message, place):
    with pytest.raises(InputError, match=message):
        scenario_from_parameters(keys)
    key, found = offered(keys)
    assert math.dist(found, place) < 0.02
    scenario_from_parameters(keys | {key: found})


@pytest.mark.parametrize(
    "keys",
    [
        two_rooms(1),
        two_rooms(10, UNKNOWN) | {"pursuer.start": [2.02, 1], "pursuer.footprint": 0.1},
        two_rooms(0) | {"target.center": [1.99, 1], "pursuer.start": [3, 1]},
        two_rooms(0) | {"target.center": [2.2, 1], "target.radius": 0.4},
        GAME | {"arena.vertices": [0, 0, 4, 0, 4, 2, 0, 2], "arena.obstacles": [2, 1, 1.2]},
        ELL | {"target.kind": "exit", "target.center": [3, 1.1]},
    ],
    ids=["narrow door", "unseen pursuer", "by a wall", "through a wall", "disc across", "exit"],
)
def test_hard_games_are_not_refused(keys):
    scenario_from_parameters(keys)


def test_an_offered_start_is_out_of_capture():
    keys = two_rooms(10) | {"evader.start": [2.01, 1], "pursuer.start": [1.9, 1]}
    scenario_from_parameters(keys | dict([offered(keys)]))


@pytest.mark.parametrize("key", ["evader.start", "pursuer.start", "target.center"])
def test_every_place_offered_in_the_house_is_accepted(key):
    for point in np.random.default_rng(len(key)).uniform(-1.5, (9, 7), (12, 2)):
        keys = HOUSE | {key: point}
        try:
            scenario_from_parameters(keys)
        except InputError:
            scenario_from_parameters(keys | dict([offered(keys)]))


@pytest.mark.parametrize("seed", range(8))
def test_free_areas_are_the_cells_that_join(seed):
    rng = np.random.default_rng(seed)
    cells = rng.choice(np.arange(3, dtype=np.uint8), (17, 13), p=[0.6, 0.1, 0.3])
    grid = OccupancyMap(cells, 0.03, (-15.1, 7.7))
    labels, count = ndimage.label(cells == FREE)
    assert len(grid.free_areas) == count and shapely.is_valid(grid.free_areas).all()
    centers = grid.place(np.argwhere(labels >= 0) + 0.5)
    for area in grid.free_areas:
        inside = shapely.contains_xy(area, centers)
        assert (inside == (labels.ravel() == labels.ravel()[inside][0])).all()


def test_the_largest_map_keeps_only_its_walls():
    cells = np.full((4100, 4100), UNKNOWN, np.uint8)
    cells[2000:2080, 2000:2040] = FREE
    text = map_to_text(OccupancyMap(cells, 0.05, (-100.0, -100.0)))
    arena = scenario_from_parameters(GAME | {"arena.map": text}).arena
    assert len(text) < 30_000 and len(arena.map.round_free.segments) == 4
    assert arena.size == pytest.approx(2)
