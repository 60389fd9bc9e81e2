"""A player's clearance on a lattice, where a query costs the same however many the walls."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
import shapely

from pe_density_ros.control.motion import TINY, dot, length, unit
from pe_density_ros.game.geometry import Arena, Array, Point
from pe_density_ros.game.occupancy import FREE, OCCUPIED, OccupancyMap
from pe_density_ros.game.walls import Mask, Walls

MAX_POINTS = 1_000_000  # beyond this the lattice gets coarser, and narrow gaps close
_DRAWN_CELL = 1 / 120  # of the scale: the spacing for hand-written walls,
_OPEN_CELL = 1 / 50  # and the most for a map, or where there are only discs
_STEEPEST = 0.7  # the most of a move that goes into getting away from a wall
_BORDER = 3  # cells round all that matters
LEAST_PAD = 0.25  # cells kept from walls: enough to see one that is a single cell thick
SIGHT = 40  # cells
_SAMPLES = np.linspace(0.0, 1.0, SIGHT + 1)[:, None]
_ROUNDING = 1e-9  # m
_LAST_CELL = 1.001  # points from the end: just inside it, so that the next point exists
_ON_LINE = 1e-6  # of a map's cell: what rounding can take off a line of the lattice


class ClearanceGrid:
    """values[i, j] is the room in metres at low + cell·(i, j); walls count as whole cells."""

    def __init__(self, values: Array, low: Array, cell: float) -> None:
        self.values, self.low, self.cell = values, low, cell
        self._flat = values.ravel()

    def at(self, points: Array) -> Array:
        """Interpolated; beyond the lattice, as on its edge. (..., 2) -> (...)."""
        return self._interpolate(points)[0]

    def slide(self, points: Array, moves: Array, pad: float) -> Array:
        """The moves at their full length, turned so as to end `pad` from the nearest wall."""
        room, by_x, by_y = self._interpolate(points)
        rise = np.stack([by_x, by_y], -1) / self.cell
        normal, size = unit(rise), length(moves)
        least = np.minimum((pad - room) / (length(rise) + TINY), _STEEPEST * size)
        outwards = dot(moves, normal)
        along = unit(moves - outwards[..., None] * normal)
        across = np.maximum(least, -size)[..., None]
        turned = across * normal + np.sqrt(np.abs(size[..., None] ** 2 - across**2)) * along
        return np.where((outwards < least)[..., None], turned, moves)

    def stop(self, starts: Array, ends: Array, pad: float, samples: int) -> Array:
        """Where straight moves end, if they stop short of coming nearer a wall than `pad`."""
        shares = np.linspace(0.0, 1.0, samples + 1).reshape(-1, *[1] * starts.ndim)
        room = self.at(starts + shares * (ends - starts))
        clear = np.logical_and.accumulate(room[1:] >= np.minimum(room[0], pad), axis=0)
        return np.asarray(starts + clear.mean(0)[..., None] * (ends - starts))

    def in_sight(self, starts: Array, ends: Array, pad: float) -> Mask:
        """Whether lines (..., 2) are at most SIGHT cells long, and keep `pad` from the walls.

        Whoever is too near a wall already may go any way that is no nearer.
        """
        seen = length(ends - starts) <= SIGHT * self.cell
        starts, ends = starts[seen], ends[seen]
        room = self.at(starts + _SAMPLES[..., None] * (ends - starts))
        seen[seen] = room[1:].min(0) >= np.minimum(room[0], pad) - _ROUNDING
        return seen

    def _interpolate(self, points: Array) -> tuple[Array, Array, Array]:
        """The value, and its change over a cell along each axis."""
        width, height = self.values.shape
        x = np.fmin(np.fmax((points[..., 0] - self.low[0]) / self.cell, 0.0), width - _LAST_CELL)
        y = np.fmin(np.fmax((points[..., 1] - self.low[1]) / self.cell, 0.0), height - _LAST_CELL)
        i, j = x.astype(np.intp), y.astype(np.intp)
        x, y, corner, take = x - i, y - j, i * height + j, self._flat.take
        left, right = take(corner), take(corner + height)
        up_left, up_right = take(corner + 1) - left, take(corner + height + 1) - right
        left = left + y * up_left
        by_x = right + y * up_right - left
        return left + x * by_x, by_x, up_left + x * (up_right - up_left)


@lru_cache(maxsize=2)
def evader_grid(arena: Arena, scale: float) -> ClearanceGrid:
    """`Arena.clearance`, in detail enough for rooms of `scale` metres."""
    blocked = np.pad(arena.map.cells != FREE, 1, constant_values=True) if arena.map else None
    return _grid(arena, scale, arena.bounds, blocked, arena.footprint, discs=True)


@lru_cache(maxsize=4)
def pursuer_grid(
    arena: Arena, scale: float, starts: tuple[Point, ...], footprint: float, discs: bool
) -> ClearanceGrid:
    """`Arena.pursuer_clearance`, and with `discs` the round obstacles too."""
    (low, high), blocked = arena.bounds, None
    if arena.map:  # no short way leaves the box round the known cells
        blocked = np.pad(arena.map.cells == OCCUPIED, 1)
        places = [low, high, *np.array(starts)]
        if blocked.any():
            spans = [np.flatnonzero(blocked.any(1 - axis))[[0, -1]] - (1, 0) for axis in (0, 1)]
            places += list(arena.map.place(np.array(spans).T))
        low, high = np.min(places, axis=0) - footprint, np.max(places, axis=0) + footprint
    return _grid(arena, scale, (low, high), blocked, footprint, discs)


def _grid(
    arena: Arena,
    scale: float,
    box: tuple[Array, Array],
    blocked: Mask | None,
    footprint: float,
    discs: bool,
) -> ClearanceGrid:
    """`blocked` has the map's cells, and a border of one more for all that lies beyond them."""
    low, cell, shape = _lattice(arena, scale, *box)
    axes = [low[axis] + cell * np.arange(shape[axis] + 1) for axis in (0, 1)]
    points = np.moveaxis(np.array(np.meshgrid(*axes, indexing="ij")), 0, -1)
    values = np.full(points.shape[:2], 2 * arena.size)
    drawn = [Walls.of_polygons(arena.polygons)] if arena.polygons else []
    if arena.convex:
        values = np.minimum(values, arena.wall_clearance(points))
    else:
        drawn.append(arena.outline)
    if drawn:
        solid = _corners(np.logical_or.reduce([_touched(w, points, cell) for w in drawn]))
        depth = np.maximum(_distance(~solid) - 1, 0.0)
        values = np.minimum(values, cell * (_distance(solid) - depth))
    if arena.map and blocked is not None:
        solid = _corners(_resampled(arena.map, blocked, axes))
        values = np.minimum(values, cell * _distance(solid) - footprint)
    for obstacle in arena.obstacles if discs else ():
        values = np.minimum(values, obstacle.distance(points))
    return ClearanceGrid(np.ascontiguousarray(values), low, cell)


def _lattice(arena: Arena, scale: float, low: Array, high: Array) -> tuple[Array, float, Array]:
    """Its lower corner, spacing and number of cells. On a map it lines up with the map's cells."""
    least = math.sqrt(np.prod(high - low) / MAX_POINTS)
    if arena.map:
        side = arena.map.resolution
        parts = min(math.ceil(side / (_OPEN_CELL * scale) - 0.5), int(side / least))
        cell = side / max(parts, 1) * math.ceil(least / side)
        low = arena.map.origin + cell * np.floor((low - arena.map.origin) / cell)
    else:
        cell = max(least, scale * (_OPEN_CELL if arena.open_plan else _DRAWN_CELL))
    return low - _BORDER * cell, cell, np.ceil((high - low) / cell).astype(int) + 2 * _BORDER


def _resampled(grid: OccupancyMap, blocked: Mask, axes: list[Array]) -> Mask:
    """The lattice's cells that hold any of the map's blocked ones."""
    for axis, lines in enumerate(axes):
        count = blocked.shape[axis]
        edges = np.floor((lines - grid.origin[axis]) / grid.resolution + _ON_LINE).astype(int)
        firsts, step = edges[:-1] + 1, max(int(np.diff(edges).max()), 1)
        parts = [blocked.take((firsts + k).clip(0, count - 1), axis) for k in range(step)]
        blocked = np.logical_or.reduce(parts)
    return blocked


def _touched(walls: Walls, points: Array, cell: float) -> Mask:
    """The lattice's cells that are in the solid, or that a wall passes through."""
    cells = walls.is_solid(points[:-1, :-1] + cell / 2)
    along = shapely.get_coordinates(
        shapely.segmentize(shapely.linestrings(walls.segments), cell / 2)
    )
    places = np.floor((along - points[0, 0]) / cell).astype(int)
    cells[tuple(places[((places >= 0) & (places < cells.shape)).all(1)].T)] = True
    return cells


def _corners(cells: Mask) -> Mask:
    """The lattice's points that are corners of these cells."""
    padded = np.pad(cells, 1)
    return padded[1:, 1:] | padded[1:, :-1] | padded[:-1, 1:] | padded[:-1, :-1]


def _distance(solid: Mask) -> Array:
    """In cells. It is exact: a cell's nearest point to a lattice point is one of its corners."""
    from scipy import ndimage

    if not solid.any():
        return np.full(solid.shape, np.inf)
    return np.asarray(ndimage.distance_transform_edt(~solid))
