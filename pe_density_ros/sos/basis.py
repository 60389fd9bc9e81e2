"""The Chebyshev basis of a total degree on the box [−1, 1]ⁿ, in floating point."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

Array = NDArray[np.float64]


@cache
def exponents(variables: int, degree: int) -> NDArray[np.intp]:
    """The basis's multi-indices (size, variables), by total degree, then lexicographically."""
    every = itertools.product(range(degree + 1), repeat=variables)
    return np.array(sorted((index for index in every if sum(index) <= degree), key=sum))


def size(variables: int, degree: int) -> int:
    return math.comb(variables + degree, variables)


def degree_of(variables: int, count: int) -> int:
    """The least degree whose basis has at least `count` members."""
    return next(degree for degree in itertools.count() if size(variables, degree) >= count)


def table(values: Array, degree: int, order: int = 0) -> Array:
    """T₀ … T_degree, or their derivatives of that order. (N,) -> (N, degree + 1)."""
    plain = chebyshev.chebvander(values, degree)
    if not order:
        return np.asarray(plain)
    derivative = chebyshev.chebder(np.eye(degree + 1), order)
    return np.asarray(plain[:, : len(derivative)] @ derivative)


def vandermonde(points: Array, degree: int, orders: Sequence[int] = ()) -> Array:
    """The basis at the points, differentiated `orders` times by axis. (N, n) -> (N, size)."""
    indices = exponents(points.shape[1], degree)
    values = np.ones((len(points), len(indices)))
    for axis in range(points.shape[1]):
        values *= table(points[:, axis], degree, orders[axis] if orders else 0)[:, indices[:, axis]]
    return values


def dense(coefficients: Array) -> Array:
    """Polynomials of two variables as square tables by degree. (..., size) -> (..., n, n)."""
    degree = degree_of(2, coefficients.shape[-1])
    table = np.zeros((*coefficients.shape[:-1], degree + 1, degree + 1))
    table[(..., *exponents(2, degree).T)] = coefficients
    return table


def evaluate(coefficients: Array, points: Array) -> Array:
    """Polynomials (size,) or (size, K) at points (N, n) -> (N,) or (N, K)."""
    return vandermonde(points, degree_of(points.shape[1], len(coefficients))) @ coefficients
