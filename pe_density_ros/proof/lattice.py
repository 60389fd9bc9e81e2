"""A square lattice over part of an arena, and the cells that are wholly closed to a pursuer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Arena, Array, Disc, Point
from pe_density_ros.game.occupancy import OCCUPIED, OccupancyMap
from pe_density_ros.game.walls import Mask
from pe_density_ros.proof.frame import Exact

MAX_NODES = 1_500_000
_MOST_SPLIT = 16  # lattice cells along a map's cell
_MOST_FOOTPRINT = 64  # cells: a pursuer that is wider counts as this wide
_FINE = 1024  # parts of a cell, to which a polygon's corners are rounded


@dataclass(frozen=True)
class Lattice:
    """Node (i, j) is at corner + step·(i, j), for indices from zero up to `shape`."""

    corner: Exact
    step: Fraction
    shape: tuple[int, int]
    cut: tuple[tuple[bool, bool], ...]  # by axis: whether `walled_box` goes on past either end

    @classmethod
    def around(
        cls, arena: Arena, box: tuple[Array, Array], center: Point, radius: float, step: float
    ) -> Lattice:
        """Over a box and a step more, within `radius` of a point; in line with a map's cells."""
        anchor, size = arena.extent[0].tolist(), Fraction(step)
        if arena.map:
            ratio = step / arena.map.resolution
            size = Fraction(arena.map.resolution)
            size *= Fraction(max(1, round(ratio)), min(max(1, round(1 / ratio)), _MOST_SPLIT))
        corner, shape, cut = [], [], []
        for start, middle, *ends in zip(map(Fraction, anchor), center, *np.array(box).tolist()):
            first = math.floor((Fraction(ends[0]) - start) / size) - 1
            last = math.ceil((Fraction(ends[1]) - start) / size) + 1
            low, high = (
                round((Fraction(middle + side * radius) - start) / size) + 2 * side
                for side in (-1, 1)
            )
            low, high = (min(max(index, first), last) for index in (low, high))
            corner.append(start + low * size)
            shape.append(high - low + 1)
            cut.append((low > first, high < last))
        if min(shape) < 3 or math.prod(shape) > MAX_NODES:
            raise ProofError(f"a pursuer's grid must have from 3 by 3 to {MAX_NODES:,} nodes")
        return cls((corner[0], corner[1]), size, (shape[0], shape[1]), tuple(cut))

    def blocked(self, arena: Arena, footprint: float) -> Mask:
        """The cells inside which no pursuer's centre can be. Cell (i, j) is above node (i, j)."""
        closed = np.zeros((self.shape[0] - 1, self.shape[1] - 1), dtype=bool)
        if arena.map:
            closed |= self._occupied(arena.map, footprint)
        elif arena.vertices:
            inside, crossed = self._drawn(arena.vertices)
            closed |= ~inside & ~crossed
        for ring in arena.polygons:
            inside, crossed = self._drawn(ring)
            closed |= inside & ~crossed
        return closed

    def _occupied(self, grid: OccupancyMap, footprint: float) -> Mask:
        """Each point of a square is as near to a copy of it as the two corners are."""
        ratio = self.step / Fraction(grid.resolution)
        fine = self.step / ratio.numerator  # divides both a map's cell and ours
        square = math.ceil(min(Fraction(footprint) / fine, Fraction(_MOST_FOOTPRINT)) ** 2) - 1
        pad, spans = math.isqrt(max(square, 0)), []
        for axis, cells in enumerate(grid.cells.shape):
            first = int((self.corner[axis] - Fraction(grid.origin[axis])) / fine)
            count = (self.shape[axis] - 1) * ratio.numerator
            if count > 4 * (cells + 2) * ratio.denominator:
                raise ProofError("a pursuer's grid is coarser than its map")
            spans.append(np.arange(first - pad, first + count + pad) // ratio.denominator)
        (i, j), (width, height) = spans, grid.cells.shape
        occupied = grid.cells[i.clip(0, width - 1)][:, j.clip(0, height - 1)] == OCCUPIED
        occupied &= ((i >= 0) & (i < width))[:, None] & (j >= 0) & (j < height)
        passable = least_within((~occupied).view(np.uint8), max(square, 0), 1)
        passable = passable[pad : len(i) - pad, pad : len(j) - pad]
        blocks = (self.shape[0] - 1, ratio.numerator, self.shape[1] - 1, ratio.numerator)
        return np.asarray(~passable.reshape(blocks).any((1, 3)))

    def _drawn(self, ring: Sequence[Point]) -> tuple[Mask, Mask]:
        """The cells whose middle is inside a polygon, and all those that its sides may touch."""
        width, height = self.shape[0] - 1, self.shape[1] - 1
        flips, marks = np.zeros((2, width + 1, height), dtype=np.int32)
        corners = [
            [round((Fraction(a) - b) / self.step * _FINE) for a, b in zip(point, self.corner)]
            for point in ring
        ]

        def columns(x: NDArray[np.object_]) -> NDArray[np.intp]:
            return np.asarray((x // _FINE).clip(0, width).astype(np.intp))

        for ends in zip(corners, corners[1:] + corners[:1]):
            (ax, ay), (bx, by) = sorted(ends, key=lambda end: end[1])
            rows = np.arange(max((ay - 2) // _FINE, 0), min((by + 2) // _FINE + 1, height))
            heights = rows.astype(object)[:, None] * _FINE + [-2, _FINE // 2, _FINE + 2]
            x = ax + (heights.clip(ay, by) - ay) * (bx - ax) // max(by - ay, 1)
            if ay == by:
                x[:, 2] = bx
            np.add.at(marks, (columns(x.min(1) - 2), rows), 1)
            np.add.at(marks, (columns(x.max(1) + 3 + _FINE), rows), -1)
            crossing = (ay <= heights[:, 1]) & (heights[:, 1] < by)
            np.add.at(flips, (columns(x[crossing, 1]), rows[crossing]), 1)
        return flips.cumsum(0)[:-1] % 2 == 1, marks.cumsum(0)[:-1] > 0


def walled_box(arena: Arena, footprint: float, origin: Disc) -> tuple[Array, Array]:
    """The arena's extent, less the empty margins of a map. A pursuer gains nothing in those: the
    nearest point of the box moves no faster than it does, and meets no wall there.
    """
    low, high = arena.extent
    if arena.map is None:
        return low, high
    corners = [*arena.map.known_bounds, *(corner for ring in arena.polygons for corner in ring)]
    points, pad = np.array([*corners, origin.center]), footprint + origin.radius
    pad += arena.map.resolution
    return np.maximum(points.min(0) - pad, low), np.minimum(points.max(0) + pad, high)


def least_within(values: NDArray[np.integer], square: int, beyond: int) -> NDArray[np.integer]:
    """The least value within √square places of each. Past the array's edge, all are `beyond`."""
    radius, (width, height) = math.isqrt(square), values.shape
    padded = np.pad(values, radius, constant_values=beyond)
    row, reached, least = padded[:, radius : radius + height].copy(), 0, values.copy()
    for offset in range(
        radius, -1, -1
    ):  # `row` is the least within `reached` along the second axis
        while (reached + 1) ** 2 + offset**2 <= square:
            reached += 1
            for start in (radius - reached, radius + reached):
                np.minimum(row, padded[:, start : start + height], out=row)
        for start in (radius - offset, radius + offset):
            np.minimum(least, row[start : start + width], out=least)
    return least
