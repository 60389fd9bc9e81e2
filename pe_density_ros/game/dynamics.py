"""A player's polynomial dynamics, ẋ = f(x) + g(x) u, in world coordinates and SI units."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from pe_density_ros.game.geometry import Array, Disc

Terms = tuple[tuple[int, int, Fraction], ...]
"""A polynomial as sorted, non-zero terms (i, j, c), each meaning c·xⁱ·yʲ."""

ZERO: Terms = ()
ONE: Terms = ((0, 0, Fraction(1)),)


def evaluate(terms: Terms, points: Array) -> Array:
    """The polynomial's values. (..., 2) -> (...)."""
    return _fill(np.zeros(points.shape[:-1]), terms, points[..., 0], points[..., 1])


def _fill(total: Array, terms: Terms, x: Array, y: Array) -> Array:
    """Add the polynomial to `total`, in place."""
    for i, j, coefficient in terms:
        term: Array | float = float(coefficient)
        if i:
            term = term * (x if i == 1 else x**i)
        if j:
            term = term * (y if j == 1 else y**j)
        total += term
    return total


def _table(polynomials: tuple[Terms, ...], points: Array) -> Array:
    """The values of K polynomials. (..., 2) -> (..., K)."""
    values, x, y = np.zeros((*points.shape[:-1], len(polynomials))), points[..., 0], points[..., 1]
    for index, terms in enumerate(polynomials):
        _fill(values[..., index], terms, x, y)
    return values


def _magnitude(terms: Terms, disc: Disc) -> float:
    """A bound on its size in a disc: its value at the centre, and each term's swing."""
    (x, y), reach = map(abs, disc.center), disc.radius
    swings = (abs(c) * ((x + reach) ** i * (y + reach) ** j - x**i * y**j) for i, j, c in terms)
    return abs(float(evaluate(terms, np.array(disc.center)))) + float(sum(swings))


@dataclass(frozen=True)
class Dynamics:
    """The default is the single integrator, ẋ = u."""

    drift: tuple[Terms, Terms] = (ZERO, ZERO)
    input_matrix: tuple[tuple[Terms, Terms], tuple[Terms, Terms]] = ((ONE, ZERO), (ZERO, ONE))

    @cached_property
    def is_integrator(self) -> bool:
        return self == INTEGRATOR

    @cached_property
    def has_unit_gain(self) -> bool:
        """Whether g is the identity."""
        return self.input_matrix == INTEGRATOR.input_matrix

    @cached_property
    def _steady_drift(self) -> Array | None:
        """The drift, if it is the same everywhere."""
        steady = not any(i or j for terms in self.drift for i, j, _ in terms)
        return _table(self.drift, np.zeros(2)) if steady else None

    def f(self, points: Array) -> Array:
        """The drift. (..., 2) -> (..., 2)."""
        if self._steady_drift is not None:
            return np.zeros(points.shape) + self._steady_drift
        return _table(self.drift, points)

    def g(self, points: Array) -> Array:
        """The input matrix. (..., 2) -> (..., 2, 2)."""
        top, bottom = self.input_matrix
        return _table(top + bottom, points).reshape(*points.shape[:-1], 2, 2)

    def velocity(self, points: Array, inputs: Array) -> Array:
        """f + g u. Both arguments are (..., 2)."""
        if self.is_integrator:
            return inputs
        if self.has_unit_gain:
            return self.f(points) + inputs
        return np.asarray(self.f(points) + (self.g(points) @ inputs[..., None])[..., 0])

    def top_speed(self, disc: Disc, bound: float) -> float:
        """At least |f + g u| anywhere in a disc, for inputs of length `bound` at most."""
        drift = math.hypot(*(_magnitude(terms, disc) for terms in self.drift))
        matrix = [[_magnitude(terms, disc) for terms in row] for row in self.input_matrix]
        return drift + float(np.linalg.norm(matrix, 2)) * bound


INTEGRATOR = Dynamics()
