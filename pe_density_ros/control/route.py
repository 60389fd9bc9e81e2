"""The way to the target round walls and obstacles."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.control.clearance import LEAST_PAD, ClearanceGrid, evader_grid
from pe_density_ros.control.motion import confine, dot, length, room_size, unit
from pe_density_ros.control.quadtree import Indices, PathTrees, Quadtree, quadtree
from pe_density_ros.game.geometry import Arena, Array, mesh
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import nearest_on_segment

_PENALTY = 40.0  # metres of detour that are worth a metre through a pursuer's own place
_PENALTY_RADIUS = 2.0  # of `keep_off`: the penalty falls to nothing there
_PENALTY_STEP = 0.5  # of `keep_off`: a pursuer's place is rounded to this, so that ways can be kept
_DOOR_SHARE = 0.9  # of the target's radius within which to go straight in; the rest is to spare
_LEAST_DOOR = 0.05  # the least of that radius, however much the loop's errors take
_EXIT_PADS = 1.3  # an exit's door reaches beyond the pad, or sliding would keep the evader out
_SPOT_SAMPLES = 41  # across the target, among which to find a place with room


def nearest_wall(arena: Arena, point: Array) -> tuple[Array, Array]:
    """The point of the outer wall nearest to `point` (2,), and the outward normal there."""
    if arena.disc:
        offset = point - arena.disc.center
        normal = unit(offset) if offset.any() else np.array([1.0, 0.0])
        return arena.disc.center + arena.disc.radius * normal, normal
    corners = np.array(arena.vertices, dtype=float)
    feet = nearest_on_segment(corners, np.roll(corners, -1, axis=0), point)
    face = int(length(feet - point).argmin())
    return feet[face], arena.faces[0][face]


class Route:
    """Leads the steered point to `aim`, keeping `pad` metres from walls and obstacles.

    Where there is another way, it also keeps `keep_off` metres from the pursuers. Points are (N, 2)
    and P pursuers (N, 2P), for at most `quadtree.TOGETHER` games.
    """

    def __init__(self, scenario: Scenario, pad: float, keep_off: float = 0.0) -> None:
        self._scenario, self._pad, self._keep_off = scenario, pad, keep_off
        self._arena, target = scenario.arena, scenario.target
        self._exit = target.kind == "exit"
        inset = scenario.evader.offset + scenario.loop.pose_noise
        center, narrowest = np.array(target.center, dtype=float), _LEAST_DOOR * target.radius
        if self._exit:
            self._door, outwards = nearest_wall(self._arena, center)
            width = max(target.radius - float(length(self._door - center)), narrowest)
            self.aim = self._door + outwards * (inset + width / 2)
            self._goal = self._door - outwards * pad
            self._reach = max(_DOOR_SHARE * width - inset, _EXIT_PADS * pad)
        else:
            self._goal = self._door = self.aim = inside = self._clear_spot(center, target.radius)
            room = target.radius - float(length(inside - center))
            self._reach = max(_DOOR_SHARE * room - inset, narrowest)
        self._depth = float(length(self.aim - self._door))
        self._direct = self._arena.open_plan and not self._arena.obstacles
        self._trees: dict[tuple[float, ...], int] = {}

    @cached_property
    def grid(self) -> ClearanceGrid:
        return evader_grid(self._arena, room_size(self._scenario))

    def at_door(self, points: Array) -> NDArray[np.bool_]:
        """True where the way to `aim` is open, whatever wall is near. (..., 2) -> (...)."""
        offset = points - self._door
        near = dot(offset, offset) < (self._reach + self._depth) ** 2
        if self._exit and near.any():
            foot = nearest_on_segment(self._door, self.aim, points[near])
            near[near] = length(points[near] - foot) < self._reach
        return near

    def arrived(self, points: Array) -> NDArray[np.bool_]:
        near = self.at_door(points)
        return np.logical_and(near, self._arena.wall_clearance(points) < 0) if self._exit else near

    def waypoints(self, points: Array, pursuers: Array) -> Array:
        """The places to head for now."""
        goals = np.broadcast_to(self.aim, points.shape)
        if self._direct:
            return goals
        goals = np.broadcast_to(self._goal, points.shape)
        ahead = self._paths.waypoints(self._past(pursuers), points, goals)
        return np.where((ahead == goals).all(1, keepdims=True), self.aim, ahead)

    def follow(self, points: Array, via: Array, pursuers: Array, distances: Array) -> Array:
        """The places (N, T, 2) at `distances` (T,) along the ways, from points through `via`."""
        return self._paths.follow(self._past(pursuers), points, via, distances)

    def to_go(self, points: Array) -> Array:
        """About the lengths (N,) of the shortest ways; inf where there is none."""
        if self._direct:
            return length(self.aim - points)
        return self._paths.cost[self._tree(()), self._quadtree.locate(points)[0]].astype(float)

    @cached_property
    def _quadtree(self) -> Quadtree:
        pad = max(self._pad, LEAST_PAD * self.grid.cell)
        return quadtree(self.grid, pad, (self._scenario.evader.start, tuple(self._goal.tolist())))

    @cached_property
    def _paths(self) -> PathTrees:
        return PathTrees(self._quadtree)

    @cached_property
    def _ends(self) -> Indices:
        """The nodes at which a way is over."""
        last = self._quadtree.locate(self._goal[None])[0]
        if self._exit:
            return last
        return np.union1d(np.flatnonzero(self.at_door(self._quadtree.nodes)), last)

    def _past(self, pursuers: Array) -> Indices:
        """For each game, the tree of ways past its pursuers."""
        if not self._keep_off:
            return np.full(len(pursuers), self._tree(()))
        step = _PENALTY_STEP * self._keep_off
        places = (np.round(pursuers / step) * step).tolist()
        return np.array([self._tree(tuple(place)) for place in places])

    def _tree(self, pursuers: tuple[float, ...]) -> int:
        if pursuers not in self._trees:
            prices = np.ones(len(self._quadtree.nodes)) if pursuers else None
            for place in zip(pursuers[::2], pursuers[1::2]):
                apart = length(self._quadtree.nodes - place) / (_PENALTY_RADIUS * self._keep_off)
                prices = prices + _PENALTY * np.maximum(1.0 - apart, 0.0) ** 2
            row = self._paths.grow(self._ends, prices)
            self._trees = {key: kept for key, kept in self._trees.items() if kept != row}
            self._trees[pursuers] = row
        self._paths.keep(self._trees[pursuers])
        return self._trees[pursuers]

    def _clear_spot(self, center: Array, radius: float) -> Array:
        """The place in a disc that is nearest its centre, of those with room."""
        wanted = min(self._pad, radius / 2)
        if self._arena.open_plan:
            return confine(self._arena, center, wanted)
        offsets = radius * mesh(np.linspace(-1.0, 1.0, _SPOT_SAMPLES))
        offsets = offsets[length(offsets) < radius]
        lack = np.maximum(wanted - self.grid.at(center + offsets), 0.0)
        return np.asarray(center + offsets[np.lexsort((length(offsets), lack))[0]])
