"""Finds the cells of a live map that come and go, so that a proof need not rely on them."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap

_MEMORY = 60.0  # s for which a change is remembered
_NEAR = 10  # cells
_MOST_MAPS, _MOST_CELLS = 120, 200_000  # a change of more cells is a new map, and not a flicker


class Flicker:
    """`latest` is the newest map."""

    def __init__(self) -> None:
        self.latest: OccupancyMap | None = None
        self._changes: deque[tuple[float, Array]] = deque(maxlen=_MOST_MAPS)

    def see(self, now: float, grid: OccupancyMap | None) -> None:
        before, self.latest = self.latest, grid
        if before and grid:
            changed = grid.cells != _resampled(before, grid)
            if np.count_nonzero(changed) <= _MOST_CELLS:
                self._changes.append((now, grid.place(np.argwhere(changed)) + grid.resolution / 2))

    def steady(self, now: float) -> OccupancyMap | None:
        """The newest map, with those cells unknown that are likely to change.

        They have lately changed more than once, or they lie along a wall near any change. An
        unknown cell keeps the evader out, and is not counted on to delay a pursuer.
        """
        grid = self.latest
        recent = [places for time, places in self._changes if now - time <= _MEMORY]
        if grid is None or not recent:
            return grid
        from scipy import ndimage  # only now, as the import is slow

        indices = np.floor((np.concatenate(recent) - grid.origin) / grid.resolution).astype(np.intp)
        indices = indices[((indices >= 0) & (indices < grid.cells.shape)).all(1)]
        numbers = np.ravel_multi_index(tuple(indices.T), grid.cells.shape)
        found, counts = np.unique(numbers, return_counts=True)
        changed, cells = np.zeros(grid.cells.shape, dtype=bool), grid.cells.copy()
        np.put(changed, found, True)
        by_a_wall = (cells == FREE) & ndimage.maximum_filter(cells == OCCUPIED, 3)
        cells[by_a_wall & ndimage.maximum_filter(changed, 2 * _NEAR + 1)] = UNKNOWN
        np.put(cells, found[counts > 1], UNKNOWN)
        return grid if (cells == grid.cells).all() else replace(grid, cells=cells)


def _resampled(grid: OccupancyMap, like: OccupancyMap) -> NDArray[np.uint8]:
    """A map's states at the middles of another's cells."""
    if (grid.corners, grid.resolution) == (like.corners, like.resolution):
        return grid.cells
    places = []
    for axis, count in enumerate(like.cells.shape):
        middles = like.origin[axis] + (np.arange(count) + 0.5) * like.resolution
        index = np.floor((middles - grid.origin[axis]) / grid.resolution).astype(np.intp)
        places.append(index.clip(-1, grid.cells.shape[axis]) + 1)
    return np.pad(grid.cells, 1, constant_values=UNKNOWN)[np.ix_(*places)]
