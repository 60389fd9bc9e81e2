"""What docs/method.md says of a control that is not saturated, measured in metres and seconds.

Nothing here reads the conditions, so a wrong sign or unit there cannot cancel out.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval2d

from pe_density_ros import Policy
from pe_density_ros.proof.conditions import margins
from pe_density_ros.sos import basis

STEP = 1e-5


def evaluate(certificate, coefficients, points):
    degree = basis.degree_of(2, len(coefficients))
    dense = np.zeros((degree + 1, degree + 1))
    dense[tuple(basis.exponents(2, degree).T)] = coefficients
    return chebval2d(*((points - certificate.frame.center) / certificate.frame.half).T, dense)


def deadline(c, points):
    return evaluate(c, c.deadline, points) * c.time_unit


def control(c, points):
    return np.stack([evaluate(c, part, points) for part in c.control.T], -1) * c.speed


def slopes(function, c, points):
    steps = STEP * np.eye(2)
    return np.stack([function(c, points + h) - function(c, points - h) for h in steps], -1) / (
        2 * STEP
    )


def circle(count):
    angles = np.arange(count) * 2 * np.pi / count
    return np.c_[np.cos(angles), np.sin(angles)]


@pytest.fixture(scope="module")
def point_policy(released):
    return released("v2_point")


@pytest.fixture(scope="module", params=[0, -1], ids=["first", "last"])
def funnel(request, point_policy):
    """One certificate, at the steered points where it speaks and the game is not yet won."""
    scenario, c = point_policy.scenario, point_policy.certificates[request.param]
    budget = margins(scenario, c)
    margin = float(budget.position)
    wall = circle(1500) * (scenario.arena.disc.radius - margin - 1e-9)
    goal = circle(500) * (scenario.target.radius - margin + 1e-9) + scenario.target.center
    e = np.r_[np.random.default_rng(0).uniform(-2, 2, (20000, 2)), wall, goal]
    e = e[(scenario.arena.clearance(e) >= margin) & (scenario.target.distance(e) >= -margin)]
    e = e[(abs(e - c.frame.center) <= c.frame.half).all(1)]
    e = e[deadline(c, e) >= (evaluate(c, c.floor, e) * c.time_unit).clip(0)]
    assert len(e) > 1000
    jacobian = slopes(control, c, e)
    steepness = np.linalg.norm(jacobian, 2, (1, 2))
    return SimpleNamespace(
        scenario=scenario, c=c, e=e, margin=margin, jacobian=jacobian, steepness=steepness,
        time=deadline(c, e), u=control(c, e), rising=slopes(deadline, c, e),
        slip=float(budget.base_slip) + float(budget.slip_gain) * steepness,
    )  # fmt: skip


def test_the_deadline_outruns_the_clock_under_the_worst_slip(funnel):
    rate = (funnel.rising * funnel.u).sum(1) - funnel.slip * np.hypot(*funnel.rising.T)
    assert rate.min() > 1
    assert funnel.time.max() < funnel.c.horizon


def test_no_pursuer_gets_within_capture_range_by_the_deadline(funnel):
    scenario = funnel.scenario
    gap = funnel.c.pursuits[0].origin.distance(funnel.e) - scenario.pursuer.max_speed * funnel.time
    assert gap.min() > scenario.capture_radius + funnel.margin


def test_the_control_is_bounded_and_smooth(funnel):
    assert np.hypot(*funnel.u.T).max() < funnel.c.speed <= funnel.scenario.evader.max_speed
    assert funnel.steepness.max() < funnel.c.lipschitz


def test_the_control_points_off_the_wall(funnel):
    near = funnel.scenario.arena.clearance(funnel.e) < funnel.margin + 1e-8
    inwards = -(funnel.u * funnel.e).sum(1) / np.hypot(*funnel.e.T)
    assert (inwards > funnel.slip)[near].all()


def test_the_divergence_inequality_at_the_reported_alpha(funnel, point_policy):
    """For a pursuer that runs straight out from the origin, and any density from 0 to R."""
    climb = (funnel.rising * funnel.u).sum(1)
    divergence = np.trace(funnel.jacobian, axis1=1, axis2=2)
    weighted = point_policy.report["alpha"] * climb / (funnel.c.horizon - funnel.time)
    assert (divergence + weighted).min() > 0
    assert (climb - 1 + funnel.time * (divergence + weighted)).min() > 0


def test_the_policy_evaluates_these_polynomials(funnel):
    origin, speed = funnel.c.pursuits[0].origin, funnel.scenario.pursuer.max_speed
    alone = Policy(funnel.scenario, (funnel.c,), speed)
    offsets = circle(len(funnel.e)) * (origin.radius + speed * funnel.time)[:, None]
    inside, outside = (np.c_[funnel.e, origin.center + offsets * k] for k in (1 - 1e-6, 1 + 1e-6))
    assert (alone.density(inside) >= 0).all()
    assert (alone.density(outside) < 0).all()
    np.testing.assert_allclose(alone.velocity(inside), funnel.u, atol=1e-12)


def test_the_arrival_bound_holds_when_slip_always_hinders(point_policy):
    scenario, c, report = (
        point_policy.scenario,
        point_policy.certificates[0],
        point_policy.report,
    )
    evader, budget = scenario.evader, point_policy.margins
    e = evader.start + circle(48) * (evader.start_radius + float(budget.start))
    time, step = report["head_start"], 0.1
    assert deadline(c, e).min() > c.opening >= time
    while len(e):
        rising, steepness = slopes(deadline, c, e), np.linalg.norm(slopes(control, c, e), 2, (1, 2))
        slip = float(budget.base_slip) + float(budget.slip_gain) * steepness
        e = e + step * (control(c, e) - (slip / np.hypot(*rising.T))[:, None] * rising)
        e, time = e[scenario.target.distance(e) > 0], time + step
        assert time < report["arrival_bound"]
