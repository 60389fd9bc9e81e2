"""The controller on a robot's legs, in a closed loop."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from adversary import GENES, drive, worst
from bench import Bench

from pe_density_ros.control.command import State
from pe_density_ros.control.controller import Controller
from pe_density_ros.game.geometry import circle
from pe_density_ros.sim.world import Pose, make_world


class Run:
    """An ideal robot, and a pursuer that stands on its start."""

    def __init__(self, policy, heading=0.0):
        self.policy, self.controller = policy, Controller(policy)
        self.world = make_world(
            policy.scenario, Pose(*policy.scenario.evader.start, heading), physics=False
        )
        self.controller.set_enabled(True)

    def play(self, seconds, age=0.0, obeys=True):
        """The commands, until that time is up or the robot has arrived."""
        world, commands = self.world, []
        for _ in range(round(seconds / 0.02)):
            self.controller.observe_evader(world.time - age, *world.evader)
            self.controller.observe_pursuer(world.time - age, *world.pursuer[:2])
            commands.append(self.controller.step(world.time))
            if commands[-1].state is State.ARRIVED:
                break
            world.command_evader(*np.multiply(commands[-1].twist, obeys))
            world.advance(0.02)
        return commands

    def cruise_to(self, room_to_stop):
        """Drive on to a stretch where a stop can be proved, or to one where it cannot."""
        self.play(2.0)
        while (last := self.play(0.1)[-1]).moving:
            (x, y, heading), pursuer = self.world.evader, self.world.pursuer[:2]
            states = [(x + dx, y + dy, *pursuer) for dx, dy in [(0, 0), *0.015 * circle(8)]]
            fits = self.policy.starter(states, braking=True) >= 0
            if last.vx > 0.15 and (fits == room_to_stop).all():
                return x, y, heading
        raise AssertionError("the route has no such stretch")

    def assert_arrives_covered(self):
        commands = self.play(self.policy.report["arrival_bound"])
        assert commands[-1].state is State.ARRIVED and all(c.covered for c in commands)
        assert self.policy.scenario.target.distance(self.world.evader[:2]) < 0


def test_no_loop_within_the_bounds_loses_a_route_with_a_join(corner_policy):
    scenario = corner_policy.scenario
    evader, pursuer = scenario.evader, scenario.pursuer

    def shares(genes):
        controller, commands = Controller(corner_policy), []
        controller.set_enabled(True)

        def step(now, stamp, place, heading):
            controller.observe_evader(stamp, place.real, place.imag, heading)
            controller.observe_pursuer(stamp, *pursuer.start)
            commands.append(controller.step(now))
            return commands[-1].twist[::2] if commands[-1].moving else None

        start = complex(*evader.start) + cmath.rect(evader.start_radius, math.tau * genes[GENES])
        run = list(
            drive(evader.robot, scenario.loop, genes, start, math.tau * genes[GENES + 1], step, 60)
        )
        times, points = (
            np.array([r[0] for r in run]),
            np.array([(r[1].real, r[1].imag) for r in run]),
        )
        assert commands[-1].state is State.ARRIVED and all(c.covered for c in commands)
        assert "stopping to turn" in {c.reason for c in commands}
        assert scenario.target.distance(points[-1]) < 0 < scenario.arena.clearance(points).min()
        reach = pursuer.start_radius + pursuer.max_speed * times + scenario.capture_radius
        return {
            "time": times[-1] / corner_policy.report["arrival_bound"],
            "capture": (reach / np.hypot(*(points - pursuer.start).T)).max(),
        }

    used = worst(shares, extra=2, trials=24)
    assert 0.65 < used["time"] <= 1 and used["capture"] < 1


@pytest.mark.parametrize("heading", [0.0, 2.0, -2.5])
def test_with_time_to_spare_it_turns_to_drive_forwards(burger_policy, heading):
    commands = Run(burger_policy, heading).play(5.0)
    assert commands[0].state is State.TURNING and commands[-1].state is State.DRIVING
    assert min(c.vx for c in commands) == 0 < commands[-1].vx and all(c.covered for c in commands)


def test_with_none_it_drives_backwards(burger_policy):
    scenario, policy = (
        burger_policy.scenario,
        replace(
            burger_policy, certificates=burger_policy.certificates[: len(burger_policy.route())]
        ),
    )
    places = scenario.pursuer.start - np.linspace(0, 0.5, 100)[:, None] * (0, 1)
    proved = policy.may_start(np.c_[np.tile(scenario.evader.start, (100, 1)), places])
    run = Run(policy, 2.2)
    run.world.push(1, Pose(*places[proved][-1]))
    assert run.play(4.0)[-1].vx < 0
    run.assert_arrives_covered()


def test_after_a_late_pose_the_proof_has_to_begin_again(burger_policy):
    run = Run(burger_policy)
    run.play(5.0)
    run.world.advance(0.1)
    after = run.play(1.0)
    assert all(c.state is State.DRIVING for c in after)
    doubtful = int(2 * burger_policy.laws[0].tracking.memory / 0.02) + 1
    assert not any(c.covered for c in after[:doubtful]) and "loop.control_rate" in after[5].reason
    run.assert_arrives_covered()


def test_a_late_pose_in_the_first_turn_leaves_the_launch_uncovered(burger_policy):
    run = Run(burger_policy, 2.0)
    commands = run.play(0.02, age=0.1) + run.play(5.0)
    first = next(c for c in commands if c.covered)
    assert first.vx == pytest.approx(burger_policy.certificates[0].gear.speed)


def test_wheels_that_do_not_turn_are_not_covered_for_long(burger_policy):
    commands = Run(burger_policy, 2.0).play(4.0, obeys=False)
    assert commands[0].covered and not any(c.covered for c in commands[25:])
    assert commands[-1].state is State.MISMATCH and "wheels do not turn" in commands[-1].reason


def test_a_slow_turn_is_not_covered(burger_policy):
    commands = Run(burger_policy, 0.0).play(4.0, obeys=0.5)
    slow = [c for c in commands if "turning more slowly" in c.reason]
    assert commands[0].covered and slow and all(c.turn and not c.covered for c in slow[:-1])


def test_after_a_push_it_stops_and_starts_again_under_the_proof(burger_policy):
    run = Run(burger_policy)
    x, y, heading = run.cruise_to(room_to_stop=True)
    run.world.push(0, Pose(x, y - 0.01, heading - 0.5))
    first = run.play(0.02)[0]
    assert (first.state, first.twist, first.covered) == (State.TURNING, (0, 0, 0), False)
    assert "does not move as commanded" in first.reason and run.play(4.0)[-1].covered
    run.assert_arrives_covered()


def test_a_policy_swapped_in_on_the_move_is_covered_only_once_settled(burger_policy):
    run = Run(burger_policy)
    run.play(6.0)
    run.controller.set_policy(burger_policy.without_proof())
    after = run.play(1.5)
    assert all(c.vx > 0.1 for c in after) and "joining" in after[0].reason
    assert not any(c.covered for c in after[:30])
    run.assert_arrives_covered()


def test_after_a_push_off_a_thin_route_it_stops_and_the_fallback_can_lead_back(house_policy):
    run = Run(house_policy)
    x, y, heading = run.cruise_to(room_to_stop=False)
    for _ in range(4):
        x, y = x - 0.05 * math.sin(heading), y + 0.05 * math.cos(heading)
        run.world.push(0, Pose(x, y, heading))
        run.play(0.02)
    assert not any(command.moving for command in run.play(0.5))
    assert run.play(0.02)[0].state is State.UNPROVED_START
    run.controller.allow_uncertified = True
    assert run.play(0.02)[0].state is State.FALLBACK and run.play(7.0)[-1].covered
    run.assert_arrives_covered()


@pytest.mark.parametrize(
    ("room", "reason"), [(True, "stopping to turn"), (False, "stopping to start again from rest")]
)
def test_after_a_short_halt_it_waits_for_the_wheels_to_stop(house_policy, room, reason):
    run = Run(house_policy)
    run.cruise_to(room_to_stop=room)
    run.controller.set_enabled(False)
    run.play(0.04)
    run.controller.set_enabled(True)
    assert {(c.reason, c.twist, c.covered) for c in run.play(0.2)} == {(reason, (0, 0, 0), room)}
    run.play(0.1)
    run.assert_arrives_covered()


def test_noise_that_shows_a_capture_does_not_stop_a_covered_run(shipped):
    policy = shipped("burger_amcl")
    controller, (x, y) = Controller(policy), policy.scenario.evader.start
    controller.set_enabled(True)
    controller.observe_evader(0.0, x, y, 0.0)
    controller.observe_pursuer(0.0, *policy.scenario.pursuer.start)
    assert controller.step(0.0).covered
    for time, state in ((0.9, State.FALLBACK), (0.95, State.CAPTURED)):
        controller.observe_evader(time, x, y, 0.0)
        controller.observe_pursuer(time, x + 0.18, y + 0.18)
        assert controller.step(time).state is state


def test_the_first_turn_speeds_up_no_faster_than_the_wheels_can(burger_policy):
    bench, robot = Bench(burger_policy, heading=1.5), burger_policy.scenario.evader.robot
    rates = [abs(command.turn) for command in bench.play(1.0)]
    most = robot.turn_acceleration * bench.period + robot.angular_step + 1e-4
    assert max(rates) > 2 * most and max(np.diff([0.0, *rates])) <= most


def test_a_robot_that_turned_too_far_does_not_set_off_as_covered(burger_policy):
    bench, tracking = Bench(burger_policy, heading=1.5), burger_policy.laws[0].tracking
    while bench.step().turn or abs(bench.evader.heading - bench.home.heading) < 0.5:
        assert bench.now < 110.0
    x, y, heading = bench.evader
    bench.evader = (x, y, heading - 2 * (tracking.launch_error + tracking.heading_noise))
    assert not any(command.covered for command in bench.play(0.5) if command.vx)
