"""A pursuer's clock that goes round walls: how far it must travel to get to each place.

The distances belong to the nodes of a lattice, in thousandths of a step. Along no move do they grow
by more than its weight, and the weights are a little less than the moves' lengths. docs/routes.md
shows that on a path of length s, the nearest node's distance then grows by at most s + √2 steps.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Arena, Array, Disc
from pe_density_ros.game.walls import Mask
from pe_density_ros.proof.frame import Plane
from pe_density_ros.proof.lattice import Lattice, least_within, walled_box

Distances = NDArray[np.int32]
Indices = NDArray[np.int64]

_UNITS = 1000  # to a step
_STRAIGHT, _DIAGONAL, _KNIGHT = 973, 1407, 2175  # the weights of (1, 0), (1, 1) and (2, 1)
_ROOT_TWO = Fraction(1415, 1000)  # a little above
_FARTHEST = 2**29  # units
_WIDEST = 400  # steps: the greatest radius about a node that is searched
_PLANE_BITS = 30  # to which a plane's slopes are rounded up


@dataclass(frozen=True)
class Grid:
    """What a certificate says of its clock. The checker works out the rest from the arena."""

    step: float  # m
    reach: float  # m: the clock stops at this distance


class Clock:
    def __init__(self, arena: Arena, footprint: float, origin: Disc, grid: Grid) -> None:
        radius = origin.radius + grid.reach * _UNITS / _STRAIGHT
        self._box = walled_box(arena, footprint, origin)
        self.lattice = lattice = Lattice.around(arena, self._box, origin.center, radius, grid.step)
        self.unit = lattice.step / _UNITS  # m
        self.slack = _ROOT_TWO * lattice.step  # m
        self._corner, self._step = np.array(lattice.corner, dtype=float), float(lattice.step)
        self._metres = float(self.unit)
        self._placement: list[float] = np.r_[np.ravel(self._box), self._corner].tolist()
        moves = list(_moves(~lattice.blocked(arena, footprint)))
        self._passable = np.logical_or.reduce([allowed for _, _, allowed in moves])
        most = min(math.floor(Fraction(grid.reach) / self.unit), _FARTHEST)
        distances = _distances(moves, self._sources(origin), most)
        # Beyond the lattice the clock has stopped, so it must have at the ends that were cut.
        for axis, ends in enumerate(lattice.cut):
            for end in np.array([0, -1])[list(ends)]:
                most = min(most, int(distances.take(end, axis).min()))
        self._most, self._distances = most, np.minimum(distances, most)
        self._nearest: dict[int, tuple[Distances, int]] = {}
        self._farthest: dict[int, Distances] = {}

    @property
    def reach(self) -> Fraction:
        return self._most * self.unit

    def least(self, points: Array, radius: float) -> Array:
        """The least that a pursuer travels to get within `radius` of a point. (..., 2) -> (...)."""
        values, pad = self._least_within(radius)
        return np.asarray(self._at(values, points, pad) * self._metres - float(self.slack))

    def greatest(self, points: Array, radius: float) -> Array:
        """The most that the clock shows for a pursuer within `radius` of each point."""
        return np.asarray(self._at(self._greatest_within(radius), points, 0) * self._metres)

    def greatest_one(self, x: float, y: float, radius: float) -> float:
        """`greatest` for one finite point, ten times as quick."""
        left, bottom, right, top, corner_x, corner_y = self._placement
        values = self._greatest_within(radius)
        i = round((min(max(x, left), right) - corner_x) / self._step)
        j = round((min(max(y, bottom), top) - corner_y) / self._step)
        width, height = values.shape
        shown: int = values.item(i, j) if 0 <= i < width and 0 <= j < height else self._most
        return shown * self._metres

    def _greatest_within(self, radius: float) -> Distances:
        square = _square(radius, self.lattice.step) if radius else 0
        if square not in self._farthest:
            negated = np.where(self._passable, -self._distances, 1).astype(np.int32)
            found = -least_within(negated, square, -self._most)
            self._farthest[square] = np.where(found < 0, self._most, found).astype(np.int32)
        return self._farthest[square]

    def lead(self, cell: Sequence[Plane], corners: Array, run: Plane, radius: Fraction) -> Fraction:
        """At most the least of `least` − run, in metres, over the nodes that are nearest to a cell.

        The cell is where the planes are non-negative, and `corners` are its own, roughly.
        """
        values, pad = self._least_within(radius)
        box = (np.array([corners.min(0), corners.max(0)]) - self._corner) / self._step + pad
        (left, bottom), (right, top) = (
            np.add(box, [[-2], [3]]).clip(0, values.shape).astype(int).tolist()
        )
        i, j = np.nonzero(values[left:right, bottom:top] < self._most)
        first = (left - pad, bottom - pad)
        for plane in cell:
            near = self._above(plane, first, i, j)[0] >= 0
            i, j = i[near], j[near]
        if not len(i):
            return self.reach
        runs, scale = self._above(run, first, i, j)
        least = values[i + left, j + bottom].astype(object) * (self.unit / scale).numerator
        least -= runs * (self.unit / scale).denominator
        return Fraction(least.min(), (self.unit / scale).denominator) * scale - self.slack

    def _above(
        self, plane: Plane, first: tuple[int, int], i: Indices, j: Indices
    ) -> tuple[NDArray[np.object_], Fraction]:
        """Integers, and their unit, that bound a plane within half a step of nodes from `first`."""
        lattice = self.lattice
        x, y = (corner + index * lattice.step for corner, index in zip(lattice.corner, first))
        by_i, by_j = plane.by_x * lattice.step, plane.by_y * lattice.step
        steepest = abs(by_i) + abs(by_j)
        scale = Fraction(2) ** (math.frexp(steepest)[1] - _PLANE_BITS)
        sloping = i * math.ceil(by_i / scale) + j * math.ceil(by_j / scale)
        return sloping.astype(object) + math.ceil((plane.at((x, y)) + steepest / 2) / scale), scale

    def _least_within(self, radius: Fraction | float) -> tuple[Distances, int]:
        """On a lattice that is wider on each side by the number of nodes given."""
        square = _square(radius, self.lattice.step)
        if square not in self._nearest:
            pad = math.isqrt(square)
            wider = np.pad(self._distances, pad, constant_values=self._most)
            self._nearest[square] = least_within(wider, square, self._most).astype(np.int32), pad
        return self._nearest[square]

    def _at(self, values: Distances, points: Array, pad: int) -> Distances:
        x, y = (
            np.rint((points[..., axis].clip(low, high) - corner) / self._step) + pad
            for axis, (low, high, corner) in enumerate(zip(*self._box, self._corner))
        )
        width, height = values.shape
        inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
        found = values.take(np.where(inside, x * height + y, 0).astype(np.intp))
        return np.where(inside, found, self._most)

    def _sources(self, origin: Disc) -> Mask:
        """At least the nodes that are nearest to some point of the origin."""
        lattice = self.lattice
        middle = [
            round((Fraction(a) - b) / self.unit) for a, b in zip(origin.center, lattice.corner)
        ]
        radius = math.ceil((Fraction(origin.radius) + self.slack / 2) / self.unit) + 1
        if max(radius, *map(abs, middle)) > _FARTHEST:
            raise ProofError("the pursuer's grid is too fine for its origin")
        x, y = (np.arange(count) * _UNITS - at for count, at in zip(lattice.shape, middle))
        return np.asarray(x[:, None] ** 2 + y**2 <= radius**2)


@lru_cache(maxsize=40)
def clock_of(arena: Arena, footprint: float, origin: Disc, grid: Grid) -> Clock:
    return Clock(arena, footprint, origin, grid)


@lru_cache(maxsize=32)
def _square(radius: Fraction | float, step: Fraction) -> int:
    """Of the most steps between the nodes that are nearest to two points `radius` apart."""
    steps = Fraction(radius) / step + _ROOT_TWO
    if steps > _WIDEST:
        raise ProofError("the pursuer's grid is too fine for the capture radius")
    return math.floor(steps**2)


Move = tuple[tuple[int, int], int, Mask]
"""An offset, its weight, and the nodes from which it can be made."""


def _moves(passable: Mask) -> Iterator[Move]:
    """Along a side or a diagonal of a passable cell, and a knight's move that is one of each."""
    cells = np.pad(passable, 1)
    quadrant = {
        (a, b): cells[
            slice(1, None) if a > 0 else slice(-1), slice(1, None) if b > 0 else slice(-1)
        ]
        for a in (1, -1)
        for b in (1, -1)
    }
    straight = {(a, 0): quadrant[a, 1] | quadrant[a, -1] for a in (1, -1)}
    straight |= {(0, b): quadrant[1, b] | quadrant[-1, b] for b in (1, -1)}
    yield from ((offset, _STRAIGHT, allowed) for offset, allowed in straight.items())
    for (a, b), diagonal in quadrant.items():
        yield (a, b), _DIAGONAL, diagonal
        for c, d in ((a, 0), (0, b)):
            either = straight[c, d] & _ahead(diagonal, c, d) | diagonal & _ahead(
                straight[c, d], a, b
            )
            yield (a + c, b + d), _KNIGHT, either


def _ahead(values: NDArray[Any], a: int, b: int) -> NDArray[Any]:
    """The values at an offset. Those that wrap round belong to moves that are not allowed."""
    return np.roll(values, (-a, -b), (0, 1))


def _distances(moves: list[Move], sources: Mask, most: int) -> Distances:
    """SciPy's shortest paths up to `most`, once they are confirmed to obey every move."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    count, height = sources.size, sources.shape[1]
    allowed = np.stack([mask.ravel() for _, _, mask in moves], 1)
    offsets = np.array([a * height + b for (a, b), _, _ in moves], dtype=np.int32)
    ends = (np.arange(count, dtype=np.int32)[:, None] + offsets)[allowed]
    weights = np.broadcast_to([float(weight) for _, weight, _ in moves], allowed.shape)[allowed]
    graph = csr_matrix((weights, ends, np.r_[0, allowed.sum(1).cumsum()]), (count, count))
    found = dijkstra(graph, indices=np.flatnonzero(sources), min_only=True, limit=most)
    distances: Distances = found.clip(0, most).astype(np.int32).reshape(sources.shape)
    distances[sources] = 0
    for offset, weight, mask in moves:
        if (mask & (_ahead(distances, *offset) > distances + weight)).any():
            raise ProofError("the pursuer's clock runs faster than a pursuer can move")
    return distances
