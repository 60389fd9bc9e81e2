"""Polynomials that are affine in unknown polynomials.

They support the same arithmetic as `Polynomial`, so one function can state a condition for the
solver (with unknowns) and for the checker (with the stored answers).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from pe_density_ros.sos.polynomial import Polynomial


@dataclass(frozen=True)
class Unknown:
    name: str
    degree: int


@dataclass(frozen=True)
class Term:
    """weight × an unknown, differentiated `orders` times by axis and read at center + half·z."""

    weight: Polynomial
    unknown: Unknown
    orders: tuple[int, ...]
    center: tuple[float, ...] | float = 0.0
    half: tuple[float, ...] | float = 1.0


@dataclass(frozen=True)
class Affine:
    constant: Polynomial
    terms: tuple[Term, ...] = ()

    @classmethod
    def unknown(cls, name: str, variables: int, degree: int) -> Affine:
        term = Term(Polynomial.constant(variables, 1), Unknown(name, degree), (0,) * variables)
        return cls(Polynomial.constant(variables, 0), (term,))

    @property
    def variables(self) -> int:
        return self.constant.variables

    @property
    def degree(self) -> int:
        degrees = (t.weight.degree + t.unknown.degree - sum(t.orders) for t in self.terms)
        return max([self.constant.degree, *degrees])

    def __add__(self, other: Affine | Polynomial | Fraction | float) -> Affine:
        if isinstance(other, Affine):
            return Affine(self.constant + other.constant, self.terms + other.terms)
        return Affine(self.constant + other, self.terms)

    def __mul__(self, factor: Polynomial | Fraction | float) -> Affine:
        terms = (replace(t, weight=t.weight * factor) for t in self.terms)
        return Affine(self.constant * factor, tuple(t for t in terms if t.weight.magnitude()))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Affine:
        return self * -1

    def __sub__(self, other: Affine | Polynomial | Fraction | float) -> Affine:
        return self + -other

    def __rsub__(self, other: Polynomial | Fraction | float) -> Affine:
        return -self + other

    def zoom(self, center: Sequence[Fraction], half: Sequence[Fraction]) -> Affine:
        """As `Polynomial.zoom`. The result cannot be zoomed or differentiated again."""
        view = tuple(map(float, center)), tuple(map(float, half))
        terms = (Term(t.weight.zoom(center, half), t.unknown, t.orders, *view) for t in self.terms)
        return Affine(self.constant.zoom(center, half), tuple(terms))

    def diff(self, axis: int) -> Affine:
        terms = []
        for t in self.terms:
            raised = tuple(order + (k == axis) for k, order in enumerate(t.orders))
            terms.append(Term(t.weight, t.unknown, raised))
            if t.weight.degree:
                terms.append(Term(t.weight.diff(axis), t.unknown, t.orders))
        return Affine(self.constant.diff(axis), tuple(terms))
