"""Choose a solver by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from pe_density_ros.sos import interior_point
from pe_density_ros.sos.interior_point import Solver


def choose(name: str, poll: Callable[[], None] = lambda: None) -> Solver:
    """Our own for "sampled", else one of CVXPY's. Raises InputError if that cannot be used."""
    if name == "sampled":
        return partial(interior_point.solve, poll=poll)
    from pe_density_ros.sos.through_cvxpy import cvxpy_solver

    return cvxpy_solver(name, poll)
