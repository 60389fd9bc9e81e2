"""A pursuer's ways round walls, to wherever it aims. For N games at once."""

from __future__ import annotations

import numpy as np

from pe_density_ros.control.clearance import LEAST_PAD, pursuer_grid
from pe_density_ros.control.motion import length, room_size
from pe_density_ros.control.quadtree import Indices, PathTrees, in_parts, quadtree
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario

_NEAR_AIM = 0.15  # a way that ends so near the aim, as a share of its length, will do
_NEAR_START = 0.1  # rooms: distances from so near the pursuer will do


class Ways:
    """Its centre keeps `footprint` from a map's walls, and with `discs` off the round obstacles."""

    def __init__(self, scenario: Scenario, footprint: float, discs: bool) -> None:
        self._size, starts = room_size(scenario), tuple(each.start for each in scenario.pursuers)
        self.grid = pursuer_grid(scenario.arena, self._size, starts, footprint, discs)
        self.pad = LEAST_PAD * self.grid.cell
        self._quadtree = quadtree(self.grid, self.pad, starts)
        self._paths = PathTrees(self._quadtree)

    def waypoints(self, pursuers: Array, aims: Array) -> Array:
        """The places (N, 2) to head for now. An aim out of reach gives the nearest within it."""
        found = []
        for part in in_parts(len(aims)):
            (here, _), (there, _) = map(self._quadtree.locate, (pursuers[part], aims[part]))
            trees = self._trees(there, here, _NEAR_AIM, 0.0)
            found.append(self._paths.waypoints(trees, pursuers[part], aims[part]))
        return np.vstack(found)

    def distances(self, pursuers: Array, places: Array) -> Array:
        """About how far each has to go to its places; inf if it cannot. (N, K, 2) -> (N, K)."""
        found, paths = [], self._paths
        for part in in_parts(len(places)):
            here, goals = pursuers[part], places[part]
            roots = self._quadtree.locate(here)[0]
            trees = self._trees(roots, roots, 0.0, _NEAR_START * self._size)[:, None]
            nodes, free = self._quadtree.locate(goals)
            before = paths.onward[trees, nodes]
            around = paths.cost[trees, before] + length(goals - self._quadtree.nodes[before])
            straight = length(goals - here[:, None])
            in_sight = straight <= self.grid.at(here)[:, None] + self.grid.at(goals)
            way = np.where(in_sight, straight, np.maximum(around, straight))
            found.append(np.where(free, way, np.inf))
        return np.vstack(found)

    def _trees(self, roots: Indices, starts: Indices, share: float, metres: float) -> Indices:
        """Trees rooted near `roots`: within `metres`, or that share of the way from `starts`."""
        paths, trees = self._paths, np.full(len(roots), -1)
        rows = np.arange(paths.count)
        while True:
            if len(rows):
                off = paths.cost[rows[:, None], roots]
                allowed = np.maximum(share * paths.cost[rows[:, None], starts], metres)
                off = np.where(off <= allowed, off, np.inf)
                trees = np.where((trees < 0) & np.isfinite(off.min(0)), rows[off.argmin(0)], trees)
                paths.keep(trees[trees >= 0])
            if (trees >= 0).all():
                return trees
            rows = np.array([paths.grow(roots[trees < 0][:1])])
