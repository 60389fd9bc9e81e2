"""Poses that cannot be believed or dated, the emergency stop, and what stands before a start."""

import pytest
from bench import Bench, assert_stopped

from pe_density_ros.control.command import State
from pe_density_ros.control.controller import Controller, Readiness

HIDDEN = "is missing: position 0 with an all-zero quaternion"


@pytest.fixture
def bench(burger_policy):
    return Bench(burger_policy)


@pytest.fixture
def running(bench):
    assert bench.tick(1.0).covered
    return bench


def test_e_stop_holds_until_released_and_then_enabled(running):
    controller = running.controller
    controller.set_e_stop(True)
    assert_stopped(command := running.tick(), State.E_STOP, "is pressed")
    assert not command.covered
    controller.set_enabled(True)
    assert_stopped(running.tick(), State.E_STOP, "is pressed")
    controller.set_e_stop(False)
    controller.set_policy(running.policy.without_proof())
    assert_stopped(running.tick(0.5), State.E_STOP, "enable the robot again")
    controller.set_enabled(True)
    assert running.tick().moving


def test_a_press_between_two_steps_counts_and_a_release_alone_does_not(running):
    running.controller.set_e_stop(False)
    assert running.tick().moving
    running.controller.set_e_stop(True)
    running.controller.set_e_stop(False)
    assert running.tick().state is State.E_STOP


@pytest.mark.parametrize("seconds_first", [0.0, 1.0])
def test_a_pursuer_that_its_source_calls_hidden_stays_missing(bench, seconds_first):
    bench.play(seconds_first)
    for _ in range(100):
        bench.controller.reject_pursuer(HIDDEN, missing=True)
        assert_stopped(bench.step(silent="pursuer"), State.NO_POSE, f"pursuer pose {HIDDEN}")
    assert bench.tick().moving


def test_a_pursuer_that_leaps_to_zero_stays_missing(running):
    home, running.pursuer = running.pursuer, (0.0, 0.0)
    for command in running.play(2.0):
        assert_stopped(command, State.NO_POSE, "hidden body")
        assert not command.covered
    running.controller.set_enabled(True)
    assert running.tick().state is State.NO_POSE
    running.pursuer = home
    assert running.tick().moving


def test_stamps_of_zero_are_stale(bench):
    bench.controller.observe_evader(0.0, *bench.evader)
    bench.controller.observe_pursuer(0.0, *bench.pursuer)
    assert_stopped(command := bench.controller.step(bench.now), State.STALE_POSE, "100.00 s old")
    assert not command.covered


@pytest.mark.parametrize("ahead", [0.01, 0.2, 1.0])
@pytest.mark.parametrize("who", ["both", "pursuer"])
def test_stamps_ahead_are_never_covered(bench, who, ahead):
    commands = bench.play(2.0, **{"age" if who == "both" else "": -ahead})
    assert all(not command.covered and "in the future" in command.reason for command in commands)


def test_stamps_ahead_do_not_look_right_to_a_report_that_comes_late(bench):
    bench.controller.set_enabled(False)
    bench.play(0.5, **{"": -0.2})
    poses = bench.controller.readiness(bench.now + 0.21).poses
    assert "in the future" in poses["pursuer"] and not poses["evader"]
    bench.play(1.5)
    assert not any(bench.controller.readiness(bench.now).poses.values())


def test_undated_poses_are_never_covered(bench):
    bench.dated = False
    commands = bench.play(2.0)
    assert all(not command.covered and "no usable stamp" in command.reason for command in commands)


@pytest.mark.parametrize("who", ["evader", "pursuer"])
def test_millimetres_are_named(bench, who):
    x, y, *heading = getattr(bench, who)
    setattr(bench, who, (1000 * x, 1000 * y, *heading))
    assert_stopped(command := bench.tick(), State.BAD_POSE, "millimetres")
    assert command.reason.startswith(who)


def test_readiness_shows_each_thing_that_is_missing_while_disabled(burger_policy):
    bench = Bench(burger_policy, given=False)
    controller, absent = bench.controller, "pose has not arrived"
    controller.set_enabled(False)
    poses = {"evader": f"evader {absent}", "pursuer": f"pursuer {absent}"}
    assert controller.readiness(bench.now) == Readiness("no policy has arrived", poses, None)
    controller.set_policy(burger_policy)
    bench.tick(silent="pursuer")
    assert controller.readiness(bench.now) == Readiness("", poses | {"evader": ""}, None)
    assert bench.tick().state is State.DISABLED
    assert controller.readiness(bench.now) == Readiness("", dict.fromkeys(poses, ""), "")
    assert "old" in controller.readiness(bench.now + 1.0).poses["evader"]
    bench.evader = (-0.55, 0.9, 0.0)
    bench.tick(0.5)
    assert "outside the proved region" in controller.readiness(bench.now).start


def test_readiness_shows_poses_that_could_not_be_covered(bench):
    bench.controller.set_enabled(False)
    bench.dated = False
    bench.tick()
    assert "no usable stamp" in bench.controller.readiness(bench.now).poses["evader"]


def test_readiness_names_every_pursuer(shipped):
    poses = Controller(shipped("pack")).readiness(0.0).poses
    assert list(poses) == ["evader", "pursuer front", "pursuer left", "pursuer rear"]


def test_no_run_begins_unheard_but_one_under_way_goes_on(burger_policy):
    bench = Bench(burger_policy)
    bench.controller.unheard = "nothing listens"
    for _ in range(100):
        assert_stopped(bench.step(), State.NO_LISTENER, "nothing listens")
    bench.controller.unheard = ""
    assert bench.step().moving
    bench.controller.unheard = "nothing listens"
    command = bench.step()
    assert command.moving and command.covered
