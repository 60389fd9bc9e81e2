"""The same programs through CVXPY, for Clarabel, SCS and MOSEK."""

from __future__ import annotations

import contextlib
import importlib
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

import numpy as np

from pe_density_ros.errors import InputError
from pe_density_ros.libraries import check_libraries
from pe_density_ros.sos.interior_point import Solver, Tolerances
from pe_density_ros.sos.matching import match
from pe_density_ros.sos.program import Program, Solution

NAMES = ("clarabel", "scs", "mosek")
MAX_CLARABEL_ENTRIES = 10**8
"""Clarabel factors a dense block of (m(m+1)/2)² numbers for each m×m Gram matrix."""

_SCS_ITERATIONS = 10_000
_SCS_INTERRUPTED = -5
_POLL_PERIOD = 0.1  # s


def cvxpy_solver(name: str, poll: Callable[[], None] = lambda: None) -> Solver:
    """One of NAMES. Raises InputError at once if its package or licence is missing.

    These solvers always run to the optimum: they ignore `enough` and `hopeless`. `poll` runs ten
    times a second, and may raise to abandon the solve, which then ends in the background.
    """
    if name not in NAMES:
        raise InputError(f"the solver must be one of sampled, {', '.join(NAMES)}, not {name!r}")
    check_libraries("cvxpy")
    for package in (name, "cvxpy"):
        try:
            importlib.import_module(package)
        except ImportError as error:
            raise InputError(
                f"the solver '{name}' needs the Python package {package} ({error}): run "
                f"`pip install cvxpy {name}`, or use the default solver, 'sampled'"
            ) from None
    if name == "mosek":
        _check_licence()
    return partial(_solve, name, poll)


def options(name: str, stop: Tolerances) -> dict[str, Any]:
    """The solver's own settings. Its residuals are relative, so they are asked to be smaller."""
    residual = stop.residual / 10
    if name == "clarabel":
        import clarabel

        threads = {"max_threads": 1} if hasattr(clarabel.DefaultSettings(), "max_threads") else {}
        return {"tol_gap_abs": stop.gap, "tol_gap_rel": stop.gap, "tol_feas": residual, **threads}
    if name == "scs":
        return {"eps_abs": stop.residual, "eps_rel": residual, "max_iters": _SCS_ITERATIONS}
    parameters = {
        "MSK_DPAR_INTPNT_CO_TOL_REL_GAP": stop.gap,
        "MSK_DPAR_INTPNT_CO_TOL_PFEAS": residual,
        "MSK_DPAR_INTPNT_CO_TOL_DFEAS": residual,
    }
    return {"mosek_params": parameters, "accept_unknown": True}


def _check_licence() -> None:
    import mosek

    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pton)
    except mosek.Error as error:
        raise InputError(
            f"MOSEK has no usable licence ({str(error).strip(': ')}): save one as "
            "~/mosek/mosek.lic or name it in MOSEKLM_LICENSE_FILE, or use the default solver"
        ) from None


def _solve(name: str, poll: Callable[[], None], program: Program, stop: Tolerances) -> Solution:
    import cvxpy as cp

    poll()
    widths = [[block.values.shape[1] for block in c.blocks] for c in program.constraints]
    entries = sum((m * (m + 1) // 2) ** 2 for row in widths for m in row)
    if name == "clarabel" and entries > MAX_CLARABEL_ENTRIES:
        raise InputError(
            f"this program is too large for Clarabel, which would factor {entries:.1e} numbers "
            f"(the limit is {MAX_CLARABEL_ENTRIES:.0e}): lower the degree or use another solver"
        )
    problem, z, squares = _problem(program, poll)
    settings = options(name, stop)
    data, chain, inverse = problem.get_problem_data(name.upper(), solver_opts=settings)
    raw = _polling(poll, partial(chain.solve_via_data, problem, data, solver_opts=settings))
    if name == "scs" and raw["info"]["status_val"] == _SCS_INTERRUPTED:
        raise KeyboardInterrupt  # SCS takes Ctrl-C for itself while it runs
    with warnings.catch_warnings(), contextlib.suppress(cp.SolverError):
        warnings.simplefilter("ignore")  # "may be inaccurate": the exact check decides
        problem.unpack_results(raw, chain, inverse)
    if z.value is None or not np.isfinite(z.value).all():
        nothing = np.r_[-np.inf, program.anchor[1:]]
        return Solution(nothing, [[np.zeros((m, m)) for m in row] for row in widths], False)
    grams = [[root @ gram.value @ root.T for gram, root in row] for row in squares]
    return Solution(
        z.value, grams, problem.status == cp.OPTIMAL, problem.solver_stats.num_iters or 0
    )


def _problem(program: Program, poll: Callable[[], None]) -> tuple[Any, Any, list[list[Any]]]:
    """CVXPY's problem, its z, and by constraint each Gram variable with its `Square.root`."""
    import cvxpy as cp

    z = cp.Variable(len(program.anchor))
    identities, squares, trace = [], [], 0
    for constraint in program.constraints:
        poll()
        matching = match(constraint)
        left, row = matching.constant + matching.matrix @ z[constraint.columns], []
        for square in matching.squares:
            gram = cp.Variable(square.root.shape, PSD=True)
            entries = cp.vec(gram, order="F")
            left = left - square.matrix @ entries
            trace = trace + (square.root.T @ square.root).ravel() @ entries
            row.append((gram, square.root))
        identities.append(left == 0)
        squares.append(row)
    objective = z[0] - program.trace_weight * trace
    if len(held := np.flatnonzero(program.stiffness)):
        pull = cp.multiply(np.sqrt(program.stiffness[held]), z[held] - program.anchor[held])
        objective = objective - cp.sum_squares(pull) / 2
    return cp.Problem(cp.Maximize(objective), identities), z, squares


def _polling(poll: Callable[[], None], work: Callable[[], Any]) -> Any:
    """The result of `work`, run in a thread that does not keep the process alive."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not wait([outcome], _POLL_PERIOD).done:
        poll()
    return outcome.result()
