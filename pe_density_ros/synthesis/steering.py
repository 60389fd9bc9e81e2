"""Controls for a point with a drift or an input matrix, leg by leg."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof import conditions
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.sos import basis
from pe_density_ros.sos.checker import proved_margin
from pe_density_ros.sos.solvers import Solver
from pe_density_ros.synthesis.cells import Leg
from pe_density_ros.synthesis.deadlines import deadline_plane
from pe_density_ros.synthesis.free_space import to_xy
from pe_density_ros.synthesis.programs import FRAME_SAMPLES, Unproved, solve_control

DEGREES = (2, 4)

_STEEPER = 2.0  # than the fan's own change of direction and the drift's change along it
_SLIP = 0.01  # of the speed: an error that is worth a steeper control in any case
_SPARE = 1e-3  # of the deadline's rate of growth
_RADIAL_DEGREE, _CONE_DEGREE = 7, 6
_CONE_SLOPE = 20.0  # so steep that a crawl towards the target gains on the clock
_PULL = 15.0  # of a radial control towards the full input, beside the rate at its slowest place
# On the planned gradient: the solver needs a positive margin, and gives that back.
_CAUTIONS = (1.3, 4.0)


def steered(scenario: Scenario, leg: Leg, degrees: tuple[int, ...], solver: Solver) -> Leg:
    """The leg with a control that keeps it in its cell, and the gradient that the control earns."""
    for caution in _CAUTIONS:
        with contextlib.suppress(Unproved):
            return _steered(
                scenario, replace(leg, gradient=caution * leg.gradient), degrees, solver
            )
    raise Unproved("flow")


def _steered(scenario: Scenario, leg: Leg, degrees: tuple[int, ...], solver: Solver) -> Leg:
    c, dynamics = leg.certificate, scenario.evader.dynamics
    size, slip_gain = (
        max(c.frame.half),
        float(conditions.margins(scenario, replace(c, full_speed=False)).slip_gain),
    )
    level, _, by_x = c.control @ c.frame.axes[0]
    closing = -by_x / (level + by_x) / c.frame.half[0]  # 1/m: one over the distance to the apex
    corners = to_xy(leg.corners)
    change = np.ptp(dynamics.f(corners), axis=0).sum() / size
    gain = np.linalg.norm(dynamics.g(corners), 2, (1, 2)).min().clip(1e-9)
    fastest = c.speed + np.hypot(*dynamics.f(corners).T).max() / gain
    lipschitz = max(
        _STEEPER * (fastest * closing + change / gain), _SLIP * c.speed / (slip_gain or size)
    )
    c = replace(c, deadline=deadline_plane(leg, 0.0))
    solved, rate = _with_control(scenario, c, lipschitz, abs(leg.gradient), degrees, solver)
    rate *= 1 - _SPARE
    witnesses = {**solved.witnesses, "slope": solved.witnesses["slope"] / rate}
    certificate = replace(solved, witnesses=witnesses)
    return replace(leg, certificate=certificate, gradient=leg.gradient / rate)


def steered_radially(
    scenario: Scenario, c: Certificate, aim: Array, depth: float, solver: Solver
) -> Certificate:
    """A leg with a control that closes on `aim`, which is `depth` metres inside the target."""
    places, size = c.frame.to_world(FRAME_SAMPLES), max(c.frame.half)
    distances = np.hypot(np.hypot(*(aim - places).T), depth)
    inputs = np.einsum("ni,nij->nj", aim - places, scenario.evader.dynamics.g(places))
    inputs /= np.linalg.norm(inputs, np.inf if scenario.speed_norm == "box" else 2, 1)[
        :, None
    ].clip(1e-100)

    def fitted(values: Array, degree: int) -> Array:
        terms = basis.vandermonde(FRAME_SAMPLES, degree)
        return np.asarray(np.linalg.lstsq(terms, values, rcond=None)[0])

    # The control stays near the full input towards the aim, and has to climb a rounded cone.
    cone = fitted(-_CONE_SLOPE * distances / size, _CONE_DEGREE)
    c = replace(c, deadline=cone, control=fitted(inputs, _RADIAL_DEGREE))
    lipschitz, gradient = _STEEPER * c.speed / depth, 2 * _CONE_SLOPE / c.speed
    return _with_control(scenario, c, lipschitz, gradient, (_RADIAL_DEGREE,), solver, _PULL)[0]


def _with_control(
    scenario: Scenario,
    c: Certificate,
    lipschitz: float,
    gradient: float,
    degrees: tuple[int, ...],
    solver: Solver,
    pull: float = 0.0,
) -> tuple[Certificate, float]:
    """With evidence for all but `flow`; and the rate at which the deadline grows.

    `gradient` bounds the deadline's, in s/m.
    """
    size = max(c.frame.half)
    c = replace(
        c,
        full_speed=False,
        lipschitz=lipschitz * (1 + _SPARE),
        bend=1e-9 * lipschitz / size,
        steepness=np.array([lipschitz * size / c.speed]),
        witnesses={"slope": np.array([gradient * c.speed * (1 + _SPARE)])},
    )
    for degree in degrees:
        solved, rate = solve_control(scenario, c, degree, solver, pull)
        stated = conditions.steering(scenario, solved, conditions.stored(solved))
        held = (
            proved_margin(each, solved.evidence.get(each.name, ())) > 0
            for each in stated
            if each.name != "flow"
        )
        if rate > 1 and all(held):
            evidence = {name: parts for name, parts in solved.evidence.items() if name != "flow"}
            return replace(solved, evidence=evidence), rate
    raise Unproved("flow")
