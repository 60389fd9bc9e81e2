"""A result does not depend on how a game is turned, mirrored, scaled or placed."""

import numpy as np
import pytest

from pe_density_ros import scenario_from_parameters, synthesize


def keeper(speed, seed=None):
    """The pursuer starts near the goal. A seed draws a view of the same game."""
    turn, mirrored, shift = 1.0, False, 0j
    if seed is not None:
        rng = np.random.default_rng(seed)
        turn = 10 ** rng.uniform(-1.5, 1.5) * np.exp(2j * np.pi * rng.random())
        mirrored, shift = seed % 2, abs(turn) * complex(*rng.uniform(-20, 20, 2))
    scale = float(abs(turn))

    def place(z):
        z = complex(shift + turn * (np.conj(z) if mirrored else z))
        return [z.real, z.imag]

    keys = {
        "arena": {"center": place(0j), "radius": 2 * scale},
        "target": {"center": place(0.8), "radius": 0.6 * scale},
        "capture_radius": 0.3 * scale,
        "evader": {"start": place(-1.3), "start_radius": 0.05 * scale, "max_speed": 0.2 * scale},
        "pursuer": {"start": place(0.8 + 0.02j), "start_radius": 0.05 * scale},
        "pursuer.max_speed": speed * scale,
    }
    return scenario_from_parameters(keys), scale


def proved(speed, seed, looks):
    scenario, scale = keeper(speed, seed)
    return synthesize(scenario, looks=looks).certified_pursuer_speed / scale


@pytest.mark.parametrize("speed", [0.06, 0.19])
def test_the_best_single_route(speed):
    speeds = [proved(speed, seed, looks=0) for seed in (None, 0, 1, 2, 3)]
    assert 0.03 < min(speeds) <= max(speeds) < 1.02 * min(speeds)


def test_the_best_look_at_too_fast_a_pursuer():
    speeds = [proved(0.19, seed, looks=2) for seed in (None, 5)]
    assert 0.055 < min(speeds) <= max(speeds) < 1.05 * min(speeds)


@pytest.mark.parametrize("seed", [6, 7])
def test_the_verdict(seed):
    assert synthesize(keeper(0.05, seed)[0]).verdict == "certified"
