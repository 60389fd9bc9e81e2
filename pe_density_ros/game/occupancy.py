"""An occupancy grid: which square cells of the floor are free, unknown or occupied."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from pe_density_ros.errors import InputError
from pe_density_ros.game.walls import Array, Mask, Shapes, Walls

FREE, UNKNOWN, OCCUPIED = 0, 1, 2

MAX_CELLS = 6000 * 6000
MAX_SIDE = 30_000
MAX_WALL_SEGMENTS = 400_000
MAX_ORIGIN = 1e8  # m; it bounds every other coordinate too
RESOLUTIONS = (1e-4, 1e3)
SIZE_LIMIT = f"the limit is {MAX_CELLS:,} cells (6000 by 6000), and {MAX_SIDE:,} on a side"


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
        low, high = self.place(_crop(self.cells == FREE)[1])
        return low, high

    @cached_property
    def known_bounds(self) -> tuple[Array, Array]:
        """The same round the free and the occupied cells."""
        low, high = self.place(_crop(self.cells != UNKNOWN)[1])
        return low, high

    def place(self, indices: NDArray[np.intp]) -> Array:
        """The lower left corners of cells. (..., 2) -> (..., 2)."""
        return np.asarray(self.origin + self.resolution * indices)

    def state(self, points: Array) -> NDArray[np.uint8]:
        """FREE, UNKNOWN or OCCUPIED at each point. (..., 2) -> (...)."""
        places = np.floor((points - self.origin) / self.resolution)
        on_grid = np.asarray(((places >= 0) & (places < self.cells.shape)).all(-1))
        i, j = np.moveaxis(np.where(on_grid[..., None], places, 0).astype(np.intp), -1, 0)
        return np.where(on_grid, self.cells[i, j], UNKNOWN)

    def window(self, low: NDArray[np.intp], high: NDArray[np.intp]) -> NDArray[np.uint8]:
        """The cells from index `low` up to `high`, which may lie beyond the grid."""
        first, last = np.clip([low, high], 0, self.cells.shape)
        found = np.full(high - low, UNKNOWN, np.uint8)
        if (first < last).all():
            (i, j), (k, m) = first - low, last - low
            found[i:k, j:m] = self.cells[first[0] : last[0], first[1] : last[1]]
        return found

    @cached_property
    def round_free(self) -> Walls:
        """The edge of the free cells, which holds the evader."""
        return Walls(self._edges(self.cells == FREE), lambda at: self.state(at) != FREE)

    @cached_property
    def round_occupied(self) -> Walls:
        """The edge of the occupied cells, which holds a pursuer."""
        return Walls(self._edges(self.cells == OCCUPIED), lambda at: self.state(at) == OCCUPIED)

    @cached_property
    def free_areas(self) -> Shapes:
        """A polygon for each set of free cells that are joined by their sides."""
        faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(self.round_free.segments)))
        inside = shapely.get_coordinates(shapely.point_on_surface(faces))
        return np.asarray(faces[self.state(inside) == FREE])

    def _edges(self, cells: Mask) -> Array:
        """(K, 2, 2) the straight pieces of the boundary of a set of cells. None cross."""
        cells, (low, _) = _crop(cells)
        corners, crossings = _corners(cells)
        # Along any line of the grid, corners take turns to begin and to end a piece.
        ends = np.sort(np.r_[np.flatnonzero(corners), np.repeat(np.flatnonzero(crossings), 2)])
        along_y = np.stack(np.unravel_index(ends, corners.shape), 1)
        along_x = along_y[np.argsort(along_y[:, 1], kind="stable")]
        return self.place(np.r_[along_y, along_x].reshape(-1, 2, 2) + low)


def check_size(columns: int, rows: int) -> None:
    """Raise InputError for a grid that is too large to unpack."""
    if not (0 < columns <= MAX_SIDE and 0 < rows <= MAX_SIDE and columns * rows <= MAX_CELLS):
        raise InputError(f"the map is {columns} by {rows} cells, but {SIZE_LIMIT}")


def check_map(grid: OccupancyMap) -> None:
    """Raise InputError for a map that is out of range, or too speckled to work with."""
    low, high = RESOLUTIONS
    if not (low <= grid.resolution <= high and all(abs(x) <= MAX_ORIGIN for x in grid.origin)):
        raise InputError("the map's resolution or origin is out of range")
    if not (grid.cells == FREE).any():
        raise InputError(
            "no cell is free; check negate, free_thresh and mode, and that the image is opaque"
        )
    count = sum(_count_segments(grid.cells == state) for state in (FREE, OCCUPIED))
    if count > MAX_WALL_SEGMENTS:
        raise InputError(
            f"the map's walls have {count:,} straight pieces, and the limit is "
            f"{MAX_WALL_SEGMENTS:,}. Clean the specks out of the image, or crop it"
        )


def _count_segments(cells: Mask) -> int:
    """As many as `OccupancyMap._edges` would make."""
    corners, crossings = _corners(_crop(cells)[0])
    return int(np.count_nonzero(corners) + 2 * np.count_nonzero(crossings))


def _corners(cells: Mask) -> tuple[Mask, Mask]:
    """The grid's nodes where the boundary of a set of cells turns, and where it meets itself."""
    padded = np.pad(cells, 1)
    across = padded[1:] != padded[:-1]
    below, above = across[:, :-1], across[:, 1:]
    return below != above, below & above & (padded[1:, 1:] != padded[1:, :-1])


def _crop(cells: Mask) -> tuple[Mask, NDArray[np.intp]]:
    """The box round a set of cells, or all if there are none; and its corners' indices (2, 2)."""
    lines = [np.asarray(cells.any(1 - axis)) for axis in (0, 1)]
    low = [line.argmax() for line in lines]
    high = [len(line) - line[::-1].argmax() for line in lines]
    return cells[low[0] : high[0], low[1] : high[1]], np.array([low, high])
