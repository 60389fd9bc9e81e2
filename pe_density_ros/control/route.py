"""The way to the target round the obstacles."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.control.motion import confine, dot, length, unit
from pe_density_ros.game.geometry import Arena, Array, circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import nearest_on_segment

_CORNERS = 10  # waypoints round each obstacle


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
    """Leads the steered point to `aim`, keeping `pad` metres from walls and obstacles."""

    def __init__(self, scenario: Scenario, pad: float) -> None:
        self._arena, target = scenario.arena, scenario.target
        self._exit = target.kind == "exit"
        inset = scenario.evader.lookahead + scenario.loop.pose_noise
        center = np.array(target.center, dtype=float)
        if self._exit:
            self._door, outwards = nearest_wall(self._arena, center)
            width = max(target.radius - float(length(self._door - center)), target.radius / 20)
            self.aim = self._door + outwards * (inset + width / 2)
            self._reach = max(0.9 * width - inset, 1.3 * pad)
        else:
            inside = confine(self._arena, center, min(pad, target.radius / 2))
            self._door = self.aim = inside
            room = target.radius - float(length(inside - center))
            self._reach = max(0.9 * room - inset, target.radius / 20)
        self._pad, self._depth = pad, float(length(self.aim - self._door))
        self._centers = np.array([o.center for o in self._arena.obstacles]).reshape(-1, 2)
        self._radii = np.array([o.radius for o in self._arena.obstacles]) + 0.9 * pad
        self.waypoints = np.vstack([self.aim, self._around_obstacles()])
        self._between = self._legs(self.waypoints)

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

    def heading(self, points: Array, tolls: Array) -> Array:
        """Unit vectors (N, 2) along the cheapest way from points (N, 2).

        A way costs its length, and the toll (N, waypoints), in metres, of each waypoint on it.
        """
        if len(self.waypoints) == 1:
            return unit(self.aim - points)
        tolls = np.column_stack([np.zeros(len(points)), tolls[:, 1:]])
        to_go = self._between[:, 0] + tolls
        for _ in self.waypoints:
            before, to_go = to_go, (self._between + to_go[:, None]).min(2) + tolls
            if np.array_equal(before, to_go):
                break
        legs = self._legs(points)
        legs[:, 1:] += np.where(legs[:, 1:] < self._pad / 2, self._arena.size, 0.0)
        return unit(self.waypoints[(legs + to_go).argmin(1)] - points)

    def _legs(self, points: Array) -> Array:
        """(N, waypoints) lengths of the straight ways; those through an obstacle are very long."""
        legs = length(self.waypoints - points[:, None])
        for center, radius in zip(self._centers, self._radii, strict=True):
            passes = length(nearest_on_segment(points[:, None], self.waypoints, center) - center)
            ends = np.minimum(length(points - center)[:, None], length(self.waypoints - center))
            legs = legs + 100 * self._arena.size * (passes < 0.999 * np.minimum(radius, ends))
        return legs

    def _around_obstacles(self) -> Array:
        radii = (self._radii + 0.1 * self._pad) / np.cos(np.pi / _CORNERS)
        around = (self._centers[:, None] + radii[:, None, None] * circle(_CORNERS)).reshape(-1, 2)
        return np.asarray(around[self._arena.clearance(around) > 0.9 * self._pad])
