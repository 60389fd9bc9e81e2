"""Several polynomials over one frame, evaluated together: at many points, or quickly at one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebder

from pe_density_ros.game.geometry import Array
from pe_density_ros.sos import basis


class Polynomials:
    """`table` (K, n, n) has the Chebyshev coefficients of K polynomials, by degree in x and in y.

    Points are in the frame's box [−1, 1]². One outside it counts as the nearest inside.
    `planes` has each one's level and slopes along x and y if all are of degree 1, else nothing.
    """

    def __init__(self, table: Array) -> None:
        self.table, self._orders = table, np.arange(float(table.shape[-1]))
        self.planes: list[list[float]] = []
        if len(self._orders) == 2:
            self._levels, self._gradients = table[:, 0, :1], table[:, (1, 0), (0, 1)]
            self.planes = np.c_[self._levels, self._gradients].tolist()

    @classmethod
    def of(cls, rows: Sequence[Array]) -> Polynomials:
        """From coefficients in the order of `sos.basis`, each of its own total degree."""
        width = max(basis.size(2, 1), *map(len, rows))
        return cls(basis.dense(np.array([np.pad(row, (0, width - len(row))) for row in rows])))

    def at(self, points: Array) -> Array:
        """(2, N) -> (K, N)."""
        points = np.minimum(np.maximum(points, -1.0), 1.0)
        if self.planes:
            return np.asarray(self._gradients @ points + self._levels)
        terms, twice = np.ones((len(self._orders), *points.shape)), 2 * points
        terms[1] = points
        for order in range(2, len(terms)):
            terms[order] = twice * terms[order - 1] - terms[order - 2]
        return np.asarray(np.einsum("kin,in->kn", self.table @ terms[:, 1], terms[:, 0]))

    def at_one(self, x: float, y: float) -> list[float]:
        """`at` for one finite point."""
        if not (-1.0 <= x <= 1.0 and -1.0 <= y <= 1.0):
            x, y = min(1.0, max(-1.0, x)), min(1.0, max(-1.0, y))
        if self.planes:
            return [level + by_x * x + by_y * y for level, by_x, by_y in self.planes]
        along_x, along_y = np.cos(self._orders * math.acos(x)), np.cos(self._orders * math.acos(y))
        return list(self.table.dot(along_y).dot(along_x).tolist())

    @cached_property
    def derivatives(self) -> tuple[Polynomials, Polynomials]:
        """By x and by y."""
        width = len(self._orders)
        derivative = np.pad(chebder(np.eye(width)), ((0, 1), (0, 0)))
        return Polynomials(derivative @ self.table), Polynomials(self.table @ derivative.T)
