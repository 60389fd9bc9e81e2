"""Straight walls, indexed so that a distance costs little however many there are."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Shapes = NDArray[np.object_]
"""An array of Shapely's geometries."""

Ring = Sequence[tuple[float, float]]


def ring_edges(ring: Ring | Array) -> Array:
    """(K, 2, 2) the sides of a polygon."""
    corners = np.array(ring, dtype=float).reshape(-1, 2)
    return np.stack([corners, np.roll(corners, -1, axis=0)], 1)


def nearest_on_segment(start: Array, end: Array, point: Array) -> Array:
    """Arguments broadcast. (..., 2) -> (..., 2)."""
    along, offset = end - start, point - start
    (x, y), (dx, dy) = np.moveaxis(along, -1, 0), np.moveaxis(offset, -1, 0)
    share = np.clip((x * dx + y * dy) / (x * x + y * y + 1e-300), 0.0, 1.0)
    return np.asarray(start + share[..., None] * along)


def boxed(segments: Array, low: Array, high: Array) -> Array:
    """The segments (K, 2, 2) whose bounding boxes meet a box."""
    (ax, ay), (bx, by) = segments.transpose(1, 2, 0)
    across = (np.maximum(ax, bx) >= low[0]) & (np.minimum(ax, bx) <= high[0])
    return segments[across & (np.maximum(ay, by) >= low[1]) & (np.minimum(ay, by) <= high[1])]


def _nowhere(points: Array) -> Mask:
    return np.zeros(points.shape[:-1], dtype=bool)


class Walls:
    """`segments` (K, 2, 2) bound a solid. `is_solid` tells of points (..., 2) if they are in it."""

    def __init__(self, segments: Array, is_solid: Callable[[Array], Mask] = _nowhere) -> None:
        self.segments, self.is_solid = segments, is_solid

    @classmethod
    def of_polygons(cls, rings: Sequence[Ring], hollow: bool = False) -> Walls:
        """The solid is inside the polygons, or if `hollow`, outside them."""
        area = shapely.union_all([shapely.Polygon(ring) for ring in rings])
        shapely.prepare(area)
        return cls(
            np.concatenate([ring_edges(ring) for ring in rings]),
            lambda at: shapely.contains_xy(area, at[..., 0], at[..., 1]) != hollow,
        )

    @cached_property
    def _tree(self) -> shapely.STRtree:
        # A binary tree finds the nearest wall in under half the time of Shapely's usual one.
        return shapely.STRtree(shapely.linestrings(self.segments), node_capacity=2)

    def nearest(self, points: Array) -> Array:
        """The nearest point of any wall; infinite if there is none. (..., 2) -> (..., 2)."""
        flat = points.reshape(-1, 2)
        feet, usable = np.full(flat.shape, np.inf), np.flatnonzero((abs(flat) < 1e100).all(1))
        asked, found = self._tree.query_nearest(shapely.points(flat[usable]), all_matches=False)
        walls = self.segments[found]
        feet[usable[asked]] = nearest_on_segment(walls[:, 0], walls[:, 1], flat[usable[asked]])
        return feet.reshape(points.shape)

    def clearance(self, points: Array) -> Array:
        """Distance to the nearest wall, negative in the solid. (..., 2) -> (...)."""
        distance = np.linalg.norm(points - self.nearest(points), axis=-1)
        return np.where(self.is_solid(points), -distance, distance)

    def boxed_with(self, shapes: Shapes) -> NDArray[np.intp]:
        """Each shape's number, once for every wall whose bounding box meets its own."""
        return np.asarray(self._tree.query(shapes)[0])

    def distance(self, shapes: Shapes, most: float | None = None) -> Array:
        """From each shape (N,) to the nearest wall; infinite beyond `most`, which saves time."""
        (asked, _), found = self._tree.query_nearest(
            shapes, most, return_distance=True, all_matches=False
        )
        distances = np.full(len(shapes), np.inf)
        distances[asked] = found
        return distances
