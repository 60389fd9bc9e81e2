"""Looks: one policy takes different ways, and the check refuses one that leaves a pursuer out."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import shapely

from pe_density_ros import InputError, ProofError, scenario_from_parameters, synthesize
from pe_density_ros import scenario_to_parameters as parameters
from pe_density_ros.game.geometry import circle
from pe_density_ros.policy.file import check_policy, parse_policy
from pe_density_ros.proof.looks import corners, left_over, look_time, whereabouts
from pe_density_ros.proof.pursuit import Bound, chases


@pytest.fixture(scope="module")
def keeper(shipped):
    return shipped("keeper")


@pytest.fixture(scope="module")
def on_wheels(keeper):
    burger = {"evader.model": "turtlebot3_burger", "pursuer.max_speed": 0.022}
    game = {k: v for k, v in parameters(keeper.scenario).items() if not k.startswith("loop")}
    return synthesize(scenario_from_parameters(game | burger | {"evader.max_speed": None}))


@pytest.fixture(scope="module", params=["keeper", "on_wheels"])
def policy(request):
    policy = request.getfixturevalue(request.param)
    assert (policy.verdict, policy.report["looks"]) == ("certified", 1)
    return policy


def the_look(policy):
    return next((k, c) for k, c in enumerate(policy.certificates) if c.branches)


def with_leg(policy, number, leg):
    legs = list(policy.certificates)
    legs[number] = leg
    return replace(policy, certificates=tuple(legs))


def play(policy, chase, count, step=0.02):
    """Where the bare policy arrives. `chase` gives the pursuers' directions from e and p."""
    scenario = policy.scenario
    e, p = (
        each.start + each.start_radius * circle(count)
        for each in (scenario.evader, scenario.pursuer)
    )
    for _ in range(round(policy.report["arrival_bound"] / step)):
        playing = scenario.target.distance(e) > 0
        if not playing.any():
            return e
        assert policy.certified(np.c_[e, p])[playing].all()
        assert np.hypot(*(e - p).T)[playing].min() > scenario.capture_radius
        towards = chase(e, p)
        e = e + step * policy.velocity(np.c_[e, p]) * playing[:, None]
        p = p + step * scenario.pursuer.max_speed * towards / np.hypot(*towards.T)[:, None]
    pytest.fail("the evader did not arrive")


def test_no_single_route_wins(policy):
    single = synthesize(policy.scenario, looks=0)
    assert (single.verdict, single.report["looks"]) == ("unknown", 0)


def test_a_look_is_added_only_if_one_route_will_not_do(keeper):
    slow = scenario_from_parameters(parameters(keeper.scenario) | {"pursuer.max_speed": 0.025})
    report = synthesize(slow).report
    assert (report["looks"], report["routes"]) == (0, 1)


def test_two_pursuers_from_one_start_are_passed_on_different_sides(keeper):
    left, right = play(keeper, lambda e, p: np.array([[-1.0, 1.0], [-1.0, -1.0]]), 2)
    assert left[1] < 0 < right[1] and right[1] - left[1] > keeper.scenario.capture_radius


def test_the_policy_alone_beats_pursuers_from_all_sides_and_feints(policy):
    rng, turns = np.random.default_rng(0), iter(range(10**6))
    swerves = np.exp(1j * rng.uniform(-2, 2, (40, 24)))

    def chase(e, p):
        return ((e - p) @ (1, 1j) * swerves[next(turns) // 150 % 40])[:, None].view(float)

    play(policy, chase, 24)


def test_the_file_alone_passes(policy):
    assert parse_policy(policy.to_json()).report == policy.report


def test_every_branch_is_needed(policy):
    number, look = the_look(policy)
    for removed in look.branches:
        fewer = replace(look, branches=tuple(k for k in look.branches if k != removed))
        with pytest.raises(ProofError, match="no branch is proved for a pursuer that is seen near"):
            check_policy(with_leg(policy, number, fewer))


def test_a_branch_is_no_route_for_every_pursuer(policy):
    number, look = the_look(policy)
    with pytest.raises(ProofError, match="another pursuer"):
        check_policy(with_leg(policy, number, replace(look, branches=(), onward=look.branches[0])))


def widen_the_bounds(document, legs):
    for leg in legs:
        for bound in leg.get("bounds", []):
            bound[2] += 0.02


def drop_the_bounds(document, legs):
    for leg in legs:
        leg.pop("bounds", None)


def lengthen_a_direction(document, legs):
    next(leg for leg in legs if "bounds" in leg)["bounds"][0][0] += 2


def bound_the_start(document, legs):
    for leg in legs:
        leg.setdefault("bounds", [[1.0, 0.0, 9.0]])


def look_at_nobody(document, legs):
    next(leg for leg in legs if "look" in leg)["look"]["pursuer"] = 1


def look_too_soon(document, legs):
    look = next(leg for leg in legs if "look" in leg)
    legs[look["look"]["branches"][0]]["opening"] = look["horizon"] - 1e-6


def speed_up(document, legs):
    document["scenario"]["pursuer.max_speed"] *= 1.1
    document["certified_pursuer_speed"] *= 1.1


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (widen_the_bounds, "'capture'"),
        (drop_the_bounds, "a bound that it does not have"),
        (lengthen_a_direction, "length 1 at most"),
        (bound_the_start, "has not looked at"),
        (look_at_nobody, "pursuer must be an integer from 0 to 0"),
        (look_too_soon, "leaves no time"),
        (speed_up, "no branch is proved|'capture'"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_an_edited_look_is_refused(policy, edit, cause):
    document = json.loads(policy.to_json())
    edit(document, document["certificates"])
    with pytest.raises((ProofError, InputError), match=cause):
        parse_policy(json.dumps(document))


def test_whatever_the_noise_the_chosen_branch_holds_the_true_pursuer(on_wheels):
    (number, look), scenario, rng = (
        the_look(on_wheels),
        on_wheels.scenario,
        np.random.default_rng(0),
    )
    time, origin = float(look_time(scenario, look)), look.pursuits[0].origin
    radii = (origin.radius + time * scenario.pursuer.max_speed) * rng.random(1500) ** 0.3
    true = origin.center + radii[:, None] * circle(1500)
    seen = true + scenario.loop.pose_noise * rng.permutation(circle(1500))
    chosen = [on_wheels.onward(number, [*look.gate.center, *place]) for place in seen]
    assert set(chosen) == set(look.branches)
    for branch, place in zip(chosen, true):
        assert on_wheels.laws[branch].spare(place, time) >= 0


@pytest.mark.parametrize("seed", range(5))
def test_what_is_left_over_agrees_with_shapely(keeper, seed):
    rng, leg = np.random.default_rng(seed), keeper.certificates[0]
    chase, time = chases(keeper.scenario, 0.05, leg.pursuits)[0], Fraction(10)
    pieces = [whereabouts(chase, time)]
    left = shapely.Polygon(corners(pieces[0]))
    assert left.contains(shapely.Point(0, 0).buffer(0.55)) and left.area < 1.01 * np.pi * 0.55**2
    for normals in 0.99 * np.exp(2j * np.pi * rng.random((4, 3))):
        levels, taken = rng.uniform(-0.1, 0.4, 3), shapely.box(-9, -9, 9, 9)
        for normal, level in zip(normals, levels):
            box = normal / 0.99 * (level / 0.99 + np.array([20j, -20j, -20 - 20j, -20 + 20j]))
            taken &= shapely.Polygon(box[:, None].view(float))
        bounds = [Bound(n.real, n.imag, level - 0.5 * 0.99) for n, level in zip(normals, levels)]
        pieces, left = left_over(pieces, chase, bounds, time), left - taken
        areas = [shapely.Polygon(corners(piece)).area for piece in pieces]
        assert sum(areas) == pytest.approx(left.area, abs=1e-9)
