"""The planner's quick tests of room, held against its plain one."""

import numpy as np
import pytest

from pe_density_ros import load_scenario
from pe_density_ros.files import data_path
from pe_density_ros.synthesis.free_space import FreeSpace, convex_hulls, from_xy, to_xy


@pytest.fixture(params=["room", "house", "burger"])
def scenario(request):
    return load_scenario(data_path("config", f"{request.param}.yaml"))


def free_places(scenario, rng, count):
    points = rng.uniform(*scenario.arena.bounds, (5 * count, 2))
    return from_xy(points[scenario.arena.clearance(points) > 0][:count])


def test_lines_are_clear_where_they_have_the_room(scenario):
    space, needed = FreeSpace(scenario), 0.12
    begin, end = free_places(scenario, np.random.default_rng(0), 600).reshape(2, -1)
    room, clear = space.room_along(begin, end, 1.0), space.are_clear(begin, end, needed)
    sure = abs(room - needed) > 0.005  # the grown walls' corners are polygons
    assert clear.any() and not clear.all()
    assert (clear == (room > needed))[sure].all()


def test_hulls_that_are_passed_over_have_all_the_room(scenario):
    rng, space = np.random.default_rng(1), FreeSpace(scenario)
    hulls = free_places(scenario, rng, 400)[:, None] + from_xy(rng.normal(0, 0.15, (400, 6, 2)))
    (quick, crosses), plain = space.room_round(hulls, 0.2), space.room(convex_hulls(hulls), 0.2)
    assert (quick == 0.2).any() and (quick < 0.2).any()
    assert quick == pytest.approx(plain[0], abs=1e-3) and (crosses == plain[1]).all()


def test_places_become_points_in_an_array_that_any_numpy_can_view():
    places = (np.arange(12) * (1 + 2j)).reshape(3, 4).T[::2]
    points = to_xy(places)
    assert points.flags.c_contiguous and (from_xy(points) == places).all()
