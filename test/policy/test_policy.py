"""A policy's ways of being asked agree with one another, and claim no more than is proved."""

import re
from dataclasses import replace

import numpy as np
import pytest

from pe_density_ros import InputError, Policy, load_policy, scenario_from_parameters
from pe_density_ros import scenario_to_parameters as parameters
from pe_density_ros.policy.file import restore_policy

STATES = np.random.default_rng(0).uniform(-2.3, 2.3, (20000, 4))


@pytest.fixture(scope="module", params=["burger_policy", "point_policy", "v2_point", "v1_burger"])
def policy(request, released):
    return (released if request.param[0] == "v" else request.getfixturevalue)(request.param)


def alone(policy, index):
    return replace(policy, certificates=(policy.certificates[index],))


def variants(policy):
    """Policies for the evaluators' other branches. They are not checked, and need not be true."""
    keys, first = parameters(policy.scenario), policy.certificates[0]
    room = {"arena.radius": None, "arena.center": None, "arena.obstacles": [0.3, -0.9, 0.2]}
    room["arena.vertices"] = [-2, -1.5, 1.5, -1.5, 1.5, 1.5, -2, 1]
    leaving = policy.own_form(scenario_from_parameters(keys | room | {"target.kind": "exit"}))
    yield policy
    yield replace(policy, certified_pursuer_speed=None)
    yield replace(policy, scenario=leaving)
    if not first.is_leg:
        yield replace(policy, certificates=(replace(first, floor=np.array([0.6, 0.2, 0.5])),))
    slower = tuple(replace(c, speed=0.1, control=3 * c.control) for c in policy.certificates)
    yield Policy(replace(policy.scenario, speed_norm="box"), slower, 0.03)


def test_one_state_and_many_steer_alike(policy):
    for other in variants(policy):
        states = np.r_[STATES[:30], STATES[other.density(STATES) > -0.05][:120]]
        for keep in (None, *range(len(other.certificates))):
            many = other.steer_many(states, None if keep is None else np.full(len(states), keep))
            each = [other.steer(*state, keep) for state in states.tolist()]
            np.testing.assert_allclose(np.array(each, float), np.transpose(many), atol=1e-9)


@pytest.mark.parametrize("keep", [-1, 99])
def test_keeping_no_certificate_of_this_policy(policy, keep):
    for state in STATES[policy.certified(STATES)][:100].tolist():
        np.testing.assert_allclose(policy.steer(*state, keep), policy.steer(*state))


def test_no_proved_state_is_a_capture_or_a_collision(policy):
    scenario, proved = policy.scenario, STATES[policy.certified(STATES)]
    margin = scenario.evader.offset + float(min(m.position for m in policy.all_margins))
    assert len(proved) > 100
    assert np.hypot(*(proved[:, :2] - proved[:, 2:]).T).min() > scenario.capture_radius + margin
    assert scenario.arena.clearance(proved[:, :2]).min() >= margin
    assert scenario.arena.clearance(proved[:, 2:]).min() >= 0


def test_starting_needs_more_than_being_proved(policy):
    states = STATES[policy.scenario.arena.clearance(STATES[:, 2:]) > 0][:4000]
    starting, proved = policy.may_start(states), policy.certified(states)
    assert 0 < starting.sum() < proved.sum()
    assert proved[starting].all()
    assert policy.steer_many(states[proved]).proved.all()


def test_every_noisy_measurement_of_a_start_may_start(policy):
    scenario, rng = policy.scenario, np.random.default_rng(1)
    evader, pursuer, loop = scenario.evader, scenario.pursuer, scenario.loop
    first, second = np.exp(2j * np.pi * rng.random((2, 500, 1))).view(float)
    e = evader.start + (evader.start_radius + evader.offset + loop.pose_noise) * first
    p = pursuer.start + (pursuer.start_radius + loop.pose_noise) * second
    assert (policy.starter(np.c_[e, p]) == 0).all()


def test_switching_never_cycles(policy):
    """From states of the last certificate, the pursuers run for the first one's origin."""
    scenario, step = policy.scenario, 0.02
    states = STATES[alone(policy, -1).certified(STATES)][:300]
    index, time, switches = policy.steer_many(states).index, 0.0, 0
    while len(states):
        home = np.subtract(scenario.pursuer.start, states[:, 2:])
        chase = home * (scenario.pursuer.max_speed / np.hypot(*home.T))[:, None]
        states = states + step * np.c_[policy.velocity(states), chase]
        playing = scenario.target.distance(states[:, :2]) > -scenario.evader.offset
        states, before, time = states[playing], index[playing], time + step
        index = policy.steer_many(states).index
        assert policy.certified(states).all()
        on_route = before < policy.report["legs"]
        assert (index < policy.report["legs"])[on_route].all()
        assert (index >= before)[on_route].all() and (index <= before)[~on_route].all()
        kept = policy.steer_many(states, before).index
        assert ((kept == before) | on_route & (kept == before + 1)).all()
        assert time < policy.report["region_arrival_bound"]
        switches += (index < before).sum()
    assert switches


def test_the_control_is_bounded_everywhere(policy):
    velocity = policy.velocity(np.r_[STATES, STATES[:100] * 1e6, STATES[:100] * 1e90])
    assert np.hypot(*velocity.T).max() <= policy.scenario.evader.max_speed


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e308])
@pytest.mark.parametrize("column", range(4))
def test_an_unusable_state_stops_and_proves_nothing(policy, bad, column):
    state = [*policy.scenario.evader.start, *policy.scenario.pursuer.start]
    state[column] = bad
    assert not policy.velocity(state).any()
    assert not policy.certified(state).any()
    assert not policy.may_start(state).any()
    steering = policy.steer(*state, 0)
    assert (steering.ux, steering.uy, steering.proved) == (0, 0, False)


@pytest.mark.parametrize("states", [[1, 2, 3], np.zeros((2, 2, 4)), "text", [[1, 2, 3, 4], [1]]])
def test_misshapen_states(policy, states):
    with pytest.raises(InputError, match="states"):
        policy.velocity(states)


def test_no_states(policy):
    none = np.zeros((0, 4))
    assert policy.velocity(none).shape == (0, 2)
    assert policy.certified(none).shape == policy.may_start(none).shape == (0,)


def test_a_best_effort_claims_nothing(policy):
    policy = replace(policy, certified_pursuer_speed=None)
    assert policy.verdict == "unknown"
    assert not policy.certified(STATES).any()
    assert not policy.may_start(STATES).any()
    assert not policy.steer_many(STATES).proved.any()
    assert "arrival_bound" not in policy.report


def test_the_summary_rounds_towards_caution(policy):
    report = policy.report
    assert float(re.search(r"within (\S+) s", report["summary"])[1]) >= report["arrival_bound"]
    nearly = replace(policy, certified_pursuer_speed=0.0449999)
    assert nearly.verdict == "unknown"
    assert float(re.search(r"up to (\S+) m/s", nearly.report["summary"])[1]) <= 0.0449999


def test_copies_steer_identically(policy, tmp_path):
    policy.save(tmp_path / "policy.json")
    loaded = load_policy(tmp_path / "policy.json")
    assert loaded.to_json() == policy.to_json()
    assert loaded.report == policy.report
    for copy in (loaded, restore_policy(policy.without_proof().to_json())):
        assert np.array_equal(copy.steer_many(STATES[:500]), policy.steer_many(STATES[:500]))
