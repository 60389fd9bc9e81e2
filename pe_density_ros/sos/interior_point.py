"""A primal-dual interior-point solver for sampled-basis programs.

It takes the HKM direction with Mehrotra's corrector. Each constraint's Schur complement is a sum
of elementwise products, and constraints meet only in a small system for the unknowns.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, blas, lapack

from pe_density_ros.sos.basis import Array
from pe_density_ros.sos.program import Block, Constraint, Program, Solution

_MAX_ITERATIONS = 60
_START = 100.0  # the first Gram matrices' size; starting too small wastes iterations
_TO_BOUNDARY = 0.93
_START_DUAL = 1e-3
_SETTLED = 1e-4  # the dual residual below which the gap bounds the margin
# The least share of the gap that a step aims to keep: at first, and once it is small enough.
_CENTRING, _LAST_CENTRING = 0.02, 0.7


@dataclass(frozen=True)
class Tolerances:
    """Stop at the optimum, or early once the margin is known to be `enough` or `hopeless`."""

    gap: float = 1e-6
    residual: float = 1e-7
    enough: float = np.inf
    hopeless: float = -np.inf


Solver = Callable[[Program, Tolerances], Solution]
"""`solve`, or another solver in its place."""


def solve(
    program: Program, tolerances: Tolerances | None = None, poll: Callable[[], None] = lambda: None
) -> Solution:
    """Solve the program. `poll` runs once an iteration, and may raise to abandon the solve."""
    stop = tolerances or Tolerances()
    systems = [_System(constraint, program.trace_weight) for constraint in program.constraints]
    cones = [cone for system in systems for cone in system.cones]
    order = sum(len(cone.x) for cone in cones)
    z, converged, iteration = program.anchor.copy(), False, 0
    for iteration in range(_MAX_ITERATIONS):  # noqa: B007
        poll()
        pull = program.stiffness * (z - program.anchor)
        dual = pull.copy()
        dual[0] -= 1
        for system in systems:
            system.measure(z, dual)
        gap = sum(np.vdot(cone.x, cone.s) for cone in cones)
        feasible = max(abs(system.primal).max() for system in systems) < stop.residual
        settled = abs(dual).max() < _SETTLED
        converged = feasible and (z[0] >= stop.enough or (gap < stop.gap and settled))
        # Once the gap has closed, a residual that is left is rounding, and stays.
        spent = gap < stop.gap and settled
        if converged or spent or (feasible and settled and z[0] + 2 * gap < stop.hopeless):
            break
        try:
            z = z + _step(program, systems, cones, dual, gap / order, z[0] >= stop.enough)
        except LinAlgError:  # precision ran out; the last iterate may still be good enough
            break
    grams = [[cone.x for cone in system.cones] for system in systems]
    return Solution(z, grams, bool(converged), iteration)


def _step(
    program: Program,
    systems: list[_System],
    cones: list[_Cone],
    dual: Array,
    mean_gap: float,
    content: bool,
) -> Array:
    """Move every cone and multiplier by one predictor-corrector step; return the change in z.

    When `content` with the margin, keep the gap open: that lets the residual vanish first.
    """
    reduced = np.diag(program.stiffness)
    for system in systems:
        system.factorise(reduced)
    reduced = _cholesky(reduced, 1e-13)

    def direction(centring: float, correct: bool) -> tuple[Array, float, float]:
        gathered = -dual
        for system in systems:
            system.gather(centring, correct, gathered)
        dz = lapack.dpotrs(reduced, gathered, lower=1)[0]
        if not np.isfinite(dz).all():
            raise LinAlgError("the Newton system is singular")
        for system in systems:
            system.scatter(dz)
            if correct and content:
                system.refine(dz)
        primal_length = dual_length = 1 / _TO_BOUNDARY
        for cone in cones:
            primal_length = _reach(cone.x, cone.dx, primal_length)
            dual_length = _reach(cone.s, cone.ds, dual_length)
        return dz, _TO_BOUNDARY * primal_length, _TO_BOUNDARY * dual_length

    _, a, b = direction(0.0, False)
    predicted = sum(np.vdot(cone.x + a * cone.dx, cone.s + b * cone.ds) for cone in cones)
    shrink = predicted / sum(np.vdot(cone.x, cone.s) for cone in cones)
    least = _LAST_CENTRING if content else _CENTRING
    dz, a, b = direction(mean_gap * float(np.clip(shrink**2, least, 1.0)), True)
    for cone in cones:
        cone.x, cone.s = cone.x + a * cone.dx, cone.s + b * cone.ds
    for system in systems:
        system.y += b * system.dy
    return a * dz


class _Cone:
    """One Gram matrix x and its dual s, with the work arrays of the current step."""

    def __init__(self, block: Block, trace_weight: float) -> None:
        self.values, self.weighted = block.values, block.weights[:, None] * block.values
        self.weights = block.weights
        rows, width = block.values.shape
        self.cost = trace_weight * np.eye(width)
        self.x, self.s = np.eye(width) * (_START * rows / width), np.eye(width) * _START_DUAL
        self.dx = self.ds = self.aim = self.inverse = self.residual = self.lag = self.x

    def sample(self, gram: Array) -> Array:
        return np.asarray(np.einsum("ij,ij->i", self.weighted @ gram, self.values))

    def moments(self, y: Array) -> Array:
        return np.asarray((self.weighted.T * y) @ self.values)

    def add_schur(self, schur: Array, left: Array, right: Array) -> None:
        """Add this cone's term to the lower triangle of `schur`; the other two are scratch."""
        root_inverse = lapack.dtrtri(_cholesky(self.s), lower=1)[0]
        self.inverse = root_inverse.T @ root_inverse
        self.lag = self.x + self.x @ self.residual @ self.inverse
        for half, out in (
            (self.weighted @ _cholesky(self.x), left),
            (self.values @ root_inverse.T, right),
        ):
            blas.dsyrk(1.0, half.T, c=out, trans=1, lower=1, overwrite_c=1)
        left *= right
        schur += left


class _System:
    """One constraint: its cones, its multipliers y, and its share of the Newton system."""

    def __init__(self, constraint: Constraint, trace_weight: float) -> None:
        self.constraint, self.columns = constraint, constraint.columns
        self.cones = [_Cone(block, trace_weight) for block in constraint.blocks]
        self.y, self.dy, self.primal, self.rhs = np.zeros((4, len(constraint.constant)))
        self.factor = self.whitened = np.zeros((0, 0))

    def measure(self, z: Array, dual: Array) -> None:
        """Refresh the residuals, and add this constraint's part of z's to `dual`."""
        self.primal = self.constraint.constant + self.constraint.matrix @ z[self.columns]
        for cone in self.cones:
            self.primal -= cone.sample(cone.x)
            cone.residual = cone.moments(self.y) + cone.cost - cone.s
        dual[self.columns] -= self.y @ self.constraint.matrix

    def factorise(self, reduced: Array) -> None:
        """Factor the Schur complement and add its effect on z to `reduced`."""
        schur, left, right = (np.zeros((len(self.y),) * 2, order="F") for _ in range(3))
        for cone in self.cones:
            cone.add_schur(schur, left, right)
        self.factor = _cholesky(schur, 1e-14)
        self.whitened = blas.dtrsm(1.0, self.factor, self.constraint.matrix, lower=1)
        reduced[np.ix_(self.columns, self.columns)] += self.whitened.T @ self.whitened

    def gather(self, centring: float, correct: bool, gathered: Array) -> None:
        rhs = -self.primal
        for cone in self.cones:
            cone.aim = -cone.lag
            if correct:
                cone.aim += centring * cone.inverse - cone.dx @ cone.ds @ cone.inverse
            rhs += cone.sample(cone.aim)
        self.rhs = blas.dtrsv(self.factor, rhs, lower=1)
        gathered[self.columns] += self.rhs @ self.whitened

    def scatter(self, dz: Array) -> None:
        self.dy = blas.dtrsv(
            self.factor, self.rhs - self.whitened @ dz[self.columns], lower=1, trans=1
        )
        for cone in self.cones:
            change = cone.moments(self.dy)
            dx = cone.aim - cone.x @ change @ cone.inverse
            cone.dx, cone.ds = (dx + dx.T) / 2, change + cone.residual

    def refine(self, dz: Array) -> None:
        """Correct the direction for the rounding in an ill-conditioned Schur complement."""
        wanted = self.primal + self.constraint.matrix @ dz[self.columns]
        for _ in range(2):
            miss = np.sum([cone.sample(cone.dx) for cone in self.cones], 0) - wanted
            if abs(miss).max() < 1e-8:
                return
            dy = lapack.dpotrs(self.factor, miss, lower=1)[0]
            self.dy = self.dy + dy
            for cone in self.cones:
                change = cone.moments(dy)
                dx = cone.x @ change @ cone.inverse
                cone.dx, cone.ds = cone.dx - (dx + dx.T) / 2, cone.ds + change


def _cholesky(matrix: Array, jitter: float = 0.0) -> Array:
    """The lower factor. With `jitter`, the diagonal grows in place until there is one."""
    while True:
        if jitter:
            matrix[np.diag_indices_from(matrix)] *= 1 + jitter
        factor, failed = lapack.dpotrf(matrix, lower=1)
        if not failed:
            return np.asarray(factor)
        if not 0 < jitter < 1e-9:
            raise LinAlgError("a matrix lost definiteness")
        jitter *= 100


def _reach(point: Array, direction: Array, limit: float) -> float:
    """The longest step up to `limit` that keeps the point positive definite."""
    if not lapack.dpotrf(point + limit * direction, lower=1, clean=0)[1]:
        return limit
    lowest = lapack.dsygvx(direction, point, jobz="N", range="I", il=1, iu=1)[0][0]
    return min(limit, -1 / float(lowest)) if lowest < 0 else limit
