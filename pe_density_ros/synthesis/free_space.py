"""The free space as the planner sees it. Points are complex numbers, x + iy, in metres."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import NDArray

from pe_density_ros.game.geometry import Array, Disc, Point
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import Shapes, Walls
from pe_density_ros.proof.clearance import barriers

Places = NDArray[np.complex128]
Indices = NDArray[np.intp]

# Work (see `budget`): for a shape, for each of its corners and each wall in the box round it, and
# the share of those two for a test that measures no distance.
_SHAPE_WORK, _PAIR_WORK, _TEST_SHARE = 4e-6, 7e-8, 0.4
_COUNTED = 8  # shapes whose walls are counted, to stand for all


def to_xy(places: Places | complex) -> Array:
    """(...) -> (..., 2). NumPy 1.21, which Humble has, views only a contiguous array as another."""
    return np.asarray(places, dtype=complex, order="C")[..., None].view(float)


def to_point(place: complex) -> Point:
    return float(place.real), float(place.imag)


def from_xy(points: Array) -> Places:
    """(..., 2) -> (...)."""
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def dot(a: Places | complex, b: Places | complex) -> Array:
    return np.asarray(a.real * b.real + a.imag * b.imag)


def game_axis(scenario: Scenario) -> complex:
    """The unit vector from the start to the target."""
    offset = complex(*scenario.target.center) - complex(*scenario.evader.start) or 1.0
    return offset / abs(offset)


def depth_in_target(scenario: Scenario, places: Places) -> Array:
    """The metres by which each place is past where the game is won."""
    depth = -scenario.target.distance(to_xy(places))
    if scenario.target.kind == "exit":
        return np.minimum(depth, -scenario.arena.wall_clearance(to_xy(places)))
    return depth


def convex_hulls(places: Places) -> Shapes:
    """Of each row."""
    return np.asarray(shapely.convex_hull(shapely.linestrings(to_xy(places))))


class FreeSpace:
    """Distances to the barriers of `proof.clearance`. A `door` is a hole in the outer wall."""

    def __init__(
        self,
        scenario: Scenario,
        door: Disc | None = None,
        spend: Callable[[float], None] = lambda work: None,
    ) -> None:
        self.barriers = [each for each in barriers(scenario.arena, door) if len(each.segments)]
        self._walls = [Walls(each.segments) for each in self.barriers]
        self._arena, self._spend = scenario.arena, spend
        self._grown: dict[float, list[shapely.Geometry]] = {}

    def room_round(self, hulls: Places, most: float) -> tuple[Array, NDArray[np.bool_]]:
        """`room` for the convex hull of each row of places."""
        near = np.ones(len(hulls), dtype=bool)
        if self._arena.open_plan:  # where most hulls can be seen at once to be far from everything
            near = self._arena.wall_clearance(to_xy(hulls)).min(1) < most
            for obstacle in self._arena.obstacles:
                offsets = hulls - complex(*obstacle.center)
                way = np.take_along_axis(offsets, abs(offsets).argmin(1)[:, None], 1)
                near |= dot(offsets, way).min(1) <= (most + obstacle.radius) * abs(way[:, 0])
        room, crosses = np.full(len(hulls), most), np.zeros(len(hulls), dtype=bool)
        if near.any():
            room[near], crosses[near] = self.room(convex_hulls(hulls[near]), most)
        return room, crosses

    def room(self, shapes: Shapes, most: float) -> tuple[Array, NDArray[np.bool_]]:
        """The metres, up to `most`, that each shape has to spare; and whether it crosses a wall."""
        room, crosses = np.full(len(shapes), most), np.zeros(len(shapes), dtype=bool)
        self._spend(self._work(shapes))
        for barrier, walls in zip(self.barriers, self._walls):
            distance = walls.distance(shapes, most + barrier.kept)
            room, crosses = np.minimum(room, distance - barrier.kept), crosses | (distance == 0)
        return room, crosses

    def room_along(self, begin: Places, end: Places, most: float) -> Array:
        """`room` for straight lines, and −inf for those that cross a wall."""
        lines = shapely.linestrings(to_xy(np.stack([begin, end], -1)))
        room, crosses = self.room(lines, most)
        return np.where(crosses, -np.inf, room)

    def are_clear(self, begin: Places, end: Places, needed: float) -> NDArray[np.bool_]:
        """Whether each line has that much room, nearly. Many long lines are far quicker so."""
        if needed not in self._grown:
            self._grown[needed] = [_grown(b.segments, b.kept + needed) for b in self.barriers]
        lines = shapely.linestrings(to_xy(np.stack([begin, end], -1)))
        self._spend(_TEST_SHARE * self._work(lines))
        clear = np.ones(len(lines), dtype=bool)
        for area in self._grown[needed]:
            clear[clear] = ~shapely.intersects(area, lines[clear])
        return clear

    def room_at(self, places: Places, most: float) -> Array:
        return self.room(shapely.points(to_xy(places)), most)[0]

    def _work(self, shapes: Shapes) -> float:
        some = shapes[:: len(shapes) // _COUNTED + 1]
        corners = shapely.get_num_coordinates(some)
        pairs = sum(corners[walls.boxed_with(some)].sum() for walls in self._walls)
        return float(len(shapes) * (_SHAPE_WORK + _PAIR_WORK * pairs / max(len(some), 1)))


def _grown(segments: Array, radius: float) -> shapely.Geometry:
    """All within `radius` of the segments, prepared for many tests."""
    lines = shapely.line_merge(shapely.multilinestrings(segments))
    area = shapely.buffer(shapely.Point(segments[0, 0]) if lines.is_empty else lines, radius)
    shapely.prepare(area)
    return area
