"""Controls for a point with a drift or an input matrix, leg by leg."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof import conditions
from pe_density_ros.sos.checker import proved_margin
from pe_density_ros.sos.solvers import Solver
from pe_density_ros.synthesis.cells import Leg
from pe_density_ros.synthesis.deadlines import deadline_plane
from pe_density_ros.synthesis.free_space import to_xy
from pe_density_ros.synthesis.programs import Unproved, solve_control

DEGREES = (2, 4)

_STEEPER = 2.0  # than the fan's own change of direction and the drift's change along it
_SLIP = 0.01  # of the speed: an error that is worth a steeper control in any case
_SPARE = 1e-3  # of the deadline's rate of growth
_CAUTION = 1.3  # on the planned gradient: the solver needs a positive margin, and gives that back


def steered(scenario: Scenario, leg: Leg, degrees: tuple[int, ...], solver: Solver) -> Leg:
    """The leg with a control that keeps it in its cell, and the gradient that the control earns."""
    leg = replace(leg, gradient=_CAUTION * leg.gradient)
    c, dynamics = leg.certificate, scenario.evader.dynamics
    size, blur = (
        max(c.frame.half),
        float(conditions.margins(scenario, replace(c, full_speed=False)).blur),
    )
    level, _, by_x = c.control @ c.frame.axes[0]
    closing = -by_x / (level + by_x) / c.frame.half[0]  # 1/m: one over the distance to the apex
    corners = to_xy(leg.corners)
    change = np.ptp(dynamics.f(corners), axis=0).sum() / size
    gain = np.linalg.norm(dynamics.g(corners), 2, (1, 2)).min().clip(1e-9)
    fastest = c.speed + np.hypot(*dynamics.f(corners).T).max() / gain
    lipschitz = max(
        _STEEPER * (fastest * closing + change / gain), _SLIP * c.speed / (blur or size)
    )
    c = replace(
        c,
        full_speed=False,
        deadline=deadline_plane(leg, 0.0),
        lipschitz=lipschitz * (1 + _SPARE),
        bend=1e-9 * lipschitz / size,
        steepness=np.array([lipschitz * size / c.speed]),
        witnesses={"slope": np.array([abs(leg.gradient) * c.speed * (1 + _SPARE)])},
    )
    for degree in degrees:
        solved, rate = solve_control(scenario, c, degree, solver)
        stated = conditions.steering(scenario, solved, conditions.stored(solved))
        held = (
            proved_margin(each, solved.evidence.get(each.name, ())) > 0
            for each in stated
            if each.name != "flow"
        )
        import os

        os.environ.get("DEBUG") and print(degree, rate / _CAUTION, lipschitz * size / c.speed)
        if rate > 1 and all(held):
            rate *= 1 - _SPARE
            evidence = {name: parts for name, parts in solved.evidence.items() if name != "flow"}
            witnesses = {**solved.witnesses, "slope": c.witnesses["slope"] / rate}
            solved = replace(solved, evidence=evidence, witnesses=witnesses)
            return replace(leg, certificate=solved, gradient=leg.gradient / rate)
    raise Unproved("flow")
