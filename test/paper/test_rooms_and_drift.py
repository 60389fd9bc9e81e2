"""The paper's program beyond two single integrators in a disc, and the limits of that."""

import math

import numpy as np
import pytest

from pe_density_ros import InputError, load_scenario, scenario_from_parameters, synthesize
from pe_density_ros.errors import ProofError
from pe_density_ros.paper import printed, room
from pe_density_ros.paper.law import _MAX_CONDITIONS
from pe_density_ros.policy.file import parse_policy
from pe_density_ros.sim.batch import simulate
from pe_density_ros.sos import basis
from pe_density_ros.sos.polynomial import Polynomial

GAME = {
    "arena.vertices": [1, 0, 5, 0, 4.5, 3, 1, 3],
    "target.center": [3.7, 1.2],
    "target.radius": 0.7,
    "capture_radius": 0.2,
    "evader.model": "point",
    "evader.start": [2.0, 1.2],
    "evader.max_speed": 0.5,
    "evader.drift": ["0.02*y", "0.01*x*y - 0.05"],
    "pursuer.start": [1.5, 2.6],
    "pursuer.max_speed": 0.05,
}
PILLAR = {"arena.obstacles": [2.8, 2.3, 0.3]}


def ring(corners):
    angles = np.arange(corners) * 2 * math.pi / corners
    return (np.c_[np.cos(angles), np.sin(angles)] * 4 + (3, 1.5)).ravel().tolist()


def random_law(scenario):
    coefficients = np.random.default_rng(1).normal(size=(3, basis.size(4, 3)))
    named = dict(zip(printed.LAW, (Polynomial.from_chebyshev(4, c) for c in coefficients)))
    return named | dict.fromkeys(printed.multipliers(scenario), named["rho"] * 0)


def in_box(scenario, states):
    return room.frame_of(scenario.arena).to_box(states.reshape(-1, 2)).reshape(-1, 4)


def test_the_divergence_is_that_of_the_rational_density_under_both_players_dynamics():
    """Against finite differences in metres, for a constant input w of the pursuer's."""
    dynamics = {
        "evader.input_matrix": ["1", "0.1*x", "0", "0.5 + 0.1*y"],
        "pursuer.drift": ["0.01*x*y", "0.02*y"],
        "pursuer.input_matrix": ["0.2*x", "0", "0.1*y", "1"],
    }
    scenario, alpha = scenario_from_parameters(GAME | dynamics), 3.0
    named, w = random_law(scenario), np.array([0.03, -0.04])
    *_, multiplier, _, divergence = printed.conditions(scenario, alpha, named)
    states = np.random.default_rng(0).uniform((1, 0, 1, 0), (2.8, 3, 4.5, 3), (20, 4))
    speed, size = scenario.evader.max_speed, float(room.frame_of(scenario.arena).size)

    def v(z):
        return ((z[:, :2] - scenario.target.center) ** 2).sum(1)

    def flux(z):
        rho, *psi = (named[name](in_box(scenario, z)) for name in printed.LAW)
        evader = scenario.evader.dynamics.velocity(z[:, :2], speed * (psi / rho).T)
        pursuer = scenario.pursuer.dynamics.velocity(z[:, 2:], np.tile(w, (len(z), 1)))
        return (rho / v(z) ** alpha) * np.c_[evader, pursuer].T

    steps = enumerate(1e-6 * np.eye(4))
    expected = sum(flux(states + h)[k] - flux(states - h)[k] for k, h in steps) / 2e-6
    expected *= v(states) ** (alpha + 1) / (alpha * speed * size)
    local = in_box(scenario, states)
    by_input = w / speed @ [slope(local) for slope in multiplier.norm]
    stated = divergence.value(local) + by_input * v(states) / (alpha * size**2)
    assert stated == pytest.approx(expected, abs=1e-5)


def test_the_sets_are_the_room_its_walls_and_its_obstacle():
    scenario = scenario_from_parameters(GAME | PILLAR)
    arena, stated = scenario.arena, printed.conditions(scenario, 18, random_law(scenario))
    sets = {condition.name: condition.where for condition in stated}

    def within(name, evaders):
        local = in_box(scenario, np.c_[evaders, np.tile((2.0, 2.0), (len(evaders), 1))])
        return np.all([g(local) > -1e-9 for g in sets[name]], 0)

    points = np.random.default_rng(0).uniform((0, -1), (6, 4), (2000, 2))
    in_play = (arena.clearance(points) > 0) & (scenario.target.distance(points) > 0)
    assert (within("divergence", points) == in_play).all()
    assert (within("obstacle", points) == (arena.obstacles[0].distance(points) < 0)).all()
    walls = [name for name in sets if name.startswith("evader wall")]
    assert len(walls) == 3  # the two parallel walls share a condition
    on_a_wall = np.any([within(name, room.drawn_in(arena, points)) for name in walls], 0)
    assert (on_a_wall == (arena.wall_clearance(points) < 0)).all()


def test_a_room_with_a_drift_is_solved_checked_and_won():
    scenario = scenario_from_parameters(GAME)
    text = synthesize(scenario, method="paper", rho_degree=4, psi_degree=4).to_json()
    policy = parse_policy(text)
    assert (policy.method, policy.verdict, policy.scenario) == ("paper", "unknown", scenario)
    assert simulate(policy, "tail", 1, time_limit=30).all_won
    with pytest.raises(ProofError, match="'divergence' fails"):
        parse_policy(text.replace(policy.keys["evader.drift"][0], "y"))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"arena.vertices": [1, 0, 5, 0, 5, 3, 3, 2.5, 1, 3]}, "not convex"),
        ({"arena.vertices": ring(9)}, "more than 8 corners"),
        ({"arena.obstacles": [n for k in range(5) for n in (2 + k / 2, 2.6, 0.1)]}, "more than 4"),
        ({"evader.drift": ["0.001*x^3", "0"]}, "evader.drift has degree 3.* at most 8, not 10"),
    ],
)
def test_a_game_past_a_limit_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        synthesize(scenario_from_parameters(GAME | changes), method="paper")


@pytest.mark.parametrize(("name", "words"), [("house", "arena.map"), ("pack", "several pursuers")])
def test_maps_and_teams_are_refused(name, words):
    with pytest.raises(InputError, match=words):
        synthesize(load_scenario(name), method="paper")


def test_the_largest_game_has_no_more_conditions_than_a_file_may_hold():
    corners = np.reshape(ring(8), (8, 2)) + np.random.default_rng(0).uniform(0, 0.2, (8, 2))
    largest = {
        "arena.vertices": corners.ravel().tolist(),
        "arena.obstacles": [n for k in range(4) for n in (2 + k / 2, 2.6, 0.1)],
        "speed_norm": "box",
    }
    scenario = scenario_from_parameters(GAME | largest)
    stated = list(printed.conditions(scenario, 18, random_law(scenario)))
    assert max(len(condition.where) + 1 for condition in stated) <= len(stated) == 31
    assert len(stated) <= _MAX_CONDITIONS
