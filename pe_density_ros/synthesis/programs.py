"""The sum-of-squares programs behind a leg, for whatever has no closed form.

The conditions are convex in the deadline when the control is fixed, and in the control when the
deadline is.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Array, mesh
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof import conditions
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.check import check_certificate
from pe_density_ros.proof.pursuit import own_name
from pe_density_ros.sos import basis, program
from pe_density_ros.sos.affine import Affine
from pe_density_ros.sos.condition import Condition, Evidence
from pe_density_ros.sos.interior_point import Tolerances
from pe_density_ros.sos.polynomial import Polynomial
from pe_density_ros.sos.solvers import Solver

_FEASIBLE = Tolerances(gap=1e-5, residual=1e-6, enough=1e-3, hopeless=0.0)
_BEST = Tolerances(gap=5e-4, residual=1e-6)
_HIGHER = (0, 4, 8)  # degrees: a set with sharp corners needs more
_MEAN_WORTH = 0.1  # of the deadline's mean over the cell, beside its least on the entry
_STIFFNESS = 1e-3  # keeps an unknown's coefficients bounded outside the cell
_WITNESS_STIFFNESS = 1e-6
_FAR_DEGREE = 2  # of the direction from an origin that lies far outside the arena
# Caps a program's margin, which on an empty set would otherwise grow until it lost its precision.
_BOUNDED = Condition("bounded", Polynomial.constant(2, 0.1))
FRAME_SAMPLES = mesh(np.linspace(-1, 1, 60))
"""Places all over a frame, for a mean or a fit: several for each degree of a polynomial."""


class Unproved(Exception):
    """The argument is the name of the condition that could not be proved."""


def deadline_program(
    scenario: Scenario, speed: float, c: Certificate, degree: int
) -> program.Program:
    """Maximise the deadline on the entry, if the leg claims that, and its mean over the cell."""
    named = conditions.stored(c) | {"stretch": Polynomial.constant(2, 0)}
    directions = [own_name(n, k) for k in range(len(c.pursuits)) for n in conditions.DIRECTION]
    degrees = dict.fromkeys(directions, _FAR_DEGREE if c.opening is None else degree)
    degrees |= {"deadline": degree} | ({} if c.saturated else {"slope": degree})
    named |= {name: Affine.unknown(name, 2, each) for name, each in degrees.items()}
    stated = conditions.every(scenario, speed, c, named)
    coupled = [each for each in stated if isinstance(each.value, Affine)]
    coupled = [replace(each, slack=0) if each.name == "flow" else each for each in coupled]
    if c.opening is None:
        coupled.append(_BOUNDED)
    points = FRAME_SAMPLES[
        np.all([g(FRAME_SAMPLES) >= 0 for g in conditions.region(scenario, c)], 0)
    ]
    mean = basis.vandermonde(points, degree).sum(0) / max(len(points), 1)
    worth = 1.0 if c.opening is None else _MEAN_WORTH
    anchors = {k: (_WITNESS_STIFFNESS, np.zeros(basis.size(2, n))) for k, n in degrees.items()}
    # Near zero, a weak pull towards a far place is a constant reward.
    return program.build(coupled, anchors | {"deadline": (worth * _STIFFNESS, mean / _STIFFNESS)})


def solve_deadline(
    scenario: Scenario, speed: float, c: Certificate, degree: int, solver: Solver
) -> Certificate:
    """The leg with its deadline and opening, and the evidence for the conditions on those."""
    found, evidence, margin = _solved(deadline_program(scenario, speed, c, degree), solver)
    opening = None if c.opening is None else margin * c.time_unit
    c = replace(c, deadline=found.pop("deadline"), opening=opening)
    return replace(c, witnesses={**c.witnesses, **found}, evidence={**c.evidence, **evidence})


def control_program(
    scenario: Scenario, c: Certificate, degree: int, pull: float = 0.0
) -> program.Program:
    """Maximise the rate at which a leg's deadline grows under a control that is not saturated.

    With a `pull`, it is drawn that stiffly towards the leg's own control.
    """
    named = conditions.stored(c)
    unknowns = (*conditions.CONTROL, conditions.CONFORMAL)
    named |= {name: Affine.unknown(name, 2, degree) for name in unknowns}
    stated = [
        replace(each, degree=max(degree + 2, each.value.degree + 1))
        for each in conditions.steering(scenario, c, named)
        if each.needs_evidence
    ]
    centres = c.control.T if pull else np.zeros((2, basis.size(2, degree)))
    anchors = {name: (pull or _STIFFNESS, at) for name, at in zip(conditions.CONTROL, centres)}
    return program.build(stated, anchors)


def solve_control(
    scenario: Scenario, c: Certificate, degree: int, solver: Solver, pull: float = 0.0
) -> tuple[Certificate, float]:
    """The leg with its control, and the least rate at which its deadline then grows."""
    found, evidence, margin = _solved(control_program(scenario, c, degree, pull), solver)
    control = np.c_[tuple(found.pop(name) for name in conditions.CONTROL)]
    return replace(
        c, control=control, witnesses={**c.witnesses, **found}, evidence=evidence
    ), 1 + margin


def _solved(
    problem: program.Program, solver: Solver, tolerances: Tolerances = _BEST
) -> tuple[dict[str, Array], dict[str, Evidence], float]:
    solution = solver(problem, tolerances)
    if not np.isfinite(solution.z).all():
        raise Unproved("precision")
    found = {name: solution.z[place] for name, place in problem.places.items()}
    return found, program.evidence(problem, solution), solution.margin


def kept_in(scenario: Scenario, c: Certificate, solver: Solver) -> Certificate:
    """A saturated leg with the evidence that it keeps off the outer wall, whatever its deadline."""
    named = conditions.stored(c) | {"stretch": Polynomial.constant(2, 0)}
    evidence = dict(c.evidence)
    for condition in conditions.following(scenario, c, named):
        if condition.name.startswith(("wall", "exit")):
            evidence |= _evidence_for(condition, 0, solver)[1]
    return replace(c, evidence=evidence)


def confirmed(scenario: Scenario, speed: float, c: Certificate, solver: Solver) -> Certificate:
    """A leg with the evidence that it still lacks, after the exact check."""
    witnesses, evidence, named = dict(c.witnesses), dict(c.evidence), conditions.stored(c)
    if c.gear and "stretch" not in witnesses:
        named["stretch"] = Affine.unknown("stretch", 2, basis.degree_of(2, len(c.control)) - 1)
    closed_form = c.cell and c.saturated and not any(each.faces for each in c.pursuits)
    for condition in () if closed_form else conditions.every(scenario, speed, c, named):
        if condition.needs_evidence and condition.name not in evidence:
            found, more = _evidence_for(condition, 2 * bool(c.cell), solver)
            witnesses, evidence = witnesses | found, evidence | more
    evidence.pop(_BOUNDED.name, None)
    c = replace(c, witnesses=witnesses, evidence=evidence)
    try:
        check_certificate(scenario, speed, c)
    except ProofError as error:
        raise Unproved("precision") from error
    return c


def _evidence_for(
    condition: Condition, extra: int, solver: Solver
) -> tuple[dict[str, Array], dict[str, Evidence]]:
    """Its sums of squares exceed its own degree by `extra`, or by more if that does not do."""
    least = max(condition.degree, condition.value.degree + extra)
    for more in _HIGHER:
        problem = program.build([replace(condition, slack=1, degree=least + more), _BOUNDED])
        found, evidence, margin = _solved(problem, solver, _FEASIBLE)
        if margin > 0:
            return found, evidence
    raise Unproved(condition.name)
