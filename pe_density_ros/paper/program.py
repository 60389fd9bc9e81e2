"""The paper's printed program, made solvable. docs/paper.md gives the reason for each departure."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.paper import limits, printed, room
from pe_density_ros.paper.law import PaperLaw, rounded_down
from pe_density_ros.policy.policy import Policy
from pe_density_ros.settings import Settings
from pe_density_ros.sos import basis, program
from pe_density_ros.sos.affine import Affine
from pe_density_ros.sos.checker import proved_margin
from pe_density_ros.sos.condition import Condition, Evidence, Factor
from pe_density_ros.sos.interior_point import Tolerances
from pe_density_ros.sos.program import Block, Constraint, Program
from pe_density_ros.sos.solvers import Solver
from pe_density_ros.synthesis.budget import Budget

PACE = 0.8
"""The least share of its input that the evader spends on nearing the target, in the mean by ρ̄.

The printed program has no objective, and its typical solution crawls.
"""

_FIRST_DEGREE = 4  # takes about a second, so that there is a policy to keep
_FIRST_SHARE = 0.03  # of the work, which that one takes
_GREATEST_MEAN = 1.01  # of ρ̄, whose least is 1: an interior-point solver needs room between the two
_STOP = Tolerances(gap=2e-4, residual=1e-5)
_STOP_BOUND = Tolerances(gap=1e-4, residual=1e-7)
_STIFFNESS = 1e-9  # settles the coefficients that no condition involves
_SAMPLES = 8000


def paper_policies(
    policy: Policy, settings: Settings, solver: Solver, budget: Budget
) -> Iterator[Policy]:
    """A quick policy of low degree, then the one asked for. Neither can be certified.

    Raises InputError for a game that the printed program cannot state.
    """
    scenario, wanted = policy.scenario, (settings.rho_degree, settings.psi_degree)
    first = (min(wanted[0], _FIRST_DEGREE), min(wanted[1], _FIRST_DEGREE))
    for degrees in dict.fromkeys((first, wanted)):
        share, label = 1.0 if degrees == wanted else _FIRST_SHARE, f"degree {max(degrees)}"
        budget.report(0.1 * share, f"{label}: solving")
        problem = relaxed_program(scenario, settings.alpha, *degrees)
        solution = solver(problem, _STOP)
        if not np.isfinite(solution.z).all():
            kept = policy.notes.get("advice", "")
            said = f"The solver found no solution of the paper's program at {label}. {kept}"
            yield replace(policy, notes=policy.notes | {"advice": said.strip()})
            return
        budget.report(0.8 * share, f"{label}: bounding each condition")
        found = {name: solution.z[place] for name, place in problem.places.items()}
        joint = program.evidence(problem, solution)
        for law in _bounded(PaperLaw(settings.alpha, found), scenario, joint, solver):
            policy = Policy(scenario, loss=policy.loss, paper=law, notes=_notes(law, *degrees))
            yield policy


def relaxed_program(scenario: Scenario, alpha: float, rho_degree: int, psi_degree: int) -> Program:
    """The printed conditions but for the pursuer's wall, with a common slack, normalised."""
    degrees = dict(zip(printed.LAW, (rho_degree, psi_degree, psi_degree)))
    gain = limits.degree(sum(scenario.pursuer.dynamics.input_matrix, ()))
    degrees |= dict.fromkeys(printed.multipliers(scenario), max(rho_degree + gain - 2, 2))
    named = {name: Affine.unknown(name, 4, degree) for name, degree in degrees.items()}
    stated = printed.conditions(scenario, alpha, named)
    conditions = [c for c in stated if not c.name.startswith(printed.PURSUER_WALL)]
    anchors = {name: (_STIFFNESS, np.zeros(basis.size(4, d))) for name, d in degrees.items()}
    problem = program.build(conditions, anchors)

    states, towards = _free_states(scenario)
    mean, pace = np.zeros((2, len(problem.anchor)))
    mean[problem.places["rho"]] = basis.vandermonde(states, rho_degree).mean(0)
    nearing = towards.T @ basis.vandermonde(states, psi_degree) / len(states)
    pace[problem.places["psi_x"]], pace[problem.places["psi_y"]] = nearing
    normalisation = (
        _at_least("mean from below", mean, 1.0),
        _at_least("mean from above", -mean, -_GREATEST_MEAN),
        _at_least("pace", pace, PACE),
    )
    return replace(problem, constraints=problem.constraints + normalisation)


def _free_states(scenario: Scenario) -> tuple[Array, Array]:
    """Seeded states in play (N, 4), in the frame's box, and how an input nears the target (N, 2).

    The product of such a row with an input is at most 1 within the speed bound.
    """
    arena, target = scenario.arena, scenario.target
    evader, pursuer = pairs = room.scattered(arena, _SAMPLES, np.random.default_rng(0))
    clear = (np.hypot(*(evader - pursuer).T) > scenario.capture_radius) & (
        arena.clearance(evader) > 0
    )
    if target.kind == "disc":
        clear &= target.distance(evader) > 0
    if clear.any():  # else almost every state ends the game, and any mean will do
        evader, pursuer = pairs[:, clear]
    towards = np.einsum("ni,nij->nj", target.center - evader, scenario.evader.dynamics.g(evader))
    reach = np.linalg.norm(towards, 1 if scenario.speed_norm == "box" else 2, axis=1)
    frame = room.frame_of(arena)
    return np.c_[frame.to_box(evader), frame.to_box(pursuer)], towards / reach.clip(1e-300)[:, None]


def _at_least(name: str, row: Array, least: float) -> Constraint:
    """row·z ≥ least."""
    columns, one = np.flatnonzero(row), np.ones((1, 1))
    return Constraint(
        name, columns, row[None, columns], np.array([-least]), (Block(one[0], one, one),)
    )


def _bounded(
    law: PaperLaw, scenario: Scenario, joint: Mapping[str, Evidence], solver: Solver
) -> Iterator[PaperLaw]:
    """The law with an exact lower bound on every printed condition, then with ever tighter ones.

    The `joint` solution's sums of squares show only the common slack, so each condition that they
    leave unproved gets a small program of its own.
    """
    conditions = list(law.conditions(scenario))
    nothing = Factor(np.zeros((1, 1), dtype=np.int64), 0)
    for condition in conditions:
        law = _with(
            law, condition, joint.get(condition.name, (nothing,) * (1 + len(condition.where)))
        )
    yield law
    for condition in sorted(conditions, key=lambda c: law.bounds[c.name]):
        if law.bounds[condition.name] <= 0:
            problem = program.build([replace(condition, slack=1.0)])
            own = program.evidence(problem, solver(problem, _STOP_BOUND))
            law = _with(law, condition, own[condition.name])
            yield law


def _with(law: PaperLaw, condition: Condition, evidence: Evidence) -> PaperLaw:
    """The law with this evidence, unless it has better."""
    name, bound = condition.name, rounded_down(proved_margin(condition, evidence))
    if bound <= law.bounds.get(name, -np.inf):
        return law
    return replace(
        law, bounds=law.bounds | {name: bound}, evidence={**law.evidence, name: evidence}
    )


def _notes(law: PaperLaw, rho_degree: int, psi_degree: int) -> dict[str, str]:
    short = sorted((bound, name) for name, bound in law.bounds.items() if bound <= 0)
    amounts = ", ".join(f"{-bound:.2g} for {name}" for bound, name in short)
    advice = (
        f"The paper's program (degrees {rho_degree} and {psi_degree}, alpha {law.alpha:g}) leaves "
        f"{len(short)} of its {len(law.bounds)} conditions unproved. With a mean density of 1, "
        f"they are short by at most {amounts}. "
        "They cannot all hold: use the default method for a proof."
    )
    return {"tightest": min(law.bounds, key=law.bounds.__getitem__), "advice": advice}
