"""Turn a draft into a certificate. With the deadline fixed, every condition is convex."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Array
from pe_density_ros.proof import conditions
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.check import check_certificate
from pe_density_ros.sos import basis, program
from pe_density_ros.sos.affine import Affine
from pe_density_ros.sos.condition import Condition, Evidence, Expression
from pe_density_ros.sos.interior_point import Tolerances
from pe_density_ros.sos.polynomial import Polynomial
from pe_density_ros.sos.solvers import Solver
from pe_density_ros.synthesis.fit import ENOUGH, Fit
from pe_density_ros.synthesis.needs import STEEPNESS_DEGREE, Draft
from pe_density_ros.synthesis.stage import Stage
from pe_density_ros.synthesis.threat import Threat

_STOP = Tolerances(gap=1e-5, residual=1e-6, enough=1e-3, hopeless=0.0)
_TRACE_WEIGHT = 1e-8
_WORTH_TRYING = -0.005
_STIFFNESS = 0.1


def claim(fit: Fit, draft: Draft) -> Certificate:
    """The draft as a certificate without evidence."""
    stage, threat, from_start = fit.stage, fit.threat, fit.sketch.from_start
    deadline, unit = draft.coefficients[0], stage.size / stage.speed
    points = fit.places
    times = basis.evaluate(deadline, points)
    latest = times[times > basis.evaluate(fit.sketch.floor, points) - 0.1].max(initial=0.0)
    opening = None
    if from_start:
        disc, least = stage.start(draft.steepest)
        earliest = basis.evaluate(deadline, stage.around(disc, 180)).min()
        opening = float(max(earliest - 0.01, least + 1e-9) * unit)
    lipschitz, bend = stage.bounds(draft.steepest)
    return Certificate(
        stage.frame,
        threat.origin,
        stage.speed,
        horizon=float((latest * 1.01 + 0.03) * unit),
        opening=opening,
        deadline=deadline,
        control=draft.coefficients[1:3].T,
        steepness=draft.coefficients[3, : basis.size(2, STEEPNESS_DEGREE)],
        floor=fit.sketch.floor,
        pursuer_faces=threat.faces,
        sliding=threat.sliding,
        lipschitz=lipschitz,
        bend=bend,
    )


def groups(stage: Stage, threat: Threat, c: Certificate) -> dict[str, list[Condition]]:
    """The certificate's conditions as programs that share no unknown, the cheapest first."""
    degree = basis.degree_of(2, len(c.deadline))
    degrees = dict.fromkeys(("ux", "uy", "swirl"), degree)
    degrees |= dict.fromkeys(("nx", "ny", "length"), degree + 2)
    degrees["slope"] = min(degree + 4, max(degree, 2 * degree - STEEPNESS_DEGREE))
    named: dict[str, Expression] = {name: Affine.unknown(name, 2, d) for name, d in degrees.items()}
    named["deadline"] = Polynomial.from_chebyshev(2, c.deadline)
    scenario = stage.scenario
    fixed = (*conditions.timing(scenario, c, named), *conditions.pursuit(scenario, threat.speed, c))
    return {condition.name: [condition] for condition in fixed} | {
        "capture": list(conditions.evasion(scenario, threat.speed, c, named)),
        "flow": list(conditions.steering(scenario, c, named)),
    }


@dataclass(frozen=True)
class Attempt:
    draft: Draft
    margin: float  # the draft's least sampled margin
    tightest: str  # the condition that has it, or the one that could not be proved
    certificate: Certificate | None = None  # has passed the exact check


@dataclass(frozen=True)
class Prover:
    solver: Solver

    def attempt(
        self, fit: Fit, draft: Draft, rounds: int, warm: bool = False, widen: bool = False
    ) -> Attempt:
        """Fit the draft and try to prove it. With `widen`, spend any slack on a larger region."""
        candidates = [fit.satisfy(draft, rounds, warm)]
        if widen and candidates[0][1].least >= ENOUGH:
            candidates.insert(0, fit.satisfy(fit.widen(candidates[0][0]), rounds, warm=True))
        for draft, need in candidates:
            attempt = Attempt(draft, need.least, need.name)
            if need.least > _WORTH_TRYING:
                outcome = self.prove(fit.stage, fit.threat, claim(fit, draft))
                if isinstance(outcome, Certificate):
                    return replace(attempt, certificate=outcome)
                attempt = replace(attempt, tightest=outcome)
        return attempt

    def prove(self, stage: Stage, threat: Threat, c: Certificate) -> Certificate | str:
        """Solve for the control and every witness, then run the exact check."""
        anchors = {name: (_STIFFNESS, u) for name, u in zip(conditions.CONTROL, c.control.T)}
        found: dict[str, Array] = {}
        evidence: dict[str, Evidence] = {}
        for name, group in groups(stage, threat, c).items():
            problem = program.build(group, anchors, _TRACE_WEIGHT)
            solution = self.solver(problem, _STOP)
            if not solution.margin > 0:
                return name
            found |= {unknown: solution.z[place] for unknown, place in problem.places.items()}
            evidence |= program.evidence(problem, solution)
        control = np.c_[tuple(found.pop(name) for name in conditions.CONTROL)]
        c = replace(c, control=control, witnesses=found, evidence=evidence)
        try:
            check_certificate(stage.scenario, threat.speed, c)
        except ProofError:
            return "precision"
        return c
