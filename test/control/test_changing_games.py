"""A game that is stated anew, and goal following goal."""

from dataclasses import replace

import pytest
from bench import Bench, assert_stopped

from pe_density_ros import scenario_from_parameters, scenario_to_parameters, synthesize
from pe_density_ros.control.command import State

ENDS = (State.ARRIVED, State.MISMATCH)


@pytest.fixture
def keys(burger_policy):
    return scenario_to_parameters(burger_policy.scenario)


def proved(keys, bench, **changes):
    """A policy from where the evader stands."""
    changes = {name.replace("__", "."): value for name, value in changes.items()}
    here = {"evader.start": list(bench.evader[:2])}
    policy = synthesize(scenario_from_parameters(keys | here | changes))
    assert policy.verdict == "certified"
    return policy


@pytest.mark.parametrize("change", [{"pursuer.max_speed": 0.5}, {"target.center": [1.0, -0.5]}])
def test_a_policy_for_another_game_than_the_stated_one_does_not_drive(burger_policy, keys, change):
    bench = Bench(burger_policy, allow_uncertified=True)
    controller, (key,) = bench.controller, change
    controller.state_game(keys)
    assert all(command.covered for command in bench.play(1.0))
    controller.state_game(keys | change)
    controller.set_policy(burger_policy)
    assert_stopped(command := bench.tick(0.5), State.OUTDATED, key)
    assert not command.covered and controller.policy is None and controller.verdict == ""
    assert key in controller.readiness(bench.now).policy
    controller.state_game(keys)
    assert all(command.moving and command.covered for command in bench.play(1.0))


def test_an_unproved_policy_for_another_game_stops_the_robot(burger_policy):
    bench, scenario = Bench(burger_policy), burger_policy.scenario
    bench.play(1.0)
    faster = replace(scenario, pursuer=replace(scenario.pursuer, max_speed=0.5))
    assert bench.controller.set_policy(replace(burger_policy, scenario=faster))
    assert_stopped(command := bench.tick(), State.UNCERTIFIED, "verdict")
    assert not command.covered


def test_goal_follows_goal_in_mid_run_and_after_arrival(burger_policy, keys):
    bench = Bench(burger_policy, errors="jumps")
    commands = bench.play(4.0)
    for goal in ([-0.2, -1.3], [0.9, -1.0]):
        policy = proved(keys, bench, target__center=goal, pursuer__max_speed=0.02)
        assert bench.controller.set_policy(policy) is None
        commands += bench.play(policy.report["arrival_bound"] + 2.0, until=ENDS)
        assert commands[-1].state is State.ARRIVED and commands[-2].covered
        assert policy.scenario.target.distance(bench.evader[:2]) < 0
        bench.play(0.5)
        bench.controller.set_policy(policy.without_proof())
        assert bench.tick().state is State.ARRIVED
    assert not any("as commanded" in command.reason for command in commands)


def test_a_policy_for_other_pursuer_starts_ends_the_wait_after_a_capture(burger_policy, keys):
    bench = Bench(burger_policy)
    bench.pursuer = (bench.home.x + 0.2, bench.home.y)
    assert bench.tick().state is State.CAPTURED
    bench.pursuer = (0.0, 1.5)
    bench.controller.set_policy(burger_policy.without_proof())
    assert bench.tick(0.5).state is State.CAPTURED
    policy = proved(keys, bench, pursuer__start=list(bench.pursuer))
    assert policy.scenario.evader == burger_policy.scenario.evader
    bench.controller.set_policy(policy)
    assert all(command.moving and command.covered for command in bench.play(1.0))
