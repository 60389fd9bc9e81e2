"""Conditions as a semidefinite program in a sampled basis.

An identity between polynomials holds if it holds at a unisolvent set of points. Written there,
every Gram constraint has rank one, which is the structure that `interior_point` exploits.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.linalg as la
from numpy.typing import NDArray

from pe_density_ros.sos import basis
from pe_density_ros.sos.affine import Affine
from pe_density_ros.sos.basis import Array
from pe_density_ros.sos.condition import FACTOR_BITS, Condition, Evidence, Expression, Factor

FLOOR = 1e-4
"""The margin that every condition keeps for the solver's residual and for rounding."""

_FINEST_SHIFT = 32
# A symmetric 2×2 matrix is fixed by its quadratic form along three directions.
_ANGLES = np.arange(3) * np.pi / 3
_DIRECTIONS = np.c_[np.cos(_ANGLES), np.sin(_ANGLES)]


@dataclass(frozen=True)
class Block:
    """Contributes weights·diag(values·X·valuesᵀ) for a Gram matrix X ⪰ 0."""

    weights: Array  # (rows,)
    values: Array  # (rows, m), orthonormal columns
    to_chebyshev: Array  # (m, m), takes a factor of X to one for the condition as stated


@dataclass(frozen=True)
class Constraint:
    """constant + matrix·z[columns] equals the sum of the blocks, row by row."""

    name: str
    columns: NDArray[np.intp]
    matrix: Array
    constant: Array
    blocks: tuple[Block, ...]


@dataclass(frozen=True)
class Program:
    """Maximise z[0] − ½ Σ stiffness·(z − anchor)² − trace_weight·Σ tr X.

    z[0] is the common margin; `places` locates each unknown's Chebyshev coefficients in z. The
    trace term bounds the Gram matrices, which sets without an interior would not do.
    """

    constraints: tuple[Constraint, ...]
    places: Mapping[str, slice]
    stiffness: Array
    anchor: Array
    trace_weight: float


@dataclass(frozen=True)
class Solution:
    """A solver's last iterate. Only the exact check says whether it proves anything."""

    z: Array
    grams: Sequence[Sequence[Array]]  # by constraint, then block
    converged: bool
    iterations: int = 0

    @property
    def margin(self) -> float:
        return float(self.z[0])


def build(
    conditions: Sequence[Condition],
    anchors: Mapping[str, tuple[float, Array]] | None = None,
    trace_weight: float = 1e-8,
) -> Program:
    """The program that maximises the conditions' common margin.

    `anchors` gives some unknowns a stiffness and the coefficients to stay near.
    """
    places: dict[str, slice] = {}
    end = 1
    for condition in conditions:
        for part in map(_affine, (condition.value, *condition.norm)):
            for unknown in (term.unknown for term in part.terms):
                if unknown.name not in places:
                    start, end = end, end + basis.size(part.variables, unknown.degree)
                    places[unknown.name] = slice(start, end)
    stiffness, anchor = np.zeros((2, end))
    for name, (weight, centre) in (anchors or {}).items():
        if name in places:
            stiffness[places[name]], anchor[places[name]] = weight, centre
    constraints = tuple(_constraint(condition, places, end) for condition in conditions)
    return Program(constraints, places, stiffness, anchor, trace_weight)


def evidence(program: Program, solution: Solution) -> dict[str, Evidence]:
    """The solution's Gram matrices, by condition, as integer factors for the checker."""
    return {
        constraint.name: tuple(map(_factor, constraint.blocks, grams))
        for constraint, grams in zip(program.constraints, solution.grams, strict=True)
    }


def _factor(block: Block, gram: Array) -> Factor:
    spectrum, vectors = la.eigh(gram)
    root = block.to_chebyshev @ (vectors * np.sqrt(spectrum.clip(0)))
    lower = la.qr(root.T, mode="r")[0].T
    shift = int(np.clip(FACTOR_BITS - 1 - np.frexp(abs(lower).max())[1], 0, _FINEST_SHIFT))
    limit = 2.0**FACTOR_BITS - 1
    return Factor(np.rint(np.ldexp(lower, shift)).clip(-limit, limit).astype(np.int64), shift)


def _affine(expression: Expression) -> Affine:
    return expression if isinstance(expression, Affine) else Affine(expression)


def _constraint(condition: Condition, places: Mapping[str, slice], width: int) -> Constraint:
    parts = [_affine(part) for part in (condition.value, *condition.norm)]
    variables, paired = parts[0].variables, bool(condition.norm)
    top = max(condition.degree, *(p.degree for p in parts), *(g.degree for g in condition.where))
    top += top % 2
    points = _points(variables, top)

    sampled = np.zeros((len(parts), len(points), width + 1))  # the last column is the constant
    for rows, part in zip(sampled, parts, strict=True):
        rows[:, -1] = part.constant(points)
        for term in part.terms:
            values = basis.vandermonde(
                points * term.half + term.center, term.unknown.degree, term.orders
            )
            rows[:, places[term.unknown.name]] += term.weight(points)[:, None] * values
    sampled[0, :, 0] = -condition.slack
    sampled[0, :, -1] -= FLOOR
    mixing = np.c_[np.ones(3), np.cos(2 * _ANGLES), np.sin(2 * _ANGLES)] if paired else np.eye(1)
    rows = np.tensordot(mixing, sampled, 1).reshape(-1, width + 1)
    columns = np.flatnonzero(rows[:, :-1].any(0))

    blocks = []
    for degree, weights in [
        (0, np.ones(len(points))),
        *((g.degree, g(points)) for g in condition.where),
    ]:
        values, to_chebyshev = _orthonormal(variables, top, (top - degree) // 2, paired)
        scale = abs(weights).max() or 1.0
        blocks.append(
            Block(np.tile(weights / scale, len(mixing)), values, to_chebyshev / scale**0.5)
        )
    return Constraint(condition.name, columns, rows[:, columns], rows[:, -1].copy(), tuple(blocks))


@lru_cache(maxsize=64)
def _points(variables: int, degree: int) -> Array:
    """Points of the box that determine a polynomial of this degree, well conditioned."""
    if variables == 2 and degree:  # the Padua points
        i, j = np.nonzero(np.add.outer(np.arange(degree + 1), np.arange(degree + 2)) % 2 == 0)
        return np.c_[np.cos(np.pi * i / degree), np.cos(np.pi * j / (degree + 1))]
    count = basis.size(variables, degree)
    candidates = np.cos(np.random.default_rng(0).uniform(0, np.pi, (4 * count, variables)))
    order = la.qr(basis.vandermonde(candidates, degree).T, mode="r", pivoting=True)[1]
    return np.asarray(candidates[order[:count]])


@lru_cache(maxsize=128)
def _orthonormal(variables: int, top: int, degree: int, paired: bool) -> tuple[Array, Array]:
    """The basis of one sum of squares at the points for `top`, and the way back to Chebyshev."""
    values = basis.vandermonde(_points(variables, top), degree)
    q, r = la.qr(np.kron(_DIRECTIONS, values) if paired else values, mode="economic")
    return np.ascontiguousarray(q), la.solve_triangular(r, np.eye(len(r)))
