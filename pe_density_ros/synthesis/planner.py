"""A coarse dynamic program over the evader's position alone. It proves nothing.

It tells the search which way round to go, and how fast a pursuer is worth trying for.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pe_density_ros.game.geometry import Array, Point, circle, mesh
from pe_density_ros.synthesis.stage import USUAL_STEEPNESS, Stage
from pe_density_ros.synthesis.threat import Threat

Mask = NDArray[np.bool_]

LATEST = 8.0
"""Deadlines are capped here: four crossings of the frame."""

_NEVER = -LATEST
_MOVES = 24
_STRIDE = 2.5  # cells


class Planner:
    def __init__(self, stage: Stage, cells: int = 64) -> None:
        self.stage, self.cells = stage, cells
        self.nodes = mesh(np.linspace(-1, 1, cells))
        self.spacing = 2 / (cells - 1)
        self.room = stage.room(self.nodes)
        to_go = stage.to_go(self.nodes)
        self.goal = to_go <= max(0.0, to_go.min() + 0.5 * self.spacing)
        self.controls = stage.full_speed(circle(_MOVES))
        ends, self.durations = self._moves(self.nodes)
        self.allowed = self._may_enter(ends)
        self.ahead = self._interpolation(ends.reshape(-1, 2))

    def limit(self, threat: Threat, cut: Mask | bool = False, spare: float = 0.0) -> Array:
        """The time at which each node is within `spare` of capture; negative if it is at once."""
        gap = self.stage.gap(threat, self.nodes) - spare
        latest = np.minimum(gap / max(self.stage.pace(threat), 1e-6), LATEST)
        return np.where((gap <= 0) | cut, -0.3, latest)

    def cuts(self, center: Point, start: Point) -> list[Mask]:
        """Two barriers from `center` out to the wall. Each leaves one side to pass it on."""
        stage = self.stage
        offsets = (stage.frame.to_world(self.nodes) - center) / stage.size
        # The side that a cut closes is the arc, seen from the centre, between start and target.
        ends = [np.subtract(place, center) for place in (start, stage.scenario.target.center)]
        middle = np.mean([np.arctan2(y, x) for x, y in ends])
        along, across = (
            offsets @ [[np.cos(middle), -np.sin(middle)], [np.sin(middle), np.cos(middle)]]
        ).T
        thick = abs(across) < 0.8 * _STRIDE * self.spacing
        return [thick & (along > 0) & ~self.goal, thick & (along < 0) & ~self.goal]

    def deadline(self, limit: Array, toll: Array | float = 1.0) -> Array:
        """The latest time at each node from which the goal can be reached within the limits.

        `toll` stretches the time that moves from each node take.
        """
        cost = np.where(self.allowed, self.durations * toll, np.inf)
        value = np.where(self.goal, limit, _NEVER)
        for _ in range(6 * self.cells):
            best = ((self.ahead @ value).reshape(cost.shape) - cost).max(0)
            value, previous = np.maximum(value, np.minimum(best, limit)), value
            if (value - previous).max() < 2e-3:
                break
        return value

    def at(self, values: Array, points: Array) -> Array:
        return np.asarray(self._interpolation(points) @ values)

    def heading(self, deadline: Array, toll: Array | float = 1.0) -> Array:
        """The best control at each node."""
        gain = (self.ahead @ deadline).reshape(self.allowed.shape) - self.durations * toll
        return np.asarray(self.controls[(gain - LATEST * ~self.allowed).argmax(0)])

    def route(self, deadline: Array, start: Array, toll: Array | float = 1.0) -> Array:
        """Points along the best path from a point to the goal."""
        heading, path = self.heading(deadline, toll), [start]
        while len(path) < 10 * self.cells and self.stage.to_go(path[-1]) > self.spacing / 2:
            point = path[-1][None]
            drift, matrix = self.stage.dynamics(point)
            velocity = drift[0] + matrix[0] @ self.at(heading, point)[0]
            step = self.spacing * velocity / max(float(np.hypot(*velocity)), 0.05)
            path.append((path[-1] + step / self.stage.aspect).clip(-1, 1))
        return np.array(path)

    def _moves(self, points: Array) -> tuple[Array, Array]:
        """Where each control leads (moves, N, 2), and how long it takes at the worst slip."""
        drift, matrix = self.stage.dynamics(points)
        velocity = drift + np.einsum("nij,mj->mni", matrix, self.controls)
        speed = np.linalg.norm(velocity, axis=-1).clip(1e-9)
        stride = _STRIDE * self.spacing * self.stage.aspect.prod() ** 0.5
        ends = points + velocity / speed[..., None] * stride / self.stage.aspect
        return ends, stride / (
            speed - self.stage.slip(2 * USUAL_STEEPNESS) @ (1, USUAL_STEEPNESS)
        ).clip(1e-6)

    def _may_enter(self, ends: Array) -> Mask:
        stage, middles = self.stage, (ends + self.nodes) / 2
        clear = (stage.room(ends) >= 0) & (stage.room(middles) >= np.minimum(self.room, 0))
        return np.asarray((clear & (abs(ends) <= 1).all(-1)) | (stage.to_go(ends) <= 0))

    def _interpolation(self, points: Array) -> sparse.csr_matrix:
        """The matrix that takes values at the nodes to bilinear values at the points."""
        place = ((points + 1) / self.spacing).clip(0, self.cells - 1 - 1e-9)
        corner = place.astype(int)
        (i, j), (s, t) = corner.T, (place - corner).T
        columns = (i * self.cells + j)[:, None] + [0, 1, self.cells, self.cells + 1]
        weights = np.c_[(1 - s) * (1 - t), (1 - s) * t, s * (1 - t), s * t]
        rows = np.arange(len(points) + 1) * 4
        return sparse.csr_matrix(
            (weights.ravel(), columns.ravel(), rows), (len(points), self.cells**2)
        )
