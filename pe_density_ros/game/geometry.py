"""Discs and arenas, in metres in the world frame."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pe_density_ros.game.occupancy import OccupancyMap
from pe_density_ros.game.walls import Walls, ring_edges

Array = NDArray[np.float64]
Point = tuple[float, float]


def circle(count: int) -> Array:
    """(count, 2) evenly spaced unit vectors, anticlockwise from the x axis."""
    angles = np.arange(count) * 2 * np.pi / count
    return np.c_[np.cos(angles), np.sin(angles)]


def mesh(values: Array) -> Array:
    """Every pair of the values, the second varying fastest. (n,) -> (n², 2)."""
    return np.stack(np.meshgrid(values, values, indexing="ij"), -1).reshape(-1, 2)


@dataclass(frozen=True)
class Disc:
    center: Point
    radius: float

    def distance(self, points: ArrayLike) -> Array:
        """Signed distance from the edge, negative inside. (..., 2) -> (...)."""
        offset = np.asarray(points, dtype=float) - self.center
        return np.asarray(np.hypot(offset[..., 0], offset[..., 1]) - self.radius)


@dataclass(frozen=True)
class Arena:
    """Where the evader's centre may be: inside the outer wall, and off all that stands there.

    The outer wall is a `disc`, or a polygon with anticlockwise `vertices`; for a `map`, its edge.
    The centre keeps `footprint` from each of the map's cells that is not free.
    """

    disc: Disc | None = None
    vertices: tuple[Point, ...] = ()
    obstacles: tuple[Disc, ...] = ()
    polygons: tuple[tuple[Point, ...], ...] = ()
    map: OccupancyMap | None = None
    footprint: float = 0.0

    @cached_property
    def convex(self) -> bool:
        """Whether the outer wall is."""
        x, y = np.diff(ring_edges(self.vertices), axis=1)[:, 0].T
        return bool((x * np.roll(y, -1) >= y * np.roll(x, -1)).all())

    @cached_property
    def open_plan(self) -> bool:
        """Whether no wall can stand between two places, so that nothing hinders a pursuer."""
        return self.convex and not self.polygons and self.map is None

    @cached_property
    def faces(self) -> tuple[Array, Array]:
        """Outward unit normals n (K, 2) and offsets k (K,). Inside a convex wall, n·x ≤ k."""
        corners = np.array(self.vertices, dtype=float).reshape(-1, 2)
        edges = np.roll(corners, -1, axis=0) - corners
        normals = edges[:, ::-1] * (1, -1) / np.hypot(*edges.T)[:, None]
        return normals, (normals * corners).sum(1)

    @cached_property
    def _face_rows(self) -> list[list[float]]:
        return [] if self.disc else list(np.c_[self.faces].tolist())

    @cached_property
    def extent(self) -> tuple[Array, Array]:
        """The lower and upper corner of the box round the outer wall."""
        if self.disc:
            center = np.array(self.disc.center)
            return center - self.disc.radius, center + self.disc.radius
        return np.min(self.vertices, axis=0), np.max(self.vertices, axis=0)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The same round where the evader may be, which on a map can be far less."""
        return self.map.free_bounds if self.map else self.extent

    @cached_property
    def size(self) -> float:
        """The radius of a disc, or half the longer side of `bounds`."""
        low, high = self.bounds
        return self.disc.radius if self.disc else float((high - low).max() / 2)

    @cached_property
    def outline(self) -> Walls:
        """The outer wall, unless that is a disc."""
        return Walls.of_polygons([self.vertices], hollow=True)

    @cached_property
    def _drawn(self) -> list[tuple[Walls, float]]:
        return [(Walls.of_polygons([ring]), 0.0) for ring in self.polygons]

    @cached_property
    def inner_walls(self) -> list[tuple[Walls, float]]:
        """The polygons and the map, each with the distance that the evader keeps from it."""
        return self._drawn + ([(self.map.round_free, self.footprint)] if self.map else [])

    def pursuer_walls(self, footprint: float) -> list[tuple[Walls, float]]:
        """The same for a pursuer, which may cross unknown cells and the round obstacles."""
        return self._drawn + ([(self.map.round_occupied, footprint)] if self.map else [])

    def wall_clearance(self, points: ArrayLike) -> Array:
        """Distance to the outer wall, negative outside. (..., 2) -> (...)."""
        if self.disc:
            return -self.disc.distance(points)
        if not self.convex:
            return self.outline.clearance(np.asarray(points, dtype=float))
        normals, offsets = self.faces
        return np.asarray((offsets - np.asarray(points, dtype=float) @ normals.T).min(-1))

    def wall_clearance_one(self, x: float, y: float) -> float:
        """The same for one point, many times faster unless the wall is concave."""
        if self.disc:
            return self.disc.radius - math.dist((x, y), self.disc.center)
        if not self.convex:
            return float(self.wall_clearance((x, y)))
        return min([offset - nx * x - ny * y for nx, ny, offset in self._face_rows])

    def clearance(self, points: ArrayLike) -> Array:
        """The room of the evader's centre, negative where it may not be. (..., 2) -> (...)."""
        nearest = self._among(self.inner_walls, points)
        for obstacle in self.obstacles:
            nearest = np.minimum(nearest, obstacle.distance(points))
        return nearest

    def open_plan_clearance(self, points: Array) -> Array:
        """The same in an `open_plan`, several times faster on long arrays of points nearby."""
        x, y = points[..., 0], points[..., 1]

        def outside(disc: Disc) -> Array:
            return np.sqrt((x - disc.center[0]) ** 2 + (y - disc.center[1]) ** 2) - disc.radius

        walls = [-outside(self.disc)] if self.disc else []
        walls += (offset - (x * nx + y * ny) for nx, ny, offset in self._face_rows)
        return reduce(np.minimum, [*walls, *map(outside, self.obstacles)])

    def pursuer_clearance(self, points: ArrayLike, footprint: float) -> Array:
        """`clearance` for a pursuer's centre."""
        return self._among(self.pursuer_walls(footprint), points)

    def _among(self, inner: list[tuple[Walls, float]], points: ArrayLike) -> Array:
        nearest = self.wall_clearance(points)
        for walls, kept in inner:
            nearest = np.minimum(nearest, walls.clearance(np.asarray(points, dtype=float)) - kept)
        return nearest
