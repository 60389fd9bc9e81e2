"""The free space as the planner sees it. Points are complex numbers, x + iy, in metres."""

from __future__ import annotations

import numpy as np
import shapely
from numpy.typing import NDArray

from pe_density_ros.game.geometry import Array, Disc, Point
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import Shapes, Walls
from pe_density_ros.proof.clearance import barriers

Places = NDArray[np.complex128]


def to_xy(places: Places | complex) -> Array:
    """(...) -> (..., 2)."""
    return np.ascontiguousarray(places, dtype=complex).view(float).reshape(*np.shape(places), 2)


def to_point(place: complex) -> Point:
    return float(place.real), float(place.imag)


def from_xy(points: Array) -> Places:
    """(..., 2) -> (...)."""
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def dot(a: Places | complex, b: Places | complex) -> Array:
    return np.asarray(a.real * b.real + a.imag * b.imag)


def depth_in_target(scenario: Scenario, places: Places) -> Array:
    """The metres by which each place is past where the game is won."""
    depth = -scenario.target.distance(to_xy(places))
    if scenario.target.kind == "exit":
        return np.minimum(depth, -scenario.arena.wall_clearance(to_xy(places)))
    return depth


class FreeSpace:
    """Distances to the barriers of `proof.clearance`. A `door` is a hole in the outer wall."""

    def __init__(self, scenario: Scenario, door: Disc | None = None) -> None:
        self.barriers = [each for each in barriers(scenario.arena, door) if len(each.segments)]
        self._walls = [Walls(each.segments) for each in self.barriers]

    def room(self, shapes: Shapes, most: float) -> tuple[Array, NDArray[np.bool_]]:
        """The metres, up to `most`, that each shape has to spare; and whether it crosses a wall."""
        room, crosses = np.full(len(shapes), most), np.zeros(len(shapes), dtype=bool)
        for barrier, walls in zip(self.barriers, self._walls):
            distance = walls.distance(shapes, most + barrier.kept)
            room, crosses = np.minimum(room, distance - barrier.kept), crosses | (distance == 0)
        return room, crosses

    def room_along(self, begin: Places, end: Places, most: float) -> Array:
        """`room` for straight lines, and −inf for those that cross a wall."""
        lines = shapely.linestrings(to_xy(np.stack([begin, end], -1)))
        room, crosses = self.room(lines, most)
        return np.where(crosses, -np.inf, room)

    def room_at(self, places: Places, most: float) -> Array:
        return self.room(shapely.points(to_xy(places)), most)[0]
