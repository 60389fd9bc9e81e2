"""Discs and arenas, in metres in the world frame."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
    """A disc, or a convex polygon with anticlockwise `vertices`, less its obstacles."""

    disc: Disc | None = None
    vertices: tuple[Point, ...] = ()
    obstacles: tuple[Disc, ...] = ()

    @cached_property
    def faces(self) -> tuple[Array, Array]:
        """A polygon's outward unit normals n (K, 2) and offsets k (K,): inside is n·x ≤ k."""
        corners = np.array(self.vertices, dtype=float).reshape(-1, 2)
        edges = np.roll(corners, -1, axis=0) - corners
        normals = edges[:, ::-1] * (1, -1) / np.hypot(*edges.T)[:, None]
        return normals, (normals * corners).sum(1)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The lower and upper corner of the bounding box."""
        if self.disc:
            center = np.array(self.disc.center)
            return center - self.disc.radius, center + self.disc.radius
        return np.min(self.vertices, axis=0), np.max(self.vertices, axis=0)

    @cached_property
    def size(self) -> float:
        """The radius of a disc, or half the longer side of a polygon's bounding box."""
        low, high = self.bounds
        return self.disc.radius if self.disc else float((high - low).max() / 2)

    def wall_clearance(self, points: ArrayLike) -> Array:
        """Distance to the outer wall, negative outside. (..., 2) -> (...)."""
        if self.disc:
            return -self.disc.distance(points)
        normals, offsets = self.faces
        return np.asarray((offsets - np.asarray(points, dtype=float) @ normals.T).min(-1))

    def clearance(self, points: ArrayLike) -> Array:
        """Distance to the nearest wall or obstacle, negative beyond it. (..., 2) -> (...)."""
        nearest = self.wall_clearance(points)
        for obstacle in self.obstacles:
            nearest = np.minimum(nearest, obstacle.distance(points))
        return nearest
