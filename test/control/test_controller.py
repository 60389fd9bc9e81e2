import gc
import math
import random
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import pytest
from bench import Bench, assert_stopped

from pe_density_ros.control.command import State
from pe_density_ros.control.controller import RESUME_WITHIN, Controller
from pe_density_ros.control.wheels import wheel_command
from pe_density_ros.errors import InputError
from pe_density_ros.policy.law import Law
from pe_density_ros.policy.policy import Policy

UNPROVED = (-0.9, -0.05)  # a pursuer right in front of the evader


@pytest.fixture(scope="module", params=["legs", "version 1"])
def policy(request, released):
    return (
        request.getfixturevalue("burger_policy")
        if request.param == "legs"
        else released("v1_burger")
    )


# test_leg_runs.py has the like for legs, which need a robot that moves.
version_1 = pytest.mark.parametrize("policy", ["version 1"], indirect=True)


@pytest.fixture
def bench(policy):
    return Bench(policy)


@pytest.fixture
def running(bench):
    assert bench.tick().state is State.DRIVING
    return bench


@pytest.fixture(scope="module")
def uncertified(policy):
    return replace(policy, certified_pursuer_speed=policy.certified_pursuer_speed / 2)


@version_1
def test_it_sends_the_policy_through_the_wheels(bench, policy):
    command, robot = bench.tick(), policy.scenario.evader.robot
    state = [bench.home.x + robot.lookahead, bench.home.y, *bench.pursuer]
    assert (command.state, command.covered) == (State.DRIVING, True)
    assert (command.vx, command.turn) == wheel_command(robot, 0.0, *policy.velocity([state])[0])
    assert command.vx != 0 and command.density > 0


def test_it_waits_to_be_enabled_and_for_a_policy_and_poses(policy):
    controller = Controller()
    assert_stopped(controller.step(0.0), State.DISABLED, "not enabled")
    controller.set_enabled(True)
    assert_stopped(controller.step(0.1), State.NO_POLICY, "policy")
    assert controller.set_policy(policy) is None
    assert_stopped(controller.step(0.2), State.NO_POSE, "evader")
    controller.observe_evader(0.2, -1.3, 0.0, 0.0)
    assert_stopped(controller.step(0.3), State.NO_POSE, "pursuer")


def test_disabling_stops_it(running):
    running.controller.set_enabled(False)
    assert_stopped(running.tick(), State.DISABLED, "not enabled")


@pytest.mark.parametrize("who", ["evader", "pursuer"])
class TestPoses:
    def test_stale(self, running, who):
        late = running.tick(0.3, silent=who)
        assert late.moving and not late.covered and f"{who} pose is 0.300 s old" in late.reason
        assert_stopped(running.tick(0.3, silent=who), State.STALE_POSE, who)
        assert running.tick().covered and running.tick().moving

    @pytest.mark.parametrize("bad", [math.nan, math.inf])
    def test_not_finite(self, running, who, bad):
        good = running.show, running.pursuer
        if who == "evader":
            running.show = lambda pose: pose._replace(heading=bad)
        else:
            running.pursuer = (running.pursuer[0], bad)
        assert_stopped(running.tick(), State.BAD_POSE, f"{who} pose is not finite")
        running.show, running.pursuer = good
        assert running.tick().moving

    def test_far_outside(self, bench, who):
        setattr(bench, who, (7.0, *getattr(bench, who)[1:]))
        assert_stopped(bench.tick(1.0), State.BAD_POSE, f"{who} pose (7,")

    def test_teleporting(self, running, who):
        setattr(running, who, (0.0, -1.5, *getattr(running, who)[2:]))
        assert_stopped(running.tick(), State.BAD_POSE, f"{who} pose jumped")
        assert running.tick(0.4).state is not State.BAD_POSE


def test_an_evader_that_was_moved_has_to_start_again(running):
    running.evader = (-0.55, 0.9, 0.0)
    assert_stopped(running.tick(0.2), State.BAD_POSE, "pose jumped")
    assert_stopped(running.tick(0.6), State.UNPROVED_START, "outside the proved region")


def test_stamps_from_the_future(running):
    assert_stopped(running.tick(age=-1e9), State.BAD_POSE, "use_sim_time")
    assert running.tick().moving
    assert_stopped(running.tick(age=-100.0), State.BAD_POSE, "clocks disagree")
    assert running.tick().moving


def test_a_pose_that_was_overtaken_is_ignored(running):
    running.controller.observe_evader(running.now - 0.1, 0.0, 1.5, 0.0)
    assert running.controller.step(running.now + 0.01).state is State.DRIVING


def test_two_odometries_that_both_start_at_zero(bench):
    bench.evader, bench.pursuer = (0.0, 0.0, 0.0), (0.001, 0.0)
    assert_stopped(bench.tick(), State.BAD_POSE, "origin")


def test_capture_is_latched_until_enabled_again(running):
    home = running.pursuer
    assert_stopped(running.glide("pursuer", (-1.1, 0.0), 0.5)[-1], State.CAPTURED, "captured")
    assert_stopped(running.glide("pursuer", home, 0.5)[-1], State.CAPTURED, "captured")
    running.evader = running.home
    running.tick(RESUME_WITHIN + 17)
    running.controller.set_enabled(True)
    assert running.tick().state is State.DRIVING


def test_arrival_needs_the_centre_well_inside_and_is_latched(policy):
    bench, noise = (
        Bench(policy, allow_uncertified=True),
        policy.scenario.loop.pose_noise,
    )
    bench.evader = (0.9 + noise / 2, 0.0, 0.0)
    assert bench.tick().moving
    bench.evader = (0.9 + 2 * noise, 0.0, 0.0)
    assert_stopped(bench.tick(), State.ARRIVED, "arrived")
    assert_stopped(bench.glide("evader", (0.7, 0.0), 0.2)[-1], State.ARRIVED, "arrived")


def test_an_exit_has_to_be_crossed(uncertified):
    scenario = uncertified.scenario
    target = replace(scenario.target, center=(2.0, 0.0), kind="exit")
    bench = Bench(
        replace(uncertified, scenario=replace(scenario, target=target)), allow_uncertified=True
    )
    bench.evader = (1.8, 0.0, 0.0)
    assert bench.glide("evader", (1.99, 0.0), 0.2)[-1].vx > 0
    assert_stopped(bench.glide("evader", (2.03, 0.0), 0.2)[-1], State.ARRIVED, "arrived")


@pytest.mark.parametrize(("jump", "words"), [(-50.0, "jumped back"), (50.0, "jumped on")])
def test_a_clock_that_jumps(running, jump, words):
    running.now += jump
    assert_stopped(running.tick(), State.CLOCK, words)
    assert running.tick(0.5).state is State.DRIVING


def test_a_clock_that_pauses_or_is_not_finite(running):
    controller, now = running.controller, running.now
    assert controller.step(now, now + 0.1).moving
    assert_stopped(controller.step(now, now + 0.6), State.CLOCK, "paused")
    assert_stopped(controller.step(math.nan, now + 0.7), State.CLOCK, "nan")
    assert running.tick().moving


@version_1
def test_a_late_tick_is_reported(running):
    running.now += 0.2
    assert "loop.control_rate" in running.tick().reason
    assert running.tick().covered


def test_a_failure_is_latched(running, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Law, "spare", lambda *_: 1 / 0)
        assert_stopped(running.tick(), State.FAULT, "ZeroDivisionError")
    assert_stopped(running.tick(), State.FAULT, "ZeroDivisionError")
    running.controller.set_enabled(True)
    assert running.tick().moving
    running.controller.fail("the node broke")
    assert_stopped(running.tick(), State.FAULT, "the node broke")


def test_it_does_not_start_unproved_unless_allowed(bench):
    bench.pursuer = UNPROVED
    assert_stopped(bench.tick(), State.UNPROVED_START, "allow_uncertified")
    bench.controller.allow_uncertified = True
    command = bench.tick()
    assert (command.state, command.covered) == (State.FALLBACK, False)
    assert "outside the proved region" in command.reason


@version_1
def test_it_falls_back_mid_run_and_rejoins_the_proof(running):
    home = running.pursuer
    running.pursuer = (-0.75, 0.1)
    assert running.glide("pursuer", UNPROVED, 0.04)[-1].state is State.FALLBACK
    back = running.glide("pursuer", home, 0.04)
    reasons = list(dict.fromkeys(command.reason.split(";")[0] for command in back))
    assert reasons[-2:] == [
        "joining the proved region on the move",
        "following the policy inside the proved region",
    ]
    assert all(command.covered == command.reason.startswith("following") for command in back)


def test_after_a_long_halt_it_has_to_start_again(running):
    running.tick(RESUME_WITHIN + 1, silent="pursuer")
    running.pursuer = (-0.85, 0.1)
    assert running.tick(0.5).state is State.UNPROVED_START


def test_it_notices_a_fast_pursuer(running):
    command = running.glide("pursuer", (-0.55, 0.45), 0.15)[-1]
    assert (command.state, command.covered) == (State.FALLBACK, False)
    assert "faster than the 0.045 m/s" in command.reason


def test_an_uncertified_policy_is_refused_and_the_one_in_use_kept(running, uncertified, policy):
    assert "allow_uncertified" in running.controller.set_policy(uncertified)
    assert running.controller.policy is policy and running.tick().covered
    running.controller.allow_uncertified = True
    assert running.controller.policy is policy


def test_an_uncertified_policy_drives_only_while_allowed(uncertified):
    bench = Bench(uncertified)
    assert_stopped(bench.tick(), State.UNCERTIFIED, "allow_uncertified")
    bench.controller.allow_uncertified = True
    command = bench.tick()
    assert command.moving and not command.covered and "not certified" in command.reason
    bench.controller.allow_uncertified = False
    assert_stopped(bench.tick(), State.UNCERTIFIED, "unknown")


@version_1
def test_a_policy_swapped_in_mid_run_takes_over_without_a_stop(running, policy):
    other = policy.without_proof()
    assert running.controller.set_policy(other) is None and running.controller.policy is other
    first = running.tick()
    assert first.state is State.DRIVING and not first.covered
    assert running.tick(0.6).covered


@version_1
def test_the_certificate_in_use_is_kept(running, monkeypatch):
    kept, steer = [], Policy.steer
    assert len(running.controller.policy.certificates) > 1

    def spy(policy, ex, ey, px, py, keep):
        kept.append(keep)
        return steer(policy, ex, ey, px, py)._replace(index=1)

    monkeypatch.setattr(Policy, "steer", spy)
    running.tick(0.06)
    assert kept == [0, 1, 1]


@version_1
def test_a_change_of_certificate_is_not_covered(running, monkeypatch):
    steer = Policy.steer
    assert running.tick().covered
    monkeypatch.setattr(Policy, "steer", lambda *a, **k: steer(*a, **k)._replace(index=1))
    command = running.tick()
    assert (command.state, command.covered) == (State.DRIVING, False)
    assert "joining" in command.reason and not running.tick(0.2).covered


@pytest.mark.parametrize("timeout", [0, -1.0, math.nan, math.inf])
def test_a_bad_timeout_is_refused(timeout):
    with pytest.raises(InputError, match="pose_timeout"):
        Controller(pose_timeout=timeout)


@pytest.mark.filterwarnings("error")
def test_whatever_it_is_fed_commands_are_finite_and_within_limits(policy):
    bench, rng = Bench(policy, allow_uncertified=True), random.Random(0)
    oddities = [math.nan, math.inf, -1e308, 1e308, 0.0, 5e-324]
    seen = set()
    for _ in range(600):
        x = [rng.choice(oddities) if rng.random() < 0.05 else rng.uniform(-2, 2) for _ in range(5)]
        bench.show, bench.pursuer = lambda _, pose=x[:3]: pose, x[3:]
        bench.now += rng.choice([0.0, 0.0, 0.9, 0.9, 0.9, -3.0])
        bench.controller.set_enabled(True)
        command = bench.tick(0.04)
        assert abs(command.vx) + 0.08 * abs(command.turn) <= 0.20001 and command.reason
        assert command.moving or command.twist == (0.0, 0.0, 0.0)
        seen.add(command.state)
    assert {State.FALLBACK, State.BAD_POSE, State.CAPTURED} <= seen and State.FAULT not in seen


def test_memory_stays_flat(running):
    def held_after(seconds):
        """Into a new run from the start, as a path is traced while it is driven."""
        running.controller.set_enabled(False)
        running.tick(1.0)
        running.evader = running.home
        running.controller.set_enabled(True)
        assert running.tick(seconds).state is State.DRIVING
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        usual = held_after(12.0)
        assert max(held_after(12.0) for _ in range(3)) - usual < 4096
    finally:
        tracemalloc.stop()


def test_it_needs_only_numpy():
    code = (
        "import sys, pe_density_ros.control.controller, pe_density_ros.sim.pursuers;"
        "print(*{'scipy', 'yaml', 'sympy', 'matplotlib', 'mujoco', 'rclpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
