"""Solve for the deadline of each leg. With the control fixed, every condition is convex in it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Array, mesh
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof import conditions
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.check import check_certificate, check_joins, join_time
from pe_density_ros.sos import basis, program
from pe_density_ros.sos.affine import Affine
from pe_density_ros.sos.condition import Condition, Evidence
from pe_density_ros.sos.interior_point import Tolerances
from pe_density_ros.sos.polynomial import Polynomial
from pe_density_ros.sos.solvers import Solver

_FEASIBLE = Tolerances(gap=1e-5, residual=1e-6, enough=1e-3, hopeless=0.0)
_BEST = Tolerances(gap=5e-4, residual=1e-6)
_MEAN_WORTH = 0.1  # of the deadline's mean over the cell, beside its least on the entry
_STIFFNESS = 1e-3  # keeps the deadline's coefficients bounded outside the cell
_ROUNDING = 1e-9  # of a time, so that the exact check finds it on the right side
# Caps a program's margin, which on an empty set would otherwise grow until it lost its precision.
_BOUNDED = Condition("bounded", Polynomial.constant(2, 0.1))


class Unproved(Exception):
    """The argument is the name of the condition that could not be proved."""


def prove_route(
    scenario: Scenario,
    speed: float,
    legs: list[Certificate],
    horizon: float,
    degree: int,
    solver: Solver,
) -> tuple[Certificate, ...]:
    """The legs with deadlines that have passed the exact check, for a pursuer of this speed.

    From the target backwards, each deadline is as late as the next leg and the pursuer allow.
    """
    done: list[Certificate] = []
    for leg in reversed(legs):
        if done:
            horizon = (done[0].opening or 0.0) - float(join_time(scenario, leg, done[0]))
        if horizon <= 0:
            raise Unproved("start")
        leg = replace(leg, horizon=horizon * (1 - _ROUNDING), opening=0.0)
        done.insert(0, solve_leg(scenario, speed, leg, degree, solver))
    if (done[0].opening or 0.0) < conditions.margins(scenario, done[0]).head_start:
        raise Unproved("start")
    route = tuple(confirmed(scenario, speed, leg, solver) for leg in done)
    check_joins(scenario, route)
    return route


def deadline_program(
    scenario: Scenario, speed: float, c: Certificate, degree: int
) -> program.Program:
    """Maximise the deadline on the entry, if the leg claims that, and its mean over the cell."""
    named = conditions.stored(c) | {"stretch": Polynomial.constant(2, 0)}
    named |= {name: Affine.unknown(name, 2, degree) for name in ("deadline", "nx", "ny", "length")}
    stated = conditions.every(scenario, speed, c, named)
    coupled = [each for each in stated if isinstance(each.value, Affine)]
    if c.opening is None:
        coupled.append(_BOUNDED)
    points = mesh(np.linspace(-1, 1, 60))
    points = points[np.all([g(points) >= 0 for g in conditions.region(scenario, c)], 0)]
    mean = basis.vandermonde(points, degree).sum(0) / max(len(points), 1)
    worth = 1.0 if c.opening is None else _MEAN_WORTH
    # Near zero, a weak pull towards a far place is a constant reward.
    return program.build(coupled, {"deadline": (worth * _STIFFNESS, mean / _STIFFNESS)})


def solve_leg(
    scenario: Scenario, speed: float, c: Certificate, degree: int, solver: Solver
) -> Certificate:
    """The leg with its deadline and opening, and the evidence for the conditions on those."""
    problem = deadline_program(scenario, speed, c, degree)
    solution = solver(problem, _BEST)
    if not np.isfinite(solution.z).all():
        raise Unproved("precision")
    found = {name: solution.z[place] for name, place in problem.places.items()}
    evidence = program.evidence(problem, solution)
    opening = None if c.opening is None else solution.margin * c.time_unit
    return replace(
        c, deadline=found.pop("deadline"), opening=opening, witnesses=found, evidence=evidence
    )


def confirmed(scenario: Scenario, speed: float, c: Certificate, solver: Solver) -> Certificate:
    """A solved leg with the evidence for its other conditions, after the exact check."""
    stretch = Affine.unknown("stretch", 2, basis.degree_of(2, len(c.control)) - 1)
    named = conditions.stored(c) | {"stretch": stretch}
    found: dict[str, Array] = dict(c.witnesses)
    evidence: dict[str, Evidence] = dict(c.evidence)
    for condition in conditions.every(scenario, speed, c, named):
        if condition.name not in evidence:
            problem = program.build([condition, _BOUNDED])
            solution = solver(problem, _FEASIBLE)
            if not solution.margin > 0:
                raise Unproved(condition.name)
            found |= {name: solution.z[place] for name, place in problem.places.items()}
            evidence |= program.evidence(problem, solution)
    evidence.pop(_BOUNDED.name, None)
    c = replace(c, witnesses=found, evidence=evidence)
    try:
        check_certificate(scenario, speed, c)
    except ProofError as error:
        raise Unproved("precision") from error
    return c
