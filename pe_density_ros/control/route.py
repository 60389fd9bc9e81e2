"""The way to the target round walls and obstacles."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.control.clearance import ClearanceGrid, evader_grid
from pe_density_ros.control.motion import confine, dot, length, room_size, unit
from pe_density_ros.control.roadmap import Forest, Indices, Roadmap, roadmap
from pe_density_ros.game.geometry import Arena, Array, mesh
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import nearest_on_segment

_TOLL = 40.0  # metres of detour that are worth a metre through a pursuer's own place
_TOLL_RADIUS = 2.0  # of `keep_off`: the toll falls to nothing there
_TOLL_STEP = 0.5  # of `keep_off`: a pursuer's place is rounded to this, so that ways can be kept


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
    and P pursuers (N, 2P), for at most `roadmap.TOGETHER` games.
    """

    def __init__(self, scenario: Scenario, pad: float, keep_off: float = 0.0) -> None:
        self._scenario, self._pad, self._keep_off = scenario, pad, keep_off
        self._arena, target = scenario.arena, scenario.target
        self._exit = target.kind == "exit"
        inset = scenario.evader.lookahead + scenario.loop.pose_noise
        center = np.array(target.center, dtype=float)
        if self._exit:
            self._door, outwards = nearest_wall(self._arena, center)
            width = max(target.radius - float(length(self._door - center)), target.radius / 20)
            self.aim = self._door + outwards * (inset + width / 2)
            self._goal = self._door - outwards * pad
            self._reach = max(0.9 * width - inset, 1.3 * pad)
        else:
            self._goal = self._door = self.aim = inside = self._clear_spot(center, target.radius)
            room = target.radius - float(length(inside - center))
            self._reach = max(0.9 * room - inset, target.radius / 20)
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
        ahead = self._forest.waypoints(self._past(pursuers), points, goals)
        return np.where((ahead == goals).all(1, keepdims=True), self.aim, ahead)

    def follow(self, points: Array, via: Array, pursuers: Array, distances: Array) -> Array:
        """The places (N, T, 2) at `distances` (T,) along the ways, from points through `via`."""
        return self._forest.follow(self._past(pursuers), points, via, distances)

    def to_go(self, points: Array) -> Array:
        """About the lengths (N,) of the shortest ways; inf where there is none."""
        if self._direct:
            return length(self.aim - points)
        return self._forest.cost[self._tree(()), self._roads.locate(points)[0]].astype(float)

    @cached_property
    def _roads(self) -> Roadmap:
        pad = max(self._pad, self.grid.cell / 4)
        return roadmap(self.grid, pad, (self._scenario.evader.start, tuple(self._goal.tolist())))

    @cached_property
    def _forest(self) -> Forest:
        return Forest(self._roads)

    @cached_property
    def _ends(self) -> Indices:
        """The nodes at which a way is over."""
        last = self._roads.locate(self._goal[None])[0]
        if self._exit:
            return last
        return np.union1d(np.flatnonzero(self.at_door(self._roads.nodes)), last)

    def _past(self, pursuers: Array) -> Indices:
        """For each game, the tree of ways past its pursuers."""
        if not self._keep_off:
            return np.full(len(pursuers), self._tree(()))
        step = _TOLL_STEP * self._keep_off
        places = (np.round(pursuers / step) * step).tolist()
        return np.array([self._tree(tuple(place)) for place in places])

    def _tree(self, pursuers: tuple[float, ...]) -> int:
        if pursuers not in self._trees:
            prices = np.ones(len(self._roads.nodes)) if pursuers else None
            for place in zip(pursuers[::2], pursuers[1::2]):
                apart = length(self._roads.nodes - place) / (_TOLL_RADIUS * self._keep_off)
                prices = prices + _TOLL * np.maximum(1.0 - apart, 0.0) ** 2
            row = self._forest.grow(self._ends, prices)
            self._trees = {key: kept for key, kept in self._trees.items() if kept != row}
            self._trees[pursuers] = row
        self._forest.keep(self._trees[pursuers])
        return self._trees[pursuers]

    def _clear_spot(self, center: Array, radius: float) -> Array:
        """The place in a disc that is nearest its centre, of those with room."""
        wanted = min(self._pad, radius / 2)
        if self._arena.open_plan:
            return confine(self._arena, center, wanted)
        offsets = radius * mesh(np.linspace(-1.0, 1.0, 41))
        offsets = offsets[length(offsets) < radius]
        lack = np.maximum(wanted - self.grid.at(center + offsets), 0.0)
        return np.asarray(center + offsets[np.lexsort((length(offsets), lack))[0]])
