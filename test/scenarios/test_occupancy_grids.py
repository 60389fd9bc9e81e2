"""Maps from the fields of a nav_msgs/OccupancyGrid."""

import array
import math

import numpy as np
import pytest

from pe_density_ros import InputError, load_scenario
from pe_density_ros.files import data_path
from pe_density_ros.game.occupancy import FREE, OCCUPIED, UNKNOWN
from pe_density_ros.scenarios.occupancy_grid import grid_of, map_from_grid

GRID = {
    "data": [0, 100, -1, 0, 1, 99],
    "width": 3,
    "height": 2,
    "resolution": 0.5,
    "origin": (10.0, 20.0, 0.0),
}


@pytest.mark.parametrize(
    "form",
    [list, lambda x: array.array("b", x), lambda x: np.array(x, np.int8).tobytes(), np.array],
)
def test_rows_run_from_the_origin_and_only_0_and_100_are_known(form):
    grid = map_from_grid(**GRID | {"data": form(GRID["data"])})
    middles = np.array([(x, y) for y in (20.25, 20.75) for x in (10.25, 10.75, 11.25)])
    assert grid.state(middles).tolist() == [FREE, OCCUPIED, UNKNOWN, FREE, UNKNOWN, UNKNOWN]


def test_a_map_sent_with_a_32_bit_resolution_equals_its_file():
    house = load_scenario(data_path("config", "house.yaml")).arena.map
    data, width, height, resolution, origin = grid_of(house)
    assert map_from_grid(data, width, height, float(np.float32(resolution)), origin) == house


@pytest.mark.parametrize(("yaw", "warned"), [(0.3, True), (math.tau, False), (math.nan, False)])
def test_a_yaw_is_ignored(yaw, warned, caplog):
    assert map_from_grid(**GRID | {"origin": (10.0, 20.0, yaw)}) == map_from_grid(**GRID)
    assert ("yaw" in caplog.text) == warned


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"width": 4}, "4 by 2 cells, but has 6 values"),
        ({"width": 0, "height": 0, "data": []}, "0 by 0|no cell"),
        ({"width": 10**5, "height": 10**5}, "limit"),
        ({"data": [-1] * 6}, "no cell of the map is free"),
        ({"data": [0.5] * 6}, "whole numbers"),
        ({"resolution": 0.0}, "resolution"),
        ({"resolution": math.nan}, "resolution"),
        ({"origin": (math.inf, 0.0, 0.0)}, "origin"),
    ],
    ids=str,
)
def test_grids_that_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        map_from_grid(**GRID | change)
