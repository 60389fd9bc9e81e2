"""One SOS program by our solver and through CVXPY, each to the optimum, on one thread.

  flow    the largest program behind van_der_pol.yaml's policy: the deadline that widens its region
  region  four variables: a winning region of degree 6 for a fixed control, with four flow
          conditions of degree 8, one for each corner of the pursuer's speed box

Times are CPU seconds from the same `Program`, so CVXPY's include its own set-up. `objective` is
the whole of what is maximised; `residual` is the largest error left in any identity.

    python benchmarks/solvers.py
"""

from __future__ import annotations

import argparse
import json
import time

import numpy as np
from threadpoolctl import threadpool_limits

from pe_density_ros import load_scenario, synthesize
from pe_density_ros.files import data_path
from pe_density_ros.sos import basis
from pe_density_ros.sos.affine import Affine
from pe_density_ros.sos.condition import Condition
from pe_density_ros.sos.interior_point import Tolerances
from pe_density_ros.sos.polynomial import Polynomial
from pe_density_ros.sos.program import Program, Solution, build
from pe_density_ros.sos.solvers import choose
from pe_density_ros.synthesis.programs import deadline_program

STOP = Tolerances(gap=1e-5, residual=1e-6)


def flow() -> Program:
    scenario = load_scenario(data_path("config", "van_der_pol.yaml"))
    widest = synthesize(scenario).certificates[-1]
    return deadline_program(scenario, scenario.pursuer.max_speed, widest, 6)


def region() -> Program:
    ex, ey, px, py = Polynomial.coordinates(4)
    arena = (1 - ex * ex - ey * ey, 1 - px * px - py * py)
    starts = (0.006 - ex**2 - (ey + 0.2) ** 2, 0.006 - (px + 0.5) ** 2 - (py - 0.5) ** 2)
    caught = (0.016 - (ex - px) ** 2 - (ey - py) ** 2, *arena)
    pace = 1.5 - 0.25 * (ex - 0.8) ** 2 - 0.25 * (ey - 0.8) ** 2
    b = Affine.unknown("b", 4, 6)
    along = b.diff(0) * ((0.8 - ex) * pace) + b.diff(1) * ((0.8 - ey) * pace)
    conditions = [Condition("start", b, starts), Condition("capture", -b, caught)]
    for wx, wy in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        drift = (b.diff(2) * wx + b.diff(3) * wy) * 0.2
        conditions.append(Condition(f"flow {wx} {wy}", along + drift, arena))
    return build(conditions, {"b": (0.1, np.zeros(basis.size(4, 6)))})


def objective(program: Program, solution: Solution) -> float:
    pull = program.stiffness[1:] @ (solution.z - program.anchor)[1:] ** 2 / 2
    trace = sum(np.trace(gram) for grams in solution.grams for gram in grams)
    return float(solution.margin - pull - program.trace_weight * trace)


def residual(program: Program, solution: Solution) -> float:
    """The largest error in an identity once the Gram matrices are made positive semidefinite."""
    worst = 0.0
    for constraint, grams in zip(program.constraints, solution.grams):
        left = constraint.constant + constraint.matrix @ solution.z[constraint.columns]
        for block, gram in zip(constraint.blocks, grams):
            spectrum, vectors = np.linalg.eigh(gram)
            left -= block.weights * ((block.values @ vectors) ** 2 @ spectrum.clip(0))
        worst = max(worst, float(abs(left).max()))
    return worst


def main() -> None:
    programs = {"flow": flow, "region": region}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--programs", nargs="+", default=list(programs), choices=programs)
    parser.add_argument("--against", nargs="*", default=["clarabel", "scs"])
    args = parser.parse_args()
    solvers = {name: choose(name) for name in ("sampled", *args.against)}
    for label in args.programs:
        program, ours = programs[label](), None
        for name, solver in solvers.items():
            with threadpool_limits(1):
                began = time.process_time()
                solution = solver(program, STOP)
                seconds = time.process_time() - began
            ours = ours or seconds
            row = {"program": label, "solver": name, "seconds": round(seconds, 3)}
            row |= {"times_ours": round(seconds / ours, 1), "iterations": solution.iterations}
            if np.isfinite(solution.margin):
                row["objective"] = round(objective(program, solution), 6)
                row["residual"] = float(f"{residual(program, solution):.1e}")
            print(json.dumps(row | {"converged": solution.converged}), flush=True)


if __name__ == "__main__":
    main()
