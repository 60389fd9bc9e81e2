"""An occupancy grid: which square cells of the floor are free, unknown or occupied."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.game.walls import Array, Mask, Walls

FREE, UNKNOWN, OCCUPIED = 0, 1, 2


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """cells[i, j] is the square whose lower left corner is origin + resolution·(i, j).

    All beyond the grid is unknown. Maps compare by value.
    """

    cells: NDArray[np.uint8]
    resolution: float
    origin: tuple[float, float]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OccupancyMap) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        digest = hashlib.sha256(np.ascontiguousarray(self.cells).data).digest()
        return self.cells.shape, self.resolution, self.origin, digest

    @cached_property
    def corners(self) -> tuple[tuple[float, float], ...]:
        """Of the whole grid, anticlockwise."""
        (left, bottom), (right, top) = self.place(np.array([(0, 0), self.cells.shape])).tolist()
        return (left, bottom), (right, bottom), (right, top), (left, top)

    @cached_property
    def free_bounds(self) -> tuple[Array, Array]:
        """The lower and upper corner of the box round the free cells."""
        free = self.cells == FREE
        spans = [np.flatnonzero(free.any(1 - axis) | ~free.any()) for axis in (0, 1)]
        low, high = self.place(np.array([(span[0], span[-1] + 1) for span in spans]).T)
        return low, high

    def place(self, indices: NDArray[np.intp]) -> Array:
        """The lower left corners of cells. (..., 2) -> (..., 2)."""
        return np.asarray(self.origin + self.resolution * indices)

    def state(self, points: Array) -> NDArray[np.uint8]:
        """FREE, UNKNOWN or OCCUPIED at each point. (..., 2) -> (...)."""
        places = np.floor((points - self.origin) / self.resolution)
        on_grid = ((places >= 0) & (places < self.cells.shape)).all(-1)
        i, j = np.moveaxis(np.where(on_grid[..., None], places, 0).astype(np.intp), -1, 0)
        return np.where(on_grid, self.cells[i, j], UNKNOWN)

    @cached_property
    def round_free(self) -> Walls:
        """The edge of the free cells, which holds the evader."""
        return Walls(self._edges(self.cells == FREE), lambda at: self.state(at) != FREE)

    @cached_property
    def round_occupied(self) -> Walls:
        """The edge of the occupied cells, which holds a pursuer."""
        return Walls(self._edges(self.cells == OCCUPIED), lambda at: self.state(at) == OCCUPIED)

    def _edges(self, cells: Mask) -> Array:
        """(K, 2, 2) the longest straight runs of the boundary of a set of cells."""
        runs = []
        for flip in (1, -1):
            padded = np.pad(cells if flip == 1 else cells.T, 1)
            boundary = padded[1:] != padded[:-1]
            ends = np.argwhere(boundary[:, 1:] != boundary[:, :-1])
            runs.append(ends.reshape(-1, 2, 2)[..., ::flip])
        return self.place(np.concatenate(runs))
