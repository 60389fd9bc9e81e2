"""The exact check of one condition. Integer arithmetic only; no solver is involved.

Sums of squares are non-negative by construction, so on its set a condition is at least what is
left after subtracting them. That remainder is bounded from its Chebyshev coefficients.
"""

from __future__ import annotations

import itertools
import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.errors import ProofError
from pe_density_ros.sos import basis
from pe_density_ros.sos.condition import CORNER_UNIT, FACTOR_BITS, Condition, Evidence, Factor
from pe_density_ros.sos.polynomial import Integers, Polynomial

MAX_FACTOR_ROWS = 700
_LIMB = FACTOR_BITS // 2


def proved_margin(condition: Condition, evidence: Evidence) -> Fraction:
    """A lower bound on value − ‖norm‖ over the set. The condition holds if it is positive."""
    if not condition.needs_evidence:
        return _least_at_corners(condition)
    if len(evidence) != 1 + len(condition.where):
        raise ProofError(f"the evidence for '{condition.name}' is for a different set")
    value: Polynomial = condition.value
    if condition.norm:
        # value > ‖(a, b)‖ says that [[value + a, b], [b, value − a]] is positive definite.
        a, b = condition.norm
        left = {(0, 0): value + a, (1, 1): value - a, (0, 1): b}
    else:
        left = {(0, 0): value}
    halves = 2 if condition.norm else 1
    weights = (Polynomial.constant(value.variables, 1), *condition.where)
    for weight, factor in zip(weights, evidence, strict=True):
        count, spare = divmod(len(factor.entries), halves)
        degree = basis.degree_of(value.variables, count)
        if spare or count != basis.size(value.variables, degree):
            raise ProofError(f"the evidence for '{condition.name}' has the wrong shape")
        gram = _gram(factor).reshape(halves, count, halves, count)
        for i, j in left:
            square = _expand(gram[i, :, j], value.variables, degree, 2 * factor.shift)
            left[i, j] = left[i, j] - square * weight
    diagonal = min(left[i, i].bounds()[0] for i in range(halves))
    return diagonal - left[0, 1].magnitude() if condition.norm else diagonal


def _least_at_corners(condition: Condition) -> Fraction:
    parts: list[Polynomial] = [condition.value, *condition.norm]
    common = math.lcm(*(part.denominator for part in parts))
    planes = [[n * (common // part.denominator) for n in part.linear_part] for part in parts]
    margins = []
    for x, y in condition.corners:
        value, *norm = (level * CORNER_UNIT + by_x * x + by_y * y for level, by_x, by_y in planes)
        square = sum(part * part for part in norm)
        margins.append(value - (math.isqrt(square - 1) + 1 if square else 0))
    return Fraction(min(margins), common * CORNER_UNIT)


def _gram(factor: Factor) -> Integers:
    """entries·entriesᵀ. Splitting into limbs keeps every machine product below 2⁵¹."""
    entries, limit = factor.entries, 1 << FACTOR_BITS
    if max(entries.shape) > MAX_FACTOR_ROWS or ((entries >= limit) | (entries <= -limit)).any():
        raise ProofError("a sum of squares is beyond the checker's limits")
    high, low = entries >> _LIMB, entries & ((1 << _LIMB) - 1)
    mixed = high @ low.T
    parts = [part.astype(object) for part in (high @ high.T, mixed + mixed.T, low @ low.T)]
    return np.asarray((((parts[0] << _LIMB) + parts[1]) << _LIMB) + parts[2])


def _expand(gram: Integers, variables: int, degree: int, shift: int) -> Polynomial:
    """basisᵀ·gram·basis / 2^shift, by 2 Tᵢ Tⱼ = Tᵢ₊ⱼ + T|ᵢ₋ⱼ| on each axis."""
    sources, starts, targets = _products(variables, degree)
    dense = np.zeros((2 * degree + 1,) * variables, dtype=object)
    dense.flat[targets] = np.add.reduceat(gram.ravel()[sources], starts)
    return Polynomial.from_dense_chebyshev(dense, 1 << (shift + variables))


@lru_cache(maxsize=32)
def _products(variables: int, degree: int) -> tuple[NDArray[np.intp], ...]:
    """Gram entries grouped by the coefficient that they add to: entries, group starts, places."""
    indices = basis.exponents(variables, degree)
    strides = (2 * degree + 1) ** np.arange(variables)[::-1]
    signs = itertools.product((1, -1), repeat=variables)
    places = np.ravel([abs(indices[:, None] + indices * sign) @ strides for sign in signs])
    order = np.argsort(places, kind="stable")
    targets, starts = np.unique(places[order], return_index=True)
    return order % len(indices) ** 2, starts, targets
