"""A convex set C that holds zero, and every velocity of a pursuer that is clear of the wall.

In time t the pursuer moves by at most t·C. The set is exact for a plain pursuer, with or without
a steady current that it can stem. Otherwise it is a polygon whose faces a certificate proves.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sos.polynomial import sqrt_above

_HALF_TURN = ((1, 0), (2, 1), (1, 1), (1, 2), (0, 1), (-1, 2), (-1, 1), (-2, 1))
NORMALS = (*_HALF_TURN, *((-x, -y) for x, y in _HALF_TURN))
SQUARE = ((1, 1), (-1, 1), (-1, -1), (1, -1))


@dataclass(frozen=True)
class Reach:
    """The hull of the anticlockwise `corners`, widened by `radius`. In m/s."""

    corners: tuple[tuple[Fraction, Fraction], ...]
    radius: Fraction = Fraction(0)

    @cached_property
    def top_speed(self) -> Fraction:
        return sqrt_above(max(x * x + y * y for x, y in self.corners)) + self.radius

    @cached_property
    def _floats(self) -> tuple[Array, float]:
        return np.array(self.corners, dtype=float), float(self.radius)

    @cached_property
    def _first(self) -> tuple[float, float, float]:
        return float(self.corners[0][0]), float(self.corners[0][1]), float(self.radius)

    @cached_property
    def _edges(self) -> list[list[float]]:
        """Of each side that has a length: its first corner, its unit direction and that length."""
        corners = self._floats[0]
        edges = np.roll(corners, -1, axis=0) - corners
        lengths = np.hypot(*edges.T)
        real = lengths > 1e-12 * lengths.max()
        rows = np.column_stack([corners[real], edges[real] / lengths[real, None], lengths[real]])
        return list(rows.tolist())

    def support(self, directions: Array) -> Array:
        """The greatest speed along each unit direction. (N, 2) -> (N,)."""
        corners, radius = self._floats
        return np.asarray((directions @ corners.T).max(1) + radius)

    def exact_support(self, direction: Sequence[Fraction | int]) -> Fraction:
        """At least the greatest of direction·v, for a direction of any length."""
        x, y = direction
        length = sqrt_above(Fraction(x * x + y * y))
        return max(vx * x + vy * y for vx, vy in self.corners) + self.radius * length

    def beyond(self, offsets: Array, times: Array) -> Array:
        """The signed distance from times·C, in metres. (N, 2), (N,) -> (N,)."""
        if not self._edges:
            x, y, radius = self._first
            gaps = np.hypot(offsets[:, 0] - times * x, offsets[:, 1] - times * y)
            return np.asarray(gaps - radius * times)
        cx, cy, tx, ty, lengths = np.array(self._edges).T
        x, y = offsets[:, :1] - times[:, None] * cx, offsets[:, 1:] - times[:, None] * cy
        along, out = x * tx + y * ty, x * ty - y * tx
        past = along - along.clip(0, times[:, None] * lengths)
        deepest = out.max(1)
        return np.where(deepest < 0, deepest, np.hypot(past, out).min(1))

    def beyond_one(self, dx: float, dy: float, time: float) -> float:
        """`beyond` for one offset."""
        if not self._edges:
            x, y, radius = self._first
            return math.hypot(dx - time * x, dy - time * y) - radius * time
        deepest, nearest = -math.inf, math.inf
        for cx, cy, tx, ty, length in self._edges:
            x, y = dx - time * cx, dy - time * cy
            along, out = x * tx + y * ty, x * ty - y * tx
            past = along - min(max(along, 0.0), time * length)
            deepest, nearest = max(deepest, out), min(nearest, math.hypot(past, out))
        return deepest if deepest < 0 else nearest


def exact_reach(scenario: Scenario, speed: float) -> Reach | None:
    """C for a pursuer of this speed, or None if its dynamics call for a polygon."""
    dynamics, bound = scenario.pursuer.dynamics, Fraction(speed)
    if not dynamics.has_unit_gain:
        return None
    if any(i or j for terms in dynamics.drift for i, j, _ in terms):
        return None
    x, y = (terms[0][2] if terms else Fraction(0) for terms in dynamics.drift)
    if scenario.speed_norm == "box" and bound:
        corners = tuple((x + a * bound, y + b * bound) for a, b in SQUARE)
        return Reach(corners) if max(abs(x), abs(y)) <= bound else None
    return Reach(((x, y),), bound) if x * x + y * y <= bound * bound else None


def reach(scenario: Scenario, speed: float, faces: Sequence[float]) -> Reach:
    """C, using `faces` where needed: bounds on n·ṗ for each n in NORMALS, taken on trust here."""
    if exact := exact_reach(scenario, speed):
        return exact
    if len(faces) != len(NORMALS) or min(faces) < 0:
        raise ProofError("the certificate does not bound the pursuer's velocity")
    return polygon(faces)


def polygon(faces: Sequence[float | Fraction]) -> Reach:
    """The velocities v with n·v within its face, for each n in NORMALS."""
    corners = []
    for k in range(len(NORMALS)):
        (a, b), (c, d) = NORMALS[k - 1], NORMALS[k]
        g, h = Fraction(faces[k - 1]), Fraction(faces[k])
        corners.append(((g * d - h * b) / (a * d - b * c), (a * h - c * g) / (a * d - b * c)))
    return Reach(tuple(corners))
