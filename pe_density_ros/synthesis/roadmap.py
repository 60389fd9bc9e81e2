"""A graph of places in the free space, and the routes along it that keep ahead of the pursuer.

Its nodes are a lattice, for getting round the pursuer in the open, and the middles of all passages,
which a lattice would miss. So its size follows the walls' length, not the area. It proves nothing.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from pe_density_ros.game.geometry import Array, circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import boxed
from pe_density_ros.synthesis.evaders import EvaderModel
from pe_density_ros.synthesis.free_space import (
    FreeSpace,
    Indices,
    Places,
    depth_in_target,
    from_xy,
    to_xy,
)
from pe_density_ros.synthesis.pursuers import Pursuers

_LATTICE_NODES = 1500
_NEIGHBOURS = 20  # on a lattice, that takes in the knight's moves
_WALL_SAMPLES = 6000  # the most, unless the walls are so long that gaps would be missed
_FINEST = 1 / 400  # of the window: the least spacing of samples along a wall
_GOAL = from_xy(np.linspace(0.15, 0.9, 4)[:, None, None] * circle(16)).ravel()  # target radii
_TIGHT = 1.3  # how much longer an edge seems if there is no room on it to turn
_BISECTIONS = 8
_LEAST_FREE = 1 / 16  # of the lattice; if less is, a finer one would take too long to sift
_MOST_IN_A_STEP = 8  # samples along a wall, in a step of the lattice
_LEAST_ROUND = 12  # samples of a round obstacle
_OFF_OCTAVE = 0.1  # so that a corridor whose width is a power of two falls in one class of size
_JITTER = 1e-3  # of the spacing


@dataclass(frozen=True)
class Route:
    places: Places  # from the start to the target
    share: float  # of the pursuer's speed that it beats, roughly; −inf if none
    time: float  # s


class Roadmap:
    """Over the box from `low` to `high`. Node 0 is the start. Room beyond `ample` is of no use."""

    def __init__(
        self, scenario: Scenario, space: FreeSpace, low: Array, high: Array, ample: float
    ) -> None:
        self._scenario, target = scenario, scenario.target
        self._step = math.sqrt((high - low).prod() / _LATTICE_NODES)
        inner = self._lattice(low, high)
        if len(inner) < _LATTICE_NODES / 2:  # much of the box is not free
            self._step *= math.sqrt(max(len(inner) / _LATTICE_NODES, _LEAST_FREE))
            inner = self._lattice(low, high)
        middles = self._free(_middles(space, low, high, self._step))
        goals = complex(*target.center) + target.radius * np.r_[0, _GOAL]
        goals = goals[depth_in_target(scenario, goals) > 0]
        goals = goals if target.kind == "exit" else self._free(goals)
        self.places = np.r_[complex(*scenario.evader.start), inner, middles, goals]
        self._depth = depth_in_target(scenario, self.places)
        self._depth[0] = -np.inf

        a, b = _pairs(self.places, len(self.places) - len(goals))
        lengths, around = (
            abs(self.places[a] - self.places[b]),
            space.room_at(self.places, 4 * self._step + ample),
        )
        room = np.minimum((around[a] + around[b] - lengths) / 2, ample)
        unsure = room < np.minimum(np.minimum(around[a], around[b]), ample)
        room[unsure] = space.room_along(self.places[a[unsure]], self.places[b[unsure]], ample)
        usable = (room > -np.inf) & (lengths > 0)
        tails, heads = np.r_[a[usable], b[usable]], np.r_[b[usable], a[usable]]
        order = np.argsort(tails, kind="stable")
        self._tails, self._heads = tails[order], heads[order]
        self._room = np.tile(room[usable], 2)[order]
        self._open = np.ones(len(order), dtype=bool)

    def best_route(self, model: EvaderModel, pursuers: Pursuers, most: float) -> Route | None:
        """The quickest that beats `most` of the pursuer's speed, or else the greatest share."""
        times, usable = self._times(model), self._open & (self._room > model.margin)
        tails, heads = self.places[self._tails], self.places[self._heads]
        radius = self._scenario.capture_radius + model.margin
        # When each edge's end and its middle can first be reached by a pursuer at full speed.
        at_end, halfway = (
            np.min([each.time(to_xy(places), radius) for each in pursuers], 0)
            for places in (self.places, (tails + heads) / 2)
        )

        def beating(share: float) -> Route | None:
            slower = 1 / max(share, 1e-100)
            latest = np.minimum(slower * at_end[self._heads], slower * halfway + times / 2)
            return self._quickest(model, times, np.where(usable, latest, -np.inf), share)

        if best := beating(most):
            return best
        low, high, best = 0.0, most, beating(0.0)
        for _ in range(_BISECTIONS if best else 0):
            middle = (low + high) / 2
            if found := beating(middle):
                low, best = middle, found
            else:
                high = middle
        return best

    def widest_route(self, model: EvaderModel) -> Route | None:
        """With no pursuer: the quickest that is wide enough, or else about as wide as any is."""
        times = self._times(model)

        def wider_than(room: float) -> Route | None:
            return self._quickest(model, times, np.where(self._room >= room, np.inf, -np.inf))

        rooms = np.unique(self._room.clip(max=model.margin))
        best, low, high = wider_than(model.margin), -1, len(rooms) - 1
        while high - low > 1 and not (best and low < 0):
            middle = (low + high) // 2
            if found := wider_than(rooms[middle]):
                low, best = middle, found
            else:
                high = middle
        return best

    def close(self, begin: complex, end: complex) -> None:
        """Forbid every edge that crosses a line, so that the next route goes another way."""
        a, b = ((self.places[ends] - begin) / (end - begin) for ends in (self._tails, self._heads))
        crossing = np.flatnonzero((a.imag > 0) != (b.imag > 0))
        a, b = a[crossing], b[crossing]
        at = (a.real * b.imag - b.real * a.imag) / (b.imag - a.imag)
        self._open[crossing[(at >= 0) & (at <= 1)]] = False

    def reopen(self) -> None:
        self._open[:] = True

    def _times(self, model: EvaderModel) -> Array:
        tails, heads = self.places[self._tails], self.places[self._heads]
        lengths = abs(heads - tails)
        speeds = model.speed_along((tails + heads) / 2, (heads - tails) / lengths)
        to_turn = model.margin + model.entry_radius(model.end_width(np.zeros(())))
        return np.asarray(lengths / speeds * np.where(self._room < to_turn, _TIGHT, 1.0))

    def _quickest(
        self, model: EvaderModel, times: Array, latest: Array, share: float = -np.inf
    ) -> Route | None:
        """Dijkstra's search, in which each edge must be left behind by its `latest` time."""
        usable = latest > 0
        starts = np.searchsorted(self._tails[usable], np.arange(len(self.places) + 1)).tolist()
        heads, times, latest = self._heads[usable], times[usable], latest[usable]
        goal = (self._depth > min(model.least_target, self._depth.max() / 2)).tolist()
        arrivals, parents = [math.inf] * len(goal), [0] * len(goal)
        queue = [(model.head_start + model.start_radius / model.speed, 0)]
        arrivals[0] = queue[0][0]
        while queue:
            time, node = heapq.heappop(queue)
            if goal[node]:
                path = [node]
                while path[-1]:
                    path.append(parents[path[-1]])
                return Route(self.places[path[::-1]], share, time)
            if time > arrivals[node]:
                continue
            own = slice(starts[node], starts[node + 1])
            edges = zip(heads[own].tolist(), times[own].tolist(), latest[own].tolist())
            for head, duration, limit in edges:
                if (then := time + duration) < arrivals[head] and then < limit:
                    arrivals[head], parents[head] = then, node
                    heapq.heappush(queue, (then, head))
        return None

    def _lattice(self, low: Array, high: Array) -> Places:
        """Lined up with the start and the target, so that turning a game changes little."""
        start, end = complex(*self._scenario.evader.start), complex(*self._scenario.target.center)
        axis = (end - start) / abs(end - start) if end != start else 1.0
        corners = np.array([complex(x, y) for x in (low[0], high[0]) for y in (low[1], high[1])])
        local = to_xy((corners - start) / axis) / self._step
        x, y = (np.arange(math.floor(a), b) + 0.5 for a, b in zip(local.min(0), local.max(0)))
        places = np.asarray(start + axis * self._step * (x[:, None] + 1j * y).ravel(), complex)
        return self._free(places[((to_xy(places) >= low) & (to_xy(places) <= high)).all(1)])

    def _free(self, places: Places) -> Places:
        """Those that are not inside anything, though they may be too near it."""
        arena, points = self._scenario.arena, to_xy(places)
        free = arena.wall_clearance(points) > 0
        for walls, _ in arena.inner_walls:
            free &= ~walls.is_solid(points)
        for obstacle in arena.obstacles:
            free &= obstacle.distance(points) > 0
        return np.asarray(places[free])


def _middles(space: FreeSpace, low: Array, high: Array, step: float) -> Places:
    """Places on the medial axis where it is narrow: centres of circles that touch three walls."""
    near = [(from_xy(boxed(each.segments, low, high)), each.kept) for each in space.barriers]
    total = sum(abs(np.diff(ends)).sum() for ends, _ in near)
    spacing = max(
        min(total / _WALL_SAMPLES, step / 2),
        min(_FINEST * (high - low).max(), step / _MOST_IN_A_STEP),
    )
    parts = [np.zeros(0, dtype=complex)]
    for ends, kept in near:
        if len(ends) == 1 and ends[0, 0] == ends[0, 1]:  # a round obstacle
            count = int(np.clip(math.tau * kept / spacing, _LEAST_ROUND, _WALL_SAMPLES))
            parts.append(ends[0, 0] + kept * from_xy(circle(count)))
            continue
        counts = (
            np.minimum(np.ceil(abs(np.diff(ends))[:, 0] / spacing), _WALL_SAMPLES).astype(int) + 1
        )
        shares = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        begin, end = np.repeat(ends, counts, 0).T
        parts.append(begin + (end - begin) * shares / np.repeat(counts - 1, counts).clip(1))
    samples, corner = np.concatenate(parts), complex(*low)
    samples = samples[_one_in_each((samples - corner) / (spacing / 2))] - corner
    if len(samples) < 4:
        return np.zeros(0, dtype=complex)
    a, b, c = samples[_triangles(samples, spacing)].T
    b, c = b - a, c - a
    area = (b.conjugate() * c).imag
    offsets = (abs(b) ** 2 * c - abs(c) ** 2 * b) / (2j * np.where(area == 0, 1e-300, area))
    radii, centres = abs(offsets), a + offsets
    inside = ((to_xy(centres) >= 0) & (to_xy(centres) <= high - low)).all(1)
    useful = np.flatnonzero(inside & (radii > spacing / 2) & (radii < 3 * step))
    useful = useful[np.argsort(-radii[useful], kind="stable")]
    # Spaced by about half their distance from the walls.
    sizes = (
        2.0 ** np.floor(np.log2(radii[useful] / spacing).clip(_OFF_OCTAVE) - _OFF_OCTAVE) * spacing
    )
    kept_apart = [
        centres[useful[sizes == size][_one_in_each(centres[useful[sizes == size]] / size)]]
        for size in np.unique(sizes)
    ]
    return np.asarray(corner + np.concatenate([*kept_apart, np.zeros(0)]))


def _one_in_each(places: Places) -> Indices:
    """The first in each unit square."""
    return np.unique(np.floor(places.real) + 1j * np.floor(places.imag), return_index=True)[1]


def _triangles(places: Places, spacing: float) -> Indices:
    """Delaunay's. Moving the places a little spares Qhull the slow case of many on one circle."""
    jitter = np.random.default_rng(0).uniform(-_JITTER, _JITTER, (len(places), 2))
    return np.asarray(Delaunay(to_xy(places - places[0]) / spacing + jitter).simplices)


def _pairs(places: Places, common: int) -> tuple[Indices, Indices]:
    """Each node with its nearest among the first `common`, and with its Delaunay neighbours."""
    count, points = min(_NEIGHBOURS + 1, common), to_xy(places - places[0])
    nearest = cKDTree(points[:common]).query(points, count)[1].reshape(len(places), -1)
    ends = [np.c_[np.repeat(np.arange(len(places)), count), nearest.ravel()]]
    if len(places) > 3:
        triangles = _triangles(places, np.ptp(points) * _FINEST)
        ends += [triangles[:, pair] for pair in ([0, 1], [1, 2], [0, 2])]
    a, b = np.sort(np.concatenate(ends), 1).T
    return np.divmod(np.unique(a * len(places) + b), len(places))
