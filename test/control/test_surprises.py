"""A pose that jumps, a pursuer that falls silent, a slow loop and a robot that rolls on."""

import pytest
from bench import Bench, assert_stopped
from faults import jump

from pe_density_ros import scenario_from_parameters, synthesize
from pe_density_ros.control.command import Cause, State

ARRIVED = (State.ARRIVED,)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "errors"), [("burger", "noise"), ("burger_amcl", "bias")])
def test_a_sideways_jump_is_named_and_not_latched(shipped, name, errors, seed):
    bench = Bench(shipped(name), errors=errors, seed=seed)
    bench.play(4.0)
    jump(0.2)(bench)
    commands = bench.play(1.5)
    first = next(command for command in commands if not command.moving)
    assert_stopped(first, State.BAD_POSE, "evader pose jumped")
    assert first.cause is Cause.JUMP
    assert commands[-1].state in (State.UNPROVED_START, State.TURNING, State.DRIVING)
    assert not any(c.state in (State.MISMATCH, State.FALLBACK) for c in commands)


def test_a_pose_that_keeps_jumping_is_a_mismatch(burger_policy):
    bench = Bench(burger_policy, allow_uncertified=True)
    for metres in (0.1, -0.1, 0.1):
        assert bench.tick(1.0).moving
        jump(metres)(bench)
    assert_stopped(bench.tick(1.0), State.MISMATCH, "keeps happening")


def test_a_simulators_stamps_under_a_wall_clock_name_use_sim_time(burger_policy):
    bench = Bench(burger_policy)
    bench.now = 1.8e9
    assert_stopped(bench.step(age=1.8e9 - 12.0), State.STALE_POSE, "use_sim_time")


def test_the_default_timeout_allows_for_a_long_delay(burger_policy):
    keys = burger_policy.keys | {"loop.delay": 0.6, "pursuer.max_speed": 0.01}
    policy = synthesize(scenario_from_parameters(keys), best_effort=False)
    commands = Bench(policy, errors="bias").play(200.0, until=ARRIVED)
    assert commands[-1].state is State.ARRIVED and all(command.covered for command in commands)


def test_a_robot_that_rolls_on_has_not_arrived(burger_policy):
    bench = Bench(burger_policy)
    cruise = bench.play(60.0, until=ARRIVED)[-2].twist
    bench.obey = lambda _: cruise
    assert_stopped(bench.tick(1.0), State.MISMATCH, "since it was told to stop")


def test_a_broken_link_stops_a_run(burger_policy):
    bench = Bench(burger_policy)
    bench.play(3.0)
    bench.controller.cut_off = "the watchdog has fallen silent"
    assert_stopped(command := bench.tick(), State.NO_LISTENER, "watchdog")
    assert not command.covered


@pytest.mark.parametrize("name", ["burger", "house", "point"])
def test_a_run_may_go_on_without_the_pursuers_pose(shipped, point_policy, name):
    policy = point_policy if name == "point" else shipped(name)
    stops, goes = Bench(policy), Bench(policy, stop_for_missing_pursuer=False)
    for bench in (stops, goes):
        assert not bench.step(silent="pursuer").moving  # no run begins without it
        bench.play(1.0)
    assert_stopped(stops.tick(1.0, silent="pursuer"), State.STALE_POSE, "pursuer pose")
    commands = goes.play(90.0, until=ARRIVED, silent="pursuer")
    assert commands[-1].state is State.ARRIVED and all(command.covered for command in commands)


def test_it_does_not_choose_a_branch_without_the_pursuers_pose(shipped):
    bench = Bench(shipped("keeper"), stop_for_missing_pursuer=False)
    bench.play(0.2)
    commands = bench.play(60.0, until=(State.STALE_POSE, State.ARRIVED), silent="pursuer")
    assert_stopped(commands[-1], State.STALE_POSE, "pursuer pose")
    assert len(commands) > 20 and all(command.covered for command in commands[:-1])


@pytest.mark.parametrize(("unseen", "state"), [(1.0, State.DRIVING), (60.0, State.STALE_POSE)])
def test_after_a_breach_an_unseen_pursuer_is_allowed_its_reach(burger_policy, unseen, state):
    bench = Bench(burger_policy, stop_for_missing_pursuer=False)
    bench.play(4.0)
    bench.step(**{"": unseen})
    assert bench.tick(0.2, silent="pursuer").covered
    assert not bench.tick(0.2, age=0.1, silent="pursuer").covered  # its own poses are late
    last = bench.tick(2.0, silent="pursuer")
    assert (last.state, last.covered) == (state, state is State.DRIVING)
