"""Evaluate what a leg says of one pursuer: by how many metres it is within a deadline."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from pe_density_ros.game.geometry import Array
from pe_density_ros.proof.clock import clock_of
from pe_density_ros.proof.pursuit import Chase


class Clocks:
    """Deadlines are in seconds, and not negative.

    With an `error`, a result is the least for any place within that of the pursuer's, or if
    `tolerant`, the greatest.
    """

    def __init__(self, chase: Chase) -> None:
        pursuit, scenario = chase.pursuit, chase.alone
        self.origin, self.reach = pursuit.origin, chase.reach
        self._top, self.grid = float(self.reach.top_speed), None
        if pursuit.grid:
            footprint = scenario.pursuer.footprint
            self.grid = clock_of(scenario.arena, footprint, pursuit.origin, pursuit.grid)
        self.bounds = [
            (x, y, level, float(chase.speed_along(x, y))) for x, y, level in pursuit.bounds
        ]

    def spare(self, points: Array, times: Array, error: float, tolerant: bool) -> Array:
        """(N, 2), (N,) -> (N,)."""
        offsets = points - self.origin.center
        spare = self.origin.radius - self.reach.beyond(offsets, times)
        if self.bounds:
            spare = np.minimum(spare, self.within_bounds(points, times))
        spare += error if tolerant else -error
        if self.grid is None:
            return spare
        return np.minimum(spare, self._round_walls(points, times, error, tolerant))

    def spare_one(self, x: float, y: float, time: float, error: float, tolerant: bool) -> float:
        """`spare` for one place, several times faster."""
        (center_x, center_y), radius = self.origin.center, self.origin.radius
        dx, dy = x - center_x, y - center_y
        spare = radius - self.reach.beyond_one(dx, dy, time)
        for nx, ny, level, speed in self.bounds:
            spare = min(spare, level + speed * time - nx * dx - ny * dy)
        spare += error if tolerant else -error
        if self.grid is None:
            return spare
        if tolerant:
            return min(spare, float(self._round_walls(np.array([x, y]), time, error, tolerant)))
        by_walls = self._top * time - self.grid.greatest_one(x, y, error)
        return min(spare, max(by_walls, radius - math.hypot(dx, dy) - error))

    def within_bounds(self, points: Array, times: Array | float) -> Array:
        """By the bounds from the last look alone; infinite if there are none."""
        x, y, level, speed = np.reshape(self.bounds, (-1, 4)).T[..., None]
        dx, dy = (points - self.origin.center).T
        return np.asarray((level + speed * times - x * dx - y * dy).min(0, initial=np.inf))

    def _round_walls(
        self, points: Array, times: Array | float, error: float, tolerant: bool
    ) -> Array:
        """That clock shows zero all over the origin."""
        assert self.grid
        shown = (self.grid.least if tolerant else self.grid.greatest)(points, error)
        in_origin = -self.origin.distance(points) - error
        return np.asarray(np.maximum(self._top * times - shown, in_origin))


@lru_cache(maxsize=256)
def clocks_of(chase: Chase) -> Clocks:
    """The legs of a route share them."""
    return Clocks(chase)
