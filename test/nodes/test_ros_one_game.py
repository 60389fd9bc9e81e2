"""A change on the synthesis node reaches every other."""

import json
import math

import pytest

pytest.importorskip("rclpy")
from nav_msgs.msg import Odometry
from ros_checks import SOLVING, position
from ros_probe import moving
from ros_processes import Trap
from std_msgs.msg import String

from pe_density_ros.files import data_path
from pe_density_ros.nodes.support.shell import LATCHED

pytestmark = pytest.mark.ros

BURGER = data_path("config", "burger.yaml")


def test_a_new_target_is_driven_to_and_judged_by_all(processes, probe):
    game = {"scenario_file": BURGER, "pursuer.max_speed": 0.01}
    processes.simulation(game, real_time_factor=3)
    odometry = probe.watch("evader/odom", Odometry)
    outcomes = probe.watch("outcome", String, LATCHED)
    probe.until(lambda: probe.status().get("ready") == "True", "a policy", SOLVING)
    assert "synthesis" in probe.set("sim", "target.center", [0.0, -1.0], succeeds=False)

    def move_the_target(place):
        probe.set("synthesis", "target.center", place)
        for node in ("synthesis", "controller", "pursuer", "sim"):
            probe.until(lambda n=node: probe.get(n, "target.center") == place, f"{node} to follow")

    move_the_target([1.0, -1.0])
    probe.set("controller", "enabled", True)
    probe.until(lambda: odometry and position(odometry[-1])[0] > -1.1, "the robot", SOLVING)
    move_the_target(last := [-0.8, -1.2])  # in mid-run
    probe.set("sim", "real_time_factor", 20)
    assert (
        json.loads(probe.until(lambda: outcomes, "the end", SOLVING)[0].data)["outcome"]
        == "reached"
    )
    assert probe.says(state="arrived")["uncovered_commands"] == "0"
    assert math.dist(position(odometry[-1]), last) < probe.get("sim", "target.radius")


def test_a_policy_for_a_slower_pursuer_is_dropped_before_the_new_one_is_solved(
    processes, probe, robots, tmp_path
):
    trap = Trap(tmp_path)
    processes.node("synthesis", scenario_file=BURGER, prelude=trap.prelude)
    processes.node("controller", enabled=True)
    probe.until(lambda: any(map(moving, robots.commands)), "a start", SOLVING)
    trap.set()
    probe.set("synthesis", "pursuer.max_speed", 0.5)
    status = probe.says("the game has changed", state="outdated")
    assert (status["verdict"], status["ready"]) == ("", "False")
    probe.stops(robots.commands)
    assert probe.get("controller", "pursuer.max_speed") == 0.5
