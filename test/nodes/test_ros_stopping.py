"""The controller sends zero, and says why, on every way out."""

import math
import signal

import pytest

pytest.importorskip("rclpy")
from ros_checks import check_stop
from ros_probe import FakeClock, FakeRobot, moving, velocity

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGTSTP"])
def test_a_signal_ends_it_with_a_zero(processes, probe, robots, burger_policy_file, name):
    controller = processes.node("controller", policy_file=burger_policy_file, enabled=True)

    def impatiently():
        for _ in range(3):
            controller.signal(getattr(signal, name))

    check_stop(probe, robots.commands, impatiently)
    assert controller.wait() == 0
    assert f"received {name}" in controller.output and "Traceback" not in controller.output


def test_an_exception_ends_it_with_a_zero(processes, probe, robots, burger_policy_file):
    prelude = """
from pe_density_ros.nodes.support.poses import source
heading_of = source.heading_of
source.heading_of = lambda q: 1 / 0 if q.x else heading_of(q)
"""
    controller = processes.node(
        "controller", policy_file=burger_policy_file, enabled=True, prelude=prelude
    )
    check_stop(probe, robots.commands, lambda: setattr(robots.evader, "quaternion", (0.0, 1.0) * 2))
    assert controller.wait() == 1
    assert "stopped: ZeroDivisionError" in controller.output


def test_it_moves_only_while_enabled_and_until_the_game_ends(
    processes, probe, robots, burger_policy_file, burger_scenario
):
    processes.node("controller", policy_file=burger_policy_file)
    probe.says(state="disabled", verdict="certified")
    probe.stops(robots.commands)
    assert not any(map(moving, robots.commands))
    probe.set("controller", "enabled", True)
    check_stop(probe, robots.commands, lambda: probe.set("controller", "enabled", False))

    x, y = burger_scenario.pursuer.start
    for place, state in ((burger_scenario.target.center, "arrived"), ((x - 0.2, y), "captured")):
        robots.evader.put(place)
        probe.spin(0.5)
        probe.set("controller", "enabled", True)
        probe.says(state=state)
        robots.evader.put(burger_scenario.evader.start)
        probe.says(state=state)  # it stays so, wherever the robot is carried
        probe.spin(0.5)
        probe.stops(robots.commands)
        probe.set("controller", "enabled", True)
        check_stop(probe, robots.commands, lambda: probe.set("controller", "enabled", False))


def lose_x(odometry):
    odometry.pose.pose.position.x = math.nan


def test_it_stops_on_each_kind_of_bad_pose_and_goes_on_after(
    processes, probe, robots, burger_policy_file
):
    processes.node("controller", policy_file=burger_policy_file, enabled=True)
    evader, pursuer = robots.evader, robots.pursuer
    for robot, field, value, words in (
        (evader, "silent", True, ["stale_pose", "/evader/odom"]),
        (pursuer, "silent", True, ["stale_pose", "/pursuer/odom"]),
        (evader, "distort", lose_x, ["bad_pose", "not finite", "/evader/odom"]),
        (pursuer, "position", (0, math.inf), ["bad_pose", "not finite", "/pursuer/odom"]),
        (evader, "quaternion", (0.0,) * 4, ["bad_pose", "orientation"]),
        (evader, "quaternion", (0.7, 0.7, 0.0, 0.0), ["bad_pose", "upright"]),
        (pursuer, "position", (1e300, 0), ["bad_pose", "outside the arena"]),
        (pursuer, "frame", "odom", ["bad_pose", "'odom'", "'world'", "pursuer_origin"]),
        (evader, "skew", -30.0, ["clock skew", "behind", "use_sim_time"]),
        (pursuer, "skew", 30.0, ["clock skew", "ahead of", "/pursuer/odom"]),
    ):
        probe.drives(robots.commands)
        before = getattr(robot, field)
        setattr(robot, field, value)
        probe.says(*words)
        probe.stops(robots.commands)
        setattr(robot, field, before)
    probe.drives(robots.commands)
    assert all(math.isfinite(sum(velocity(command))) for command in robots.commands)


def test_it_follows_sim_time_and_stops_when_that_pauses_or_jumps(
    processes, probe, burger_policy_file, burger_scenario
):
    processes.node("controller", policy_file=burger_policy_file, enabled=True, use_sim_time=True)
    commands = probe.watch("evader/cmd_vel")
    probe.says("no time on /clock")
    clock = FakeClock(probe)
    evader = FakeRobot(probe, "evader/odom", burger_scenario.evader.start, clock=clock)
    evader.obeys("evader/cmd_vel")
    FakeRobot(probe, "pursuer/odom", burger_scenario.pursuer.start, clock=clock)
    probe.drives(commands)
    assert 100 <= commands[-1].header.stamp.sec <= clock.seconds

    check_stop(probe, commands, lambda: setattr(clock, "paused", True))
    probe.says("paused", state="clock")
    clock.paused = False
    for jump, word in ((-50.0, "jumped back"), (500.0, "jumped on")):
        probe.drives(commands)
        start = len(commands)
        clock.seconds += jump
        probe.says(word, state="clock")
        probe.until(lambda start=start: not all(map(moving, commands[start:])), "a zero")
    probe.drives(commands)
