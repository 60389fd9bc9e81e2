"""`Policy.to_sympy` against the policy's numerical evaluation."""

import numpy as np
import pytest
import sympy

from pe_density_ros.control.itinerary import follows_route, itinerary
from pe_density_ros.policy.law import saturate

SYMBOLS = sympy.symbols("ex ey px py px2 py2 px3 py3")


def evaluated(policy):
    """States all over the arena and along any route, with ρ̄ (N,) and ψ̄ (N, 2) by `lambdify`."""
    scenario, rng = policy.scenario, np.random.default_rng(0)
    evaders = rng.uniform(*scenario.arena.bounds, (600, 2))
    if follows_route(policy):
        route = itinerary(policy).lines
        evaders = np.r_[evaders, rng.normal(route[np.isfinite(route).all(1)], 0.003)]
    evaders = evaders[scenario.arena.clearance(evaders) > 0]
    starts = np.tile(np.ravel([each.start for each in scenario.pursuers]), (len(evaders), 1))
    states = np.c_[evaders, rng.normal(starts, 0.02 * scenario.arena.size)]
    rho, psi = policy.to_sympy()
    function = sympy.lambdify(SYMBOLS[: states.shape[1]], [rho, *psi], "numpy", cse=True)
    values = np.array(function(*states.T))
    return states, values[0], values[1:].T


@pytest.mark.parametrize(
    "name", ["v1_room_exit", "v2_burger", "v2_house", "v2_keeper", "v2_pack", "v2_sliding"]
)
def test_certificates_give_the_proved_region_and_its_control(released, name):
    policy = released(name)
    states, rho, psi = evaluated(policy)
    inside = policy.density(states) > 0
    assert 20 < inside.sum() < len(states)
    assert ((rho > 0) == inside).all()
    assert rho[inside] == pytest.approx(policy.density(states[inside]), abs=1e-9)
    assert psi[inside] / rho[inside, None] == pytest.approx(
        policy.velocity(states[inside]), abs=1e-9
    )


def test_the_papers_are_polynomials_whose_saturated_quotient_is_the_control(released):
    policy = released("v1_paper")
    scenario, (states, rho, psi) = policy.scenario, evaluated(policy)
    assert policy.to_sympy()[0].is_polynomial(*SYMBOLS[:4])
    assert rho == pytest.approx(policy.density(states), abs=1e-9)
    inside = rho > 1e-3
    control = saturate(psi / rho[:, None], scenario.evader.max_speed, scenario.speed_norm)
    assert inside.sum() > 100
    assert control[inside] == pytest.approx(policy.velocity(states[inside]), abs=1e-9)


def test_a_route_on_a_map_is_piecewise_and_takes_substitution(released):
    policy = released("v2_house")
    state = [*policy.scenario.evader.start, *policy.scenario.pursuer.start]
    rho, psi = policy.to_sympy()
    assert psi[0].has(sympy.Piecewise) and psi[0].free_symbols == set(SYMBOLS[:4])
    density, *flux = (float(part.subs(dict(zip(SYMBOLS, state)))) for part in (rho, *psi))
    assert density == pytest.approx(policy.density([state])[0])
    assert np.divide(flux, density) == pytest.approx(policy.velocity([state])[0])
