"""Short ways round walls, on a quadtree of the free space: open floor needs few nodes.

The fallback and the simulated pursuers find their way by it. No proved route does.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.control.clearance import ClearanceGrid
from pe_density_ros.control.motion import TINY, length
from pe_density_ros.game.geometry import Array, Point
from pe_density_ros.game.walls import Mask

Indices = NDArray[np.intp]

TOGETHER = 100
"""The most games that may ask `PathTrees` for trees at once."""

_TREES = 128  # kept at once: more than TOGETHER, so that no game loses its own
_LEVELS = 4  # the largest square is 2**_LEVELS cells wide; larger ones would distort lengths
_SQUARES_ACROSS = 24  # and at least so many of them span the grid
_HOPS = (1, 2, 3, 5, 8, 12, 18)  # nodes ahead at which a short cut is tried
_END_CHECK = 16  # hops between two checks of whether every way has ended


def in_parts(count: int) -> list[slice]:
    """So many games, TOGETHER at a time."""
    return [slice(start, start + TOGETHER) for start in range(0, count, TOGETHER)]


class Quadtree:
    """The places with more than `pad` of room that are connected to one of `homes`.

    Each node is the centre of a free square, and is joined to those of the squares that it touches.
    """

    def __init__(self, grid: ClearanceGrid, pad: float, homes: tuple[Point, ...]) -> None:
        from scipy import ndimage
        from scipy.sparse import csr_matrix

        self.grid, self.pad = grid, pad
        free = grid.values > min(pad, np.nextafter(grid.values.max(), -np.inf))
        parts, _ = ndimage.label(free)
        places = np.argwhere(free)
        nearest = [length(places - (home - grid.low) / grid.cell).argmin() for home in homes]
        free = np.isin(parts, parts[tuple(places[nearest].T)])
        owner, centres = _squares(free)
        self.nodes = grid.low + grid.cell * centres
        first, second = _neighbours(owner, len(centres))
        lengths = length(self.nodes[first] - self.nodes[second])
        self.graph = csr_matrix((lengths, (first, second)), shape=(len(centres),) * 2)
        closest = ndimage.distance_transform_cdt(
            ~free, "taxicab", return_distances=False, return_indices=True
        )
        self._free, self._owner = free, owner[tuple(closest)]

    def locate(self, points: Array) -> tuple[Indices, Mask]:
        """The node of the nearest square, and whether the point is in it. (..., 2) -> (...)."""
        (width, height), grid = self._free.shape, self.grid
        i = np.fmin(np.fmax((points[..., 0] - grid.low[0]) / grid.cell + 0.5, 0), width - 1)
        j = np.fmin(np.fmax((points[..., 1] - grid.low[1]) / grid.cell + 0.5, 0), height - 1)
        flat = i.astype(np.intp) * height + j.astype(np.intp)
        return self._owner.take(flat), self._free.take(flat)


class PathTrees:
    """The trees of cheapest ways that were used last. Each is a row of `cost` and of `onward`.

    These give for each node the cost of its way to the root, and the next node or else itself.
    """

    def __init__(self, squares: Quadtree) -> None:
        self._quadtree, self.count = squares, 0
        self.cost = np.empty((_TREES, len(squares.nodes)), dtype=np.float32)
        self.onward = np.empty(self.cost.shape, dtype=np.int32)
        self._used, self._clock = np.zeros(_TREES), 0

    def grow(self, roots: Indices, prices: Array | None = None) -> int:
        """The row of a new tree, to any of the roots. A metre costs 1, or the price at its node."""
        from scipy.sparse import csgraph, csr_matrix

        graph, row = self._quadtree.graph, int(self._used.argmin())
        if prices is not None:
            parts = graph.data * prices[graph.indices], graph.indices, graph.indptr
            graph = csr_matrix(parts, shape=graph.shape)
        self.cost[row], onward, _ = csgraph.dijkstra(
            graph, indices=roots, min_only=True, return_predecessors=True
        )
        self.onward[row] = np.where(onward < 0, np.arange(len(onward)), onward)
        self.count = max(self.count, row + 1)
        self.keep(row)
        return row

    def keep(self, trees: Indices | int) -> None:
        """Make these the last to be replaced."""
        self._clock += 1
        self._used[trees] = self._clock

    def waypoints(self, trees: Indices, points: Array, goals: Array) -> Array:
        """Where to head (N, 2): the goal if it is close and in sight, or else far along the way."""
        squares, grid = self._quadtree, self._quadtree.grid
        chain = self._chain(trees, points, _HOPS[-1])
        ahead = np.concatenate([squares.nodes[chain[[0, *_HOPS]]], goals[None]])
        seen = grid.in_sight(np.broadcast_to(points, ahead.shape), ahead, squares.pad)
        # Its own square's centre is always in reach, and from near there so is the next.
        seen[0], seen[1] = True, seen[1] | (length(ahead[0] - points) < grid.cell)
        seen[-1] |= chain[0] == chain[1]
        best = len(seen) - 1 - seen[::-1].argmax(0)
        return np.asarray(ahead[best, np.arange(len(points))])

    def follow(self, trees: Indices, points: Array, via: Array, distances: Array) -> Array:
        """The places (N, T, 2) at `distances` (T,) along the ways from points through `via`."""
        hops = int(distances[-1] / self._quadtree.grid.cell) + 1
        corners = np.concatenate(
            [[points, via], self._quadtree.nodes[self._chain(trees, via, hops)[1:]]]
        )
        steps = length(np.diff(corners, axis=0))
        gone, games = steps.cumsum(0), np.arange(len(points))[:, None]
        piece = np.array([np.searchsorted(part[:-1], distances) for part in gone.T])
        short = (gone[piece, games] - distances) / (steps[piece, games] + TINY)
        first, last = corners[piece, games], corners[piece + 1, games]
        return np.asarray(last + short.clip(0.0, 1.0)[..., None] * (first - last))

    def _chain(self, trees: Indices, points: Array, hops: int) -> Indices:
        """The nodes (1 + hops, N) of the ways; fewer if they are long past their roots."""
        chain, rows = [self._quadtree.locate(points)[0]], trees * self.onward.shape[1]
        for hop in range(hops):
            chain.append(self.onward.take(rows + chain[-1]).astype(np.intp))
            if hop > _HOPS[-1] and hop % _END_CHECK == 0 and (chain[-1] == chain[-2]).all():
                break
        return np.array(chain)


@lru_cache(maxsize=6)
def quadtree(grid: ClearanceGrid, pad: float, homes: tuple[Point, ...]) -> Quadtree:
    return Quadtree(grid, pad, homes)


Roadmap, Forest, roadmap = Quadtree, PathTrees, quadtree  # as `control.roadmap` offers them


def _squares(free: Mask) -> tuple[NDArray[np.int32], Array]:
    """Cover the free points with squares: each point's square or −1, and the centres in cells."""
    levels = int(np.clip(np.log2(max(free.shape) / _SQUARES_ACROSS), 0, _LEVELS))
    whole = [np.pad(free, [(0, -side % 2**levels) for side in free.shape])]
    for _ in range(levels):
        last = whole[-1]
        whole.append(last[::2, ::2] & last[1::2, ::2] & last[::2, 1::2] & last[1::2, 1::2])
    owner, centres, count = np.full(whole[-1].shape, -1, dtype=np.int32), [], 0
    for level in range(levels, -1, -1):
        new = np.argwhere(whole[level] & (owner < 0))
        owner[tuple(new.T)] = count + np.arange(len(new))
        centres.append((new + 0.5) * 2**level - 0.5)
        count += len(new)
        if level:
            owner = owner.repeat(2, 0).repeat(2, 1)
    return owner[: free.shape[0], : free.shape[1]], np.vstack(centres)


def _neighbours(owner: NDArray[np.int32], count: int) -> tuple[Indices, Indices]:
    """Both orders of each pair of squares that share a side, or a corner with room round it."""
    a, b, c, d = owner[:-1, :-1], owner[1:, :-1], owner[:-1, 1:], owner[1:, 1:]
    roomy = (a >= 0) & (b >= 0) & (c >= 0) & (d >= 0)
    keys = []
    for one, other, allowed in (
        (owner[:-1], owner[1:], True),
        (owner[:, :-1], owner[:, 1:], True),
        (a, d, roomy),
        (b, c, roomy),
    ):
        joined = (one != other) & (one >= 0) & (other >= 0) & allowed
        first, second = one[joined].astype(np.int64), other[joined].astype(np.int64)
        keys.append(np.minimum(first, second) * count + np.maximum(first, second))
    ordered = np.sort(np.concatenate(keys))
    first, second = np.divmod(ordered[np.diff(ordered, prepend=-1) > 0], count)
    return np.concatenate([first, second]), np.concatenate([second, first])
