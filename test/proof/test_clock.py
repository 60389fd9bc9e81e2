"""The clock that goes round walls, against exact shortest paths on seeded random floors."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import dijkstra

from pe_density_ros import ProofError
from pe_density_ros.game.geometry import Arena, Disc, circle
from pe_density_ros.game.occupancy import OCCUPIED, UNKNOWN, OccupancyMap
from pe_density_ros.proof.clearance import Barrier, check_clear
from pe_density_ros.proof.clock import Clock, Grid
from pe_density_ros.proof.frame import Plane

SIZE, CELL = 4.0, 0.1
ROOM = ((0.0, 0.0), (SIZE, 0.0), (SIZE, SIZE), (0.0, SIZE))


def on_a_map(rng, footprint):
    """An arena, and a shape that holds all places where the pursuer's centre cannot be."""
    cells, boxes = np.zeros((40, 40), np.uint8), []
    for _ in range(7):
        (i, j), (a, b) = rng.integers(0, 36, 2), rng.permutation([1, rng.integers(1, 20)])
        cells[i : i + a, j : j + b] = OCCUPIED
        boxes.append(shapely.box(*CELL * np.array([i, j, i + a, j + b])))
    cells[(rng.random(cells.shape) < 0.1) & (cells == 0)] = UNKNOWN
    grid = OccupancyMap(cells, CELL, (0.0, 0.0))
    solid = shapely.union_all(boxes).buffer(1.03 * footprint + 1e-6, quad_segs=4)
    return Arena(vertices=grid.corners, map=grid), solid


def drawn(rng, footprint):
    middles = rng.uniform(0.5, 3.5, (5, 1, 2))
    rings = [tuple(map(tuple, ring)) for ring in (middles + rng.uniform(-1, 1, (5, 3, 2))).tolist()]
    solid = shapely.union_all([shapely.Polygon(ring) for ring in rings])
    return Arena(vertices=ROOM, polygons=tuple(rings)), solid.buffer(1e-6, join_style="mitre")


def shortest_paths(solid, rng):
    """Random free places, and their distances from the first by a visibility graph."""
    free = shapely.Polygon(ROOM) - solid
    shapely.prepare(wider := free.buffer(1e-8, join_style="mitre"))
    places = rng.uniform(0, SIZE, (80, 2))
    places = np.r_[places[shapely.contains_xy(free, *places.T)], shapely.get_coordinates(free)]
    pairs = np.stack(np.broadcast_arrays(places[:, None], places), 2).reshape(-1, 2, 2)
    seen = shapely.covers(wider, shapely.linestrings(pairs))
    lengths = np.linalg.norm(pairs[:, 0] - pairs[:, 1], axis=1) * seen
    distances = dijkstra(lengths.reshape(len(places), -1), indices=0)
    return places[np.isfinite(distances)], distances[np.isfinite(distances)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("floor", "footprint", "step"),
    [(on_a_map, 0.0, 0.1), (on_a_map, 0.0, 0.03), (on_a_map, 0.12, 0.05), (drawn, 0.0, 0.02)],
)
def test_no_pursuer_outruns_the_clock_and_little_is_lost(floor, footprint, step, seed):
    rng = np.random.default_rng(seed)
    arena, solid = floor(rng, footprint)
    places, distances = shortest_paths(solid, rng)
    clock = Clock(arena, footprint, Disc(tuple(places[0]), 0.0), Grid(step, 20.0))
    for radius in (0.0, 0.3):
        for offset in radius * circle(8):
            assert (clock.least(places + offset, radius) <= distances).all()
    lost = distances - clock.least(places, 0.0)
    assert np.median(lost - 0.04 * distances) < 6 * step


def test_a_maps_empty_margins_cost_nothing_and_hide_no_way_round():
    cells = np.full((3000, 3000), UNKNOWN, np.uint8)
    cells[1500, 1490:1510] = OCCUPIED
    grid = OccupancyMap(cells, CELL, (-150.0, -150.0))
    arena = Arena(vertices=grid.corners, map=grid)
    clock = Clock(arena, 0.1, Disc((-0.3, 0.0), 0.0), Grid(0.05, 500.0))
    assert max(clock.lattice.shape) < 60
    places = np.array([[0.4, 0.0], [0.4, 30.0], [-90.0, 0.0]])
    assert (clock.least(places, 0.0) <= [2.5, 30.0, 89.7]).all()
    assert clock.least(places, 0.0)[0] > 2.0


@pytest.mark.parametrize("step", [0.05, 0.25])
def test_a_clock_that_stops_claims_no_more_than_its_reach(step):
    rng = np.random.default_rng(0)
    arena, places = on_a_map(rng, 0.0)[0], rng.uniform(-1, SIZE + 1, (500, 2))
    whole, short = (Clock(arena, 0.0, Disc((2.0, 2.0), 0.1), Grid(step, r)) for r in (20.0, 1.0))
    assert (short.least(places, 0.3) <= np.minimum(whole.least(places, 0.3), 1.0)).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_exact_lead_is_no_more_than_at_any_place_in_the_cell(seed):
    rng = np.random.default_rng(seed)
    clock = Clock(on_a_map(rng, 0.0)[0], 0.0, Disc((2.0, 2.0), 0.05), Grid(0.05, 20.0))
    cell = shapely.geometry.polygon.orient(shapely.Polygon(rng.uniform(0, SIZE, (3, 2))))
    ring = np.array(cell.exterior.coords)
    sides = [
        Plane(*map(Fraction, (a[0] * b[1] - a[1] * b[0], a[1] - b[1], b[0] - a[0])))
        for a, b in pairwise(ring)
    ]
    slope, places = rng.uniform(-1, 1, 2), rng.dirichlet([0.3] * 3, 4000) @ ring[:3]
    lead = clock.lead(sides, ring, Plane(Fraction(0), *map(Fraction, slope)), Fraction(0.3))
    sampled = (clock.least(places, 0.3) - places @ slope).min()
    assert sampled - 0.25 < lead <= sampled


@pytest.mark.parametrize("offset", [0.0, 5e6], ids=["near the origin", "UTM"])
def test_the_exact_clearance_agrees_with_shapely(offset):
    rng = np.random.default_rng(0)
    for _ in range(150):
        points, wall = rng.uniform(-1, 1, (4, 2)), rng.uniform(-2, 2, (1, 2, 2))
        distance = shapely.MultiPoint(points).convex_hull.distance(shapely.LineString(wall[0]))
        exact = [tuple(Fraction(v) + Fraction(offset) for v in point) for point in points]
        among = [Barrier("the wall", wall + offset, distance / 2)]
        if distance > 1e-3:
            check_clear(exact, among, Fraction(distance / 2 - 1e-5))
        with pytest.raises(ProofError, match="too near the wall"):
            check_clear(exact, among, Fraction(distance / 2 + 1e-9))
