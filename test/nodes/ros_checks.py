"""Assertions that the launch tests share with the plain multi-process tests."""

import json
import math

from nav_msgs.msg import Odometry
from ros_probe import moving, velocity
from std_msgs.msg import String

from pe_density_ros.nodes.support.shell import LATCHED
from pe_density_ros.policy.file import parse_policy

SOLVING = 600.0  # s to wait for a synthesis on a loaded machine


def position(odometry):
    return odometry.pose.pose.position.x, odometry.pose.pose.position.y


def check_win(probe, scenario):
    """Given the whole simulation with the controller disabled: enable it, and see it win."""
    evader, pursuer = (probe.watch(f"{who}/odom", Odometry) for who in ("evader", "pursuer"))
    commands, chase = probe.watch("evader/cmd_vel"), probe.watch("pursuer/cmd_vel")
    outcomes = probe.watch("outcome", String, LATCHED)
    probe.until(lambda: probe.status().get("verdict") == "certified", "a policy", SOLVING)
    probe.until(lambda: chase, "the pursuer's commands")
    start = len(pursuer)
    probe.until(lambda: len(pursuer) > start + 25, "odometry")
    assert math.dist(position(pursuer[-1]), scenario.pursuer.start) < 1e-3, "a head start"
    assert commands and not any(map(moving, commands))

    probe.set("controller", "enabled", True)
    result = json.loads(probe.until(lambda: outcomes, "the outcome", SOLVING)[0].data)
    assert result["outcome"] == "reached"
    final = probe.says(state="arrived")
    probe.stops(commands)
    assert final["uncovered_commands"] == "0"

    # The referee's word is checked against the odometry itself.
    at = {(m.header.stamp.sec, m.header.stamp.nanosec): position(m) for m in pursuer}
    pairs = [(position(m), at.get((m.header.stamp.sec, m.header.stamp.nanosec))) for m in evader]
    clearance = min(math.dist(e, p) for e, p in pairs if p) - scenario.capture_radius
    assert clearance > 0 and abs(clearance - result["least_clearance"]) < 0.01
    assert scenario.target.distance(position(evader[-1])) < 0
    assert math.dist(position(pursuer[-1]), scenario.pursuer.start) > 0.1
    robot = scenario.evader.robot
    rims = [abs(v) + abs(turn) * robot.track / 2 for v, _, turn in map(velocity, commands)]
    assert 0.5 * robot.wheel_speed < max(rims) <= robot.wheel_speed + 1e-3


def check_stop(probe, commands, cause):
    """Given a robot under way: after `cause()`, its driver is told zero, and nothing else."""
    probe.drives(commands)
    start = len(commands)
    cause()
    probe.until(lambda: len(commands) > start and not moving(commands[-1]), "a zero")

    def stays_zero():
        seen = len(commands)
        probe.spin(0.5)
        return not any(map(moving, commands[seen - 1 :]))

    probe.until(stays_zero, "the last word to be zero")


def start_again(probe, robots, scenario):
    """Carry the evader back to its start, and enable it with a fresh list of commands."""
    probe.set("controller", "enabled", False)
    probe.stops(robots.commands)
    robots.evader.put(scenario.evader.start)
    probe.spin(0.4)
    robots.commands.clear()
    probe.set("controller", "enabled", True)


def check_live_change(probe):
    """Given synthesis and controller: a new value is solved for, and a bad one is refused."""
    policies = probe.watch("policy", String, LATCHED)
    first = parse_policy(probe.until(lambda: policies, "a policy", SOLVING)[0].data)
    probe.until(lambda: probe.status().get("policies_taken") == "1", "the controller to take it")

    assert "capture_radius" in probe.set("synthesis", "capture_radius", -1.0, succeeds=False)
    assert "target" in probe.set("synthesis", "target.center", [9, 0], succeeds=False)
    assert probe.get("synthesis", "capture_radius") == first.scenario.capture_radius
    assert first.scenario.pursuer.max_speed != 0.01

    probe.set("synthesis", "pursuer.max_speed", "1e-2")
    probe.until(lambda: len(policies) == 2, "a second policy", SOLVING)
    second = parse_policy(policies[1].data)
    assert (second.verdict, second.scenario.pursuer.max_speed) == ("certified", 0.01)
    assert second.scenario.target == first.scenario.target
    probe.until(lambda: probe.status().get("policies_taken") == "2", "the controller to take it")
