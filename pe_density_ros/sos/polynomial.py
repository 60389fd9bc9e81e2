"""Polynomials with exact rational coefficients."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.sos import basis

Integers = NDArray[Any]
"""An array of Python integers, which never overflow."""

_NUMBER = (int, float, Fraction)


class Polynomial:
    """Σ numerators[i, j, …] xⁱ yʲ … / denominator. Floats count as the rationals that they are."""

    def __init__(self, numerators: Integers, denominator: int = 1) -> None:
        self.numerators, self.denominator = numerators, denominator

    @classmethod
    def constant(cls, variables: int, value: Fraction | float) -> Polynomial:
        above, below = _ratio(value)
        return cls(np.array(above, dtype=object, ndmin=variables), below)

    @classmethod
    def coordinates(cls, variables: int) -> list[Polynomial]:
        """The polynomials x, y, … themselves."""
        shapes = 1 + np.eye(variables, dtype=int)
        return [cls(np.array([0, 1], dtype=object).reshape(shape)) for shape in shapes]

    @classmethod
    def plane(cls, level: Fraction, by_x: Fraction | int, by_y: Fraction | int) -> Polynomial:
        """level + by_x·x + by_y·y."""
        common = math.lcm(level.denominator, by_x.denominator, by_y.denominator)
        rows = [[int(level * common), int(by_y * common)], [int(by_x * common), 0]]
        return cls(np.array(rows, dtype=object), common)

    @classmethod
    def from_chebyshev(cls, variables: int, coefficients: Iterable[float]) -> Polynomial:
        """From coefficients in the order of `basis.exponents`."""
        ratios = [float(value).as_integer_ratio() for value in coefficients]
        degree = basis.degree_of(variables, len(ratios))
        denominator = max(below for _, below in ratios)  # each is a power of two
        dense = np.zeros((degree + 1,) * variables, dtype=object)
        for index, (above, below) in zip(basis.exponents(variables, degree), ratios, strict=True):
            dense[tuple(index)] = above * (denominator // below)
        return cls.from_dense_chebyshev(dense, denominator)

    @classmethod
    def from_dense_chebyshev(cls, numerators: Integers, denominator: int) -> Polynomial:
        """From Σ numerators[i, j, …] Tᵢ(x) Tⱼ(y) … / denominator."""
        return cls(_transform(numerators, map(_to_powers, numerators.shape)), denominator)

    @property
    def variables(self) -> int:
        return int(self.numerators.ndim)

    @cached_property
    def degree(self) -> int:
        return int(np.add.reduce(self.numerators.nonzero()).max(initial=0))

    @cached_property
    def linear_part(self) -> tuple[int, int, int]:
        """The numerators of 1, x and y, in two variables."""
        rows = self.numerators.tolist()
        return rows[0][0], rows[1][0] if len(rows) > 1 else 0, rows[0][1] if len(rows[0]) > 1 else 0

    def __add__(self, other: Polynomial | Fraction | float) -> Polynomial:
        if isinstance(other, Polynomial):
            theirs, below = other.numerators, other.denominator
        elif isinstance(other, _NUMBER):
            above, below = _ratio(other)
            theirs = np.array(above, dtype=object, ndmin=self.variables)
        else:
            return NotImplemented
        denominator = math.lcm(self.denominator, below)
        ours = self.numerators * (denominator // self.denominator)
        theirs = theirs * (denominator // below)
        if ours.shape == theirs.shape:
            return Polynomial(ours + theirs, denominator)
        total = np.zeros(tuple(map(max, ours.shape, theirs.shape)), dtype=object)
        total[tuple(map(slice, ours.shape))] = ours
        total[tuple(map(slice, theirs.shape))] += theirs
        return Polynomial(total, denominator)

    def __mul__(self, other: Polynomial | Fraction | float) -> Polynomial:
        if not isinstance(other, Polynomial):
            if not isinstance(other, _NUMBER):
                return NotImplemented
            above, below = _ratio(other)
            return Polynomial(self.numerators * above, self.denominator * below)
        small, large = sorted((self.numerators, other.numerators), key=lambda part: part.size)
        denominator = self.denominator * other.denominator
        if small.size == 1:
            return Polynomial(large * small.item(), denominator)
        total = np.zeros(np.add(small.shape, large.shape) - 1, dtype=object)
        for index in np.argwhere(small != 0):
            total[tuple(map(slice, index, index + large.shape))] += large * small[tuple(index)]
        return Polynomial(total, denominator)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Polynomial:
        return Polynomial(-self.numerators, self.denominator)

    def __sub__(self, other: Polynomial | Fraction | float) -> Polynomial:
        return self + -other

    def __rsub__(self, other: Fraction | float) -> Polynomial:
        return -self + other

    def __pow__(self, power: int) -> Polynomial:
        return math.prod([self] * power, start=Polynomial.constant(self.variables, 1))

    def diff(self, axis: int) -> Polynomial:
        length = self.numerators.shape[axis]
        if length == 1:
            return Polynomial.constant(self.variables, 0)
        last = self.numerators.swapaxes(axis, -1)[..., 1:] * np.arange(1, length).astype(object)
        return Polynomial(last.swapaxes(axis, -1), self.denominator)

    def zoom(self, center: Sequence[Fraction], half: Sequence[Fraction]) -> Polynomial:
        """The polynomial z ↦ self(center + half·z)."""
        matrices, denominator = [], self.denominator
        for length, shift, scale in zip(self.numerators.shape, center, half, strict=True):
            common = math.lcm(shift.denominator, scale.denominator)
            a, b = int(shift * common), int(scale * common)
            matrix = np.zeros((length, length), dtype=object)
            for j, k in combinations_with_replacement(range(length), 2):
                matrix[k, j] = math.comb(k, j) * a ** (k - j) * b**j * common ** (length - 1 - k)
            matrices.append(matrix)
            denominator *= common ** (length - 1)
        return Polynomial(_transform(self.numerators, matrices), denominator)

    @cached_property
    def _chebyshev(self) -> tuple[Integers, int]:
        shape = self.numerators.shape
        doublings = sum(shape) - len(shape)
        return _transform(self.numerators, map(_to_chebyshev, shape)), self.denominator << doublings

    def bounds(self) -> tuple[Fraction, Fraction]:
        """Exact lower and upper bounds on [−1, 1]ⁿ, where every |Tₖ| ≤ 1."""
        numerators, denominator = self._chebyshev
        middle, *rest = numerators.ravel().tolist()
        spread = sum(map(abs, rest))
        return Fraction(middle - spread, denominator), Fraction(middle + spread, denominator)

    def magnitude(self) -> Fraction:
        """An exact bound on the absolute value over [−1, 1]ⁿ."""
        low, high = self.bounds()
        return max(-low, high)

    @cached_property
    def rounded(self) -> basis.Array:
        """The Chebyshev coefficients in floating point, in the order of `basis.exponents`."""
        numerators, denominator = self._chebyshev
        indices = basis.exponents(self.variables, self.degree)
        held = (indices < numerators.shape).all(1)
        rounded = np.zeros(len(indices))
        rounded[held] = [value / denominator for value in numerators[tuple(indices[held].T)]]
        return rounded

    def __call__(self, points: basis.Array) -> basis.Array:
        """Floating-point values, for solvers. (N, n) -> (N,)."""
        return basis.evaluate(self.rounded, points)


def sqrt_above(square: Fraction) -> Fraction:
    """A rational that is at least √square, and within one part in 2⁶⁰ of it."""
    scaled = square.numerator * square.denominator << 120
    root = math.isqrt(scaled)
    return Fraction(root + (root * root < scaled), square.denominator << 60)


def _ratio(value: Fraction | float) -> tuple[int, int]:
    """In Python's own integers, even from NumPy's, which would overflow."""
    above, below = (value if isinstance(value, _NUMBER) else Fraction(value)).as_integer_ratio()
    return int(above), int(below)


def _transform(array: Integers, matrices: Iterable[Integers]) -> Integers:
    """Change basis along every axis. Row k of a matrix expands the old member k."""
    for matrix in matrices:
        array = array.transpose(*range(1, array.ndim), 0) @ matrix
    return array


@cache
def _to_powers(length: int) -> Integers:
    matrix = np.eye(length, dtype=int).astype(object)
    for k in range(2, length):
        matrix[k] = 2 * np.roll(matrix[k - 1], 1) - matrix[k - 2]
    return matrix


@cache
def _to_chebyshev(length: int) -> Integers:
    """Row k holds 2^(length−1)·xᵏ, from the binomial expansion of cosᵏ."""
    matrix = np.zeros((length, length), dtype=object)
    for k in range(length):
        for j in range(k + 1):
            matrix[k, abs(k - 2 * j)] += math.comb(k, j) << (length - 1 - k)
    return matrix
