"""A point's margins against a simulated loop that errs as much as the scenario allows."""

import numpy as np
import pytest
from open_game import GAME

from pe_density_ros import ProofError, scenario_from_parameters
from pe_density_ros.proof.margins import input_gain, point_margins


def test_a_point_with_dynamics():
    matrix = {"evader.input_matrix": ["1", "0.2*x", "0.1*y", "2"], "evader.drift": ["0.1*y", "0"]}
    loop = {"loop": {"delay": 0.1, "control_rate": 10.0, "pose_noise": 0.01}}
    scenario = scenario_from_parameters(GAME | {"evader.max_speed": 0.5} | matrix | loop)
    points = np.random.default_rng(0).uniform(-3, 3, (2000, 2))
    points = points[scenario.arena.clearance(points) > 0]
    gains = np.linalg.norm(scenario.evader.dynamics.g(points), 2, (1, 2))
    fastest = (np.hypot(*scenario.evader.dynamics.f(points).T) + 0.5 * gains).max()
    budget = point_margins(scenario, 0.5, 0.3)
    assert input_gain(scenario, scenario.evader) >= gains.max()
    assert budget.slip >= gains.max() * 0.3 * (0.01 + 0.2 * fastest)
    assert budget.head_start >= 0.1


def test_the_start_margin_holds_a_steep_drift():
    """Until its first command acts, the point is carried away, and ever faster."""
    drift = {"evader.drift": ["2*(x + 2.2)", "0"], "evader.max_speed": 0.5, "loop.delay": 0.5}
    scenario = scenario_from_parameters(GAME | drift)
    budget, point = point_margins(scenario, 0.5, 0.0), np.array(scenario.evader.start)
    for _ in range(5000):
        point = point + 1e-4 * scenario.evader.dynamics.f(point)
    assert 0.5 * 0.4 < point[0] + 2 <= budget.start and budget.head_start == 0.5


@pytest.mark.parametrize("seed", range(3))
def test_the_slip_holds_when_the_two_delays_vary_separately(seed):
    """loop.delay is the sum of their worst cases. The control turns as fast as it may."""
    rng, step, period = np.random.default_rng(seed), 0.005, 10
    sensing, acting = 4 * (seed + 1), 4 * (3 - seed)
    loop = {"delay": (sensing + acting) * step, "control_rate": 1 / (period * step)}
    scenario = scenario_from_parameters(GAME | {"evader.max_speed": 0.5, "loop": loop})
    places, commands, worst = [0j] * (sensing + 1), [(0, 0j)], 0.0

    def control(place):
        return 0.5 * np.exp(0.6j * place.real)

    for tick in range(400):
        if tick % period == 0:
            seen = places[-1 - sensing * rng.integers(2)]
            commands.append((max(commands[-1][0], tick + acting * rng.integers(2)), control(seen)))
        velocity = next(u for acts, u in reversed(commands) if acts <= tick)
        places.append(places[-1] + step * velocity)
        worst = max(worst, abs(velocity - control(places[-1])) * (velocity != 0))
    slip = point_margins(scenario, 0.5, 0.3).slip
    assert 0.95 * slip < worst <= slip


def test_a_control_beyond_the_limit():
    with pytest.raises(ProofError, match=r"evader\.max_speed"):
        point_margins(scenario_from_parameters(GAME | {"evader.max_speed": 0.5}), 0.51, 0.3)
