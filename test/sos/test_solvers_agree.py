"""Our solver against Clarabel, and both against SOS problems whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest

from pe_density_ros.sos import basis, program
from pe_density_ros.sos.affine import Affine
from pe_density_ros.sos.checker import proved_margin
from pe_density_ros.sos.condition import Condition
from pe_density_ros.sos.interior_point import Tolerances
from pe_density_ros.sos.matching import match
from pe_density_ros.sos.polynomial import Polynomial
from pe_density_ros.sos.program import FLOOR
from pe_density_ros.sos.solvers import choose
from pe_density_ros.synthesis.programs import deadline_program

pytest.importorskip("cvxpy")

x, y = Polynomial.coordinates(2)
DISC = 1 - x * x - y * y
ONE = Polynomial.constant(2, 1)
MOTZKIN = x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1
(t,) = Polynomial.coordinates(1)
a, b, c, d = Polynomial.coordinates(4)

MINIMA = {
    "a square": (Condition("", (x - 0.25) ** 2 + (x * y - 0.125) ** 2 + 0.5), 0.5),
    "a double well": (Condition("", t**4 - t**2), -0.25),
    "a plane on a disc": (Condition("", 3 * x + 4 * y, (DISC,)), -5),
    "a saddle on a circle": (Condition("", x * y + x * x + y * y, (DISC, -DISC)), 0.5),
    "a half disc": (Condition("", x + y, (DISC, x)), -1),
    "a norm": (Condition("", 3 * ONE, (DISC,), norm=(x + 0.6, y + 0.8)), 1),
    "a quadratic norm": (Condition("", ONE, (DISC,), norm=(x * x - y * y, 2 * x * y)), 0),
    "two discs": (Condition("", a * c + b * d, (1 - a * a - b * b, 1 - c * c - d * d)), -1),
    "Motzkin on a disc": (Condition("", MOTZKIN, (DISC,)), 0.5),
    "Motzkin times a square": (Condition("", MOTZKIN * (1 + x * x + y * y) + 1), 1),
}


@pytest.fixture(params=["sampled", "clarabel"])
def solver(request):
    return choose(request.param)


def solve_and_check(solver, condition):
    """The solver's lower bound on the condition, and the one that the exact check confirms."""
    problem = program.build([condition])
    solution = solver(problem, Tolerances())
    evidence = program.evidence(problem, solution)[condition.name]
    return solution.margin + FLOOR, float(proved_margin(condition, evidence))


def random_polynomial(rng, variables, degree):
    return Polynomial.from_chebyshev(variables, rng.normal(size=basis.size(variables, degree)) / 4)


def random_program(seed):
    """An unknown between two polynomials on a ball, with a bounded slope, near an anchor."""
    rng, variables = np.random.default_rng(seed), 2 + seed % 2
    ball = 1 - sum(z * z for z in Polynomial.coordinates(variables))
    low, cut = random_polynomial(rng, variables, 4), random_polynomial(rng, variables, 1)
    f = Affine.unknown("f", variables, 3)
    conditions = [
        Condition("above", f - low, (ball,)),
        Condition("below", low + 1 - f, (ball, cut + 0.5), slack=2),
        Condition("slope", Polynomial.constant(variables, 2), (ball,), (f.diff(0), f.diff(1)), 0),
    ]
    anchor = rng.normal(size=basis.size(variables, 3))
    return program.build(conditions, {"f": (0.05, anchor)})


@pytest.mark.parametrize("name", MINIMA)
def test_known_minima(solver, name):
    condition, least = MINIMA[name]
    found, proved = solve_and_check(solver, condition)
    assert found == pytest.approx(least, abs=1e-4)
    assert least - 1e-3 < proved <= least


def test_scs_finds_a_small_minimum():
    condition, least = MINIMA["a norm"]
    found, proved = solve_and_check(choose("scs"), condition)
    assert found == pytest.approx(least, abs=1e-3)
    assert least - 1e-2 < proved <= least


def test_motzkin_is_positive_but_no_sum_of_squares(solver):
    problem = program.build([Condition("", MOTZKIN + 0.5)])
    assert solver(problem, Tolerances()).margin < 0


def test_contradictory_conditions_share_the_shortfall(solver):
    f = Affine.unknown("f", 2, 2)
    pair = [Condition("above", f - 1, (DISC,)), Condition("below", x * x - f, (DISC,))]
    assert solver(program.build(pair), Tolerances()).margin + FLOOR == pytest.approx(-0.5, abs=1e-4)


@pytest.mark.parametrize(
    "impossible", [Condition("no", x, (DISC,), slack=0), Condition("no", t**3)]
)
def test_an_infeasible_program_proves_nothing(solver, impossible):
    problem = program.build([Condition("yes", ONE, (DISC,)), impossible])
    solution = solver(problem, Tolerances())
    assert not (solution.converged and solution.margin > 0)
    if np.isfinite(np.concatenate([g.ravel() for g in solution.grams[1]])).all():
        assert proved_margin(impossible, program.evidence(problem, solution)["no"]) < 0


def test_clarabel_reports_no_margin_when_infeasible():
    conditions = [Condition("yes", ONE, (DISC,)), Condition("no", x, (DISC,), slack=0)]
    solution = choose("clarabel")(program.build(conditions), Tolerances())
    assert solution.margin == -np.inf
    assert not solution.converged


@pytest.mark.parametrize("seed", range(6))
def test_random_programs_have_one_optimum(seed):
    problem = random_program(seed)
    ours, theirs = (choose(name)(problem, Tolerances()) for name in ("sampled", "clarabel"))
    assert ours.margin == pytest.approx(theirs.margin, abs=1e-4)
    assert ours.z == pytest.approx(theirs.z, abs=5e-3)


@pytest.mark.parametrize("seed", range(2))
def test_matching_coefficients_states_the_sampled_identity(seed):
    """Any z and Gram matrices leave a residual whose coefficients give its values at the points."""
    rng, problem = np.random.default_rng(seed), random_program(seed)
    for constraint in problem.constraints:
        matching, z = match(constraint), rng.normal(size=len(constraint.columns))
        sampled = [constraint.constant, constraint.matrix @ z]
        matched = [matching.constant, matching.matrix @ z]
        for block, square in zip(constraint.blocks, matching.squares):
            half = rng.normal(size=square.root.shape)
            gram = half @ half.T
            sampled.append(block.weights * ((block.values @ square.root @ half) ** 2).sum(1))
            matched.append(square.matrix @ gram.ravel())
            assert square.matrix.nnz < 0.5 * np.prod(square.matrix.shape)
        # The free sum of squares spans every polynomial, so it fixes the map between the forms.
        first = matching.squares[0]
        rows = constraint.blocks[0].values @ first.root
        products = (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)
        to_values = np.linalg.lstsq(first.matrix.toarray().T, products.T, rcond=None)[0].T
        assert to_values @ np.transpose(matched) == pytest.approx(np.transpose(sampled), abs=1e-8)


def test_a_certificate_program_has_one_optimum(released):
    """The program for a curved leg's latest deadline, as the search states it."""
    policy = released("v2_burger")
    leg, stop = replace(policy.certificates[0], opening=0.0), Tolerances(gap=1e-5, residual=1e-6)
    problem = deadline_program(policy.scenario, policy.certified_pursuer_speed, leg, 2)
    ours, theirs = (choose(name)(problem, stop).margin for name in ("sampled", "clarabel"))
    assert ours > 0
    assert ours == pytest.approx(theirs, abs=1e-4)
