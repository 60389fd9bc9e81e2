"""The motion that the poses show is held against the commands: faults stop it, and nothing else."""

import cmath
import math

import numpy as np
import pytest
from adversary import GENES, drive
from bench import Bench, assert_stopped
from faults import FAULTS, FREEZE, SLIGHT_FAULTS, heading, jump, sparse, suffer, wheels

from pe_density_ros.control.command import STILL, State
from pe_density_ros.control.controller import Controller
from pe_density_ros.sim.sensing import POSE_ERRORS

MOST_TRAVEL = 0.3  # m, with motion capture
MOST_TRAVEL_AMCL = 0.6  # m, as docs/motion-check.md states for the plain faults
PLAIN = ("frozen pose", "heading off by 180°", "heading off by 90°", "wheels do not turn")
ASKEW = 1.0  # rad: a first heading from which the robot has to turn
from_start_and_mid_run = pytest.mark.parametrize("after", [0.0, 0.5], ids=["start", "mid-run"])


def heal(bench):
    bench.show = bench.obey = lambda same: same


@from_start_and_mid_run
@pytest.mark.parametrize(("seed", "fault"), enumerate(FAULTS))
def test_each_fault_is_named_soon_and_latched(burger_policy, seed, fault, after):
    bench = Bench(burger_policy, ASKEW, POSE_ERRORS[seed % len(POSE_ERRORS)], seed)
    outcome = suffer(bench, *FAULTS[fault], after)
    last = outcome.commands[-1]
    assert outcome.named and not last.covered, last
    assert outcome.travelled <= MOST_TRAVEL and outcome.commanded <= MOST_TRAVEL
    heal(bench)
    assert set(bench.play(1.0)) == {last}


@pytest.mark.parametrize("fault", SLIGHT_FAULTS)
def test_a_slight_fault_is_named_or_does_no_harm(burger_policy, fault):
    bench = Bench(burger_policy, ASKEW, "noise", lag=False)
    outcome = suffer(bench, *SLIGHT_FAULTS[fault], after=0.3)
    assert outcome.named or burger_policy.scenario.target.distance(bench.evader[:2]) < 0


@from_start_and_mid_run
@pytest.mark.parametrize("fault", PLAIN)
def test_rough_poses_take_longer(shipped, fault, after):
    outcome = suffer(Bench(shipped("burger_amcl"), ASKEW, "jumps"), *FAULTS[fault], after)
    assert outcome.named and max(outcome.travelled, outcome.commanded) <= MOST_TRAVEL_AMCL


@pytest.mark.parametrize("fault", ["frozen pose", "wheels do not turn", "half speed"])
def test_a_point_is_checked_too(point_policy, fault):
    outcome = suffer(Bench(point_policy, errors="noise"), *FAULTS[fault], after=0.2)
    assert outcome.named and max(outcome.travelled, outcome.commanded) <= MOST_TRAVEL


def test_only_enabling_clears_a_mismatch(burger_policy):
    bench = Bench(burger_policy)
    suffer(bench, wheels(0, 0))
    heal(bench)
    bench.controller.set_policy(burger_policy.without_proof())
    bench.controller.allow_uncertified = True
    assert_stopped(bench.tick(), State.MISMATCH, "wheels do not turn")
    bench.controller.set_enabled(True)
    assert all(command.moving and command.covered for command in bench.play(2.0))


def test_enabling_all_the_time_hides_no_fault(burger_policy):
    bench = Bench(burger_policy)
    FREEZE(bench)
    while (command := bench.step()).moving and bench.travelled < MOST_TRAVEL:
        bench.controller.set_enabled(True)
    assert_stopped(command, State.MISMATCH, "frozen")


@pytest.mark.parametrize(
    ("fault", "first", "then"),
    [(heading(180), State.MISMATCH, State.MISMATCH), (jump(0.12), State.BAD_POSE, State.DRIVING)],
    ids=["a flip is latched", "a stray position is dropped"],
)
def test_a_single_wrong_pose(burger_policy, fault, first, then):
    bench = Bench(burger_policy)
    bench.play(2.0)
    fault(bench)
    assert_stopped(bench.step(), first, "jumped")
    heal(bench)
    assert bench.tick(3.0).state is then


def test_a_robot_that_is_a_little_slow_drives_on_uncovered(burger_policy):
    bench = Bench(burger_policy)
    wheels(0.97, 0.97)(bench)
    commands = bench.play(6.0)
    assert all(command.moving for command in commands)
    assert not commands[-1].covered and "does not move as commanded" in commands[-1].reason


def test_a_robot_that_has_left_its_path_is_not_covered(burger_policy):
    """A turn that the delay could hide is no mismatch, but it is out of the proved cone."""
    bench = Bench(burger_policy)
    assert bench.tick(3.0).covered
    tracking = burger_policy.laws[0].tracking
    x, y, facing = bench.evader
    bench.evader = x, y, facing + 1.5 * (tracking.gear.cone + tracking.heading_noise)
    command = bench.step()
    assert command.moving and not command.covered and "left its path" in command.reason
    assert bench.tick(5.0).covered


def test_with_the_check_off_nothing_is_covered(burger_policy):
    bench = Bench(burger_policy, check_motion=False)
    commands = suffer(bench, wheels(0, 0), seconds=2.0).commands
    assert all(command.moving and not command.covered for command in commands)


def test_it_may_be_carried_while_it_waits(burger_policy):
    bench = Bench(burger_policy)
    bench.play(1.0)
    bench.controller.state_game({})
    bench.play(0.5)
    bench.evader = bench.home
    bench.play(0.5)
    bench.controller.state_game(None)
    assert all(command.moving and command.covered for command in bench.play(2.0))


@pytest.mark.parametrize("gap", [0.08, 0.4, 0.7])
def test_rare_poses_are_no_mismatch(burger_policy, gap):
    bench = Bench(burger_policy, ASKEW, "noise")
    outcome = suffer(bench, sparse(heal, 0.0, gap), seconds=8.0)
    assert State.MISMATCH not in {command.state for command in outcome.commands}
    assert sum(command.twist != STILL for command in outcome.commands) > 20


def test_an_evader_that_drifts_is_stopped_only_by_a_fault(released):
    bench = Bench(released("v1_van_der_pol"), allow_uncertified=True)
    commands = bench.play(0.5)
    assert all(command.moving and "as commanded" not in command.reason for command in commands)
    assert suffer(bench, *FAULTS["frozen pose"]).named


@pytest.mark.parametrize("seed", range(6))
def test_no_loop_within_the_bounds_is_stopped_or_doubted(shipped, seed):
    """Among these are rims with no lag at all, and errors that flip from one pose to the next."""
    policy = shipped("burger_amcl" if seed % 2 else "burger")
    scenario, controller, commands = policy.scenario, Controller(policy), []
    controller.set_enabled(True)

    def step(now, stamp, place, facing):
        controller.observe_evader(stamp, place.real, place.imag, facing)
        controller.observe_pursuer(stamp, *scenario.pursuer.start)
        commands.append(controller.step(now))
        return commands[-1].twist[::2] if commands[-1].moving else None

    genes, evader = np.random.default_rng(seed).random(GENES + 1), scenario.evader
    start = complex(*evader.start) + cmath.rect(evader.start_radius, seed)
    list(drive(evader.robot, scenario.loop, genes, start, math.tau * genes[GENES], step, 100))
    assert commands[-1].state is State.ARRIVED and all(command.covered for command in commands)
