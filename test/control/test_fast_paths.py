"""Where a rule has a scalar form beside its array form, or skips work, the two must agree."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pe_density_ros import synthesize
from pe_density_ros.control.command import State
from pe_density_ros.control.motion import start_state
from pe_density_ros.control.path import Path, Ray, path_from
from pe_density_ros.control.poses import Plausible, Track
from pe_density_ros.game.geometry import Arena, Disc
from pe_density_ros.policy.law import Law
from pe_density_ros.policy.polynomials import Polynomials
from pe_density_ros.proof.tracking import SAMPLES
from pe_density_ros.scenarios.parameters import scenario_from_parameters
from pe_density_ros.sos import basis

OPEN = {
    "arena.radius": 2.0, "target.center": [1.3, 0.0], "target.radius": 0.4, "capture_radius": 0.3,
    "evader.start": [-1.3, 0.0], "pursuer.start": [-1.0, 1.5], "pursuer.max_speed": 0.02,
}  # fmt: skip
EXIT = {
    "target.kind": "exit", "target.center": [2.0, 0.0], "evader.max_speed": 0.15,
    "speed_norm": "box", "arena.obstacles": [0.5, -1.0, 0.3],
}  # fmt: skip
PILLARS = (Disc((0.5, 0.2), 0.3), Disc((-1.0, 0.4), 0.2))
ARENAS = {
    "disc": Arena(Disc((0.3, -0.2), 2.0), obstacles=PILLARS),
    "convex": Arena(None, ((-2, -1), (2, -2), (1, 2), (-2, 1)), PILLARS),
    "concave": Arena(None, ((-2, -2), (2, -2), (0, 0), (2, 2), (-2, 2))),
}


@pytest.mark.parametrize("arena", ARENAS.values(), ids=ARENAS)
def test_clearances(arena):
    points = np.random.default_rng(0).uniform(-3, 3, (200, 2))
    singly = [arena.wall_clearance_one(*point) for point in points.tolist()]
    assert singly == pytest.approx(arena.wall_clearance(points), abs=1e-12)
    if arena.open_plan:
        assert arena.open_plan_clearance(points) == pytest.approx(
            arena.clearance(points), abs=1e-12
        )


@pytest.mark.parametrize("degree", [0, 1, 2, 12])
def test_polynomials(degree):
    rng = np.random.default_rng(degree)
    rows, points = rng.normal(size=(3, basis.size(2, degree))), rng.uniform(-1.3, 1.3, (100, 2))
    polynomials, expected = Polynomials.of(list(rows)), basis.evaluate(rows.T, points.clip(-1, 1))
    assert polynomials.at(points.T) == pytest.approx(expected.T, abs=1e-11)
    singly = np.array([polynomials.at_one(*point) for point in points.tolist()])
    assert singly == pytest.approx(expected, abs=1e-11)
    for derivative, orders in zip(polynomials.derivatives, ((1, 0), (0, 1))):
        slopes = basis.vandermonde(points.clip(-1, 1), max(degree, 1), orders)[:, : rows.shape[1]]
        assert derivative.at(points.T) == pytest.approx(rows @ slopes.T, abs=1e-9)


@pytest.fixture(scope="module", params=["legs", "map", "point", "version 1", "exit"])
def policy(request, released):
    if request.param == "exit":
        return synthesize(scenario_from_parameters(OPEN | EXIT))
    if request.param in ("legs", "map"):
        return request.getfixturevalue(
            "burger_policy" if request.param == "legs" else "house_policy"
        )
    return released("v2_point" if request.param == "point" else "v1_van_der_pol")


def test_a_law_at_one_state_and_at_many(policy):
    rng, home = np.random.default_rng(0), start_state(policy.scenario)[2:]
    signs = set()
    for law in policy.laws:
        points = law.certificate.frame.to_world(rng.uniform(-1.1, 1.1, (300, 2)))
        spread = policy.scenario.arena.size * rng.random((300, 1)) ** 3
        states = np.c_[points, home + spread * rng.normal(size=(300, len(home)))]
        control, density = law.evaluate(states)
        singly = np.array([law.one(*state) for state in states.tolist()])
        assert singly == pytest.approx(np.c_[control, density], abs=1e-8)
        assert law.density(states, law.fields(points)[0]) == pytest.approx(density, abs=1e-8)
        for point in points.tolist():
            assert list(law.field(*point)) == pytest.approx(law.at(*point)[:3], abs=1e-9)
        signs |= set((density >= 0).tolist())
    assert signs == {True, False}


def test_a_long_path_is_still_the_mean_of_its_samples(burger_policy):
    """Two running means draw a circle in by a known factor, which rounding must not wear down."""
    tracking, radius = burger_policy.laws[0].tracking, 20.0
    step = tracking.gear.window / SAMPLES
    path = Path(lambda x, y: (0.0, -y, x), lambda x, y: math.inf, (radius, 0.0), tracking)
    factor = (math.sin(SAMPLES * step / radius / 2) / SAMPLES / math.sin(step / radius / 2)) ** 2
    for count in (3 * SAMPLES, 20_000):
        angle, place = count * step / radius, path.at(count * step)
        expected = factor * radius * np.array([math.cos(angle), math.sin(angle)])
        assert (place.x + radius, place.y) == pytest.approx(expected, abs=1e-9)
        assert place.direction == pytest.approx(angle + math.pi / 2, abs=1e-9)
        assert place.curvature == pytest.approx(1 / radius, abs=1e-7)


@pytest.mark.parametrize("on_floor", [False, True])
def test_a_pose_that_creeps_out_of_bounds_is_refused_at_once(house_policy, on_floor):
    bounds, track = Plausible(house_policy.scenario), Track("evader", on_floor)
    rng, refused = np.random.default_rng(0), 0
    for angle in rng.uniform(-math.pi, math.pi, 8):
        for metres in np.arange(0.0, 10.0, 0.07):
            x, y = house_policy.scenario.evader.start + metres * np.array(
                [np.cos(angle), np.sin(angle)]
            )
            track.observe(0.0, x, y, 0.0, None)
            beyond = max(bounds.beyond_wall(x, y), bounds.beyond_floor(x, y) * on_floor)
            problem = track.problem(0.0, 0.5, bounds)
            assert (problem and problem.state) == (
                State.BAD_POSE if beyond > bounds.overshoot else None
            )
            refused += bool(problem)
    assert refused


def test_a_pose_is_checked_again_for_another_arena(house_policy, burger_scenario):
    track = Track("evader")
    track.observe(0.0, 6.1, 3.6, 0.0, None)
    assert track.problem(0.0, 0.5, Plausible(house_policy.scenario)) is None
    assert track.problem(0.0, 0.5, Plausible(burger_scenario)).state is State.BAD_POSE


@pytest.mark.parametrize("tolerant", [False, True])
@pytest.mark.parametrize("error", [0.0, 0.07])
def test_a_clock_round_walls_at_one_place_and_at_many(house_policy, error, tolerant):
    rng, (clocks,) = np.random.default_rng(0), house_policy.laws[0].clocks
    low, high = house_policy.scenario.arena.bounds
    points, times = rng.uniform(low - 1, high + 1, (300, 2)), rng.uniform(0, 40, 300)
    points[:30] = house_policy.scenario.pursuer.start + rng.normal(0, 0.1, (30, 2))
    singly = [clocks.spare_one(*row, error, tolerant) for row in np.c_[points, times].tolist()]
    assert singly == pytest.approx(clocks.spare(points, times, error, tolerant), abs=1e-12)


def test_a_ray_is_the_traced_path_of_a_straight_leg(corner_policy):
    rng = np.random.default_rng(0)
    for law in (law for law in corner_policy.laws if law.certificate.corners):
        entry = law.certificate.entry or Disc(corner_policy.scenario.evader.start, 0.03)
        anchor = tuple((entry.center + entry.radius * rng.uniform(-0.7, 0.7, 2)).tolist())
        ray, traced = path_from(law, anchor), Path(law.field, law.to_go, anchor, law.tracking)
        assert isinstance(ray, Ray)
        step = law.tracking.gear.window / SAMPLES
        for along in np.r_[-0.005, np.linspace(0, ray.end - step, 20), ray.end + 0.1].tolist():
            place = ray.at(along)
            assert place[:4] == pytest.approx(traced.at(along)[:4], abs=1e-9)
            assert place.deadline == pytest.approx(traced.at(along).deadline, abs=1e-3)
            x, y = anchor + np.array(place[:2]) + rng.uniform(-0.003, 0.003, 2)
            found = [path.project(x, y, along)[:2] for path in (ray, traced)]
            assert found[0] == pytest.approx(found[1], abs=law.tracking.allowance)
        assert ray.end == pytest.approx(traced.end, abs=law.tracking.allowance)
        behind = anchor - np.array(ray.at(1.0)[:2])
        assert ray.project(*behind, 0.0)[1] == traced.project(*behind, 0.0)[1] == math.inf


def test_a_straight_cell_whose_control_bends_is_traced(corner_policy):
    c, scenario = corner_policy.certificates[0], corner_policy.scenario
    bent = replace(c, control=c.control * [[1, 1], [1.001, 1.001], [1, 1]])
    anchor = (scenario.evader.start[0] + 0.01, scenario.evader.start[1] + 0.02)
    law = Law(scenario, corner_policy.certified_pursuer_speed, bent)
    assert isinstance(path_from(law, anchor), Path)
