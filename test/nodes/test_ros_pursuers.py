"""Named pursuers, with the nodes as separate processes."""

import json
import math

import pytest

pytest.importorskip("rclpy")
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from ros_checks import SOLVING, position, start_again
from ros_probe import FakeRobot
from std_msgs.msg import String

from pe_density_ros.files import data_path
from pe_density_ros.nodes.support.shell import LATCHED
from pe_density_ros.policy.file import parse_policy

pytestmark = pytest.mark.ros

PACK = data_path("config", "pack.yaml")


def test_the_evader_wins_against_three(processes, probe):
    shared = {"use_sim_time": True, "pose_timeout": 60}
    game = ["--params-file", PACK, "-p", "target.center:=[-0.5,-1.0]"]  # nearer, to save time
    game += ["-p", "loop.control_rate:=20", "-p", "pursuers.rear.max_speed:=0.1"]
    outcomes, policies = (probe.watch(topic, String, LATCHED) for topic in ("outcome", "policy"))
    processes.node("synthesis", *game)
    processes.node("controller", *game, **shared)
    processes.node("pursuer", *game, **shared)
    processes.node(
        "sim",
        *game,
        real_time_factor=50,
        lockstep=True,
        lockstep_timeout=60,
        wait_for_pursuer=True,
    )
    probe.until(lambda: policies, "a policy", SOLVING)
    assert probe.get("synthesis", "pursuers.rear.max_speed") == 0.1
    assert probe.get("synthesis", "pursuers.left.start") == [0.5, 2.2]
    refusal = probe.set("synthesis", "pursuers.left.speed", 0.01, succeeds=False)
    assert "pursuers.left.max_speed" in refusal
    probe.set("synthesis", "pursuers.left.max_speed", "7.5e-2")
    scenario = parse_policy(probe.until(lambda: policies[1:], "another", SOLVING)[0].data).scenario
    assert [pursuer.max_speed for pursuer in scenario.pursuers] == [0.05, 0.075, 0.1]

    probe.until(lambda: probe.status().get("policies_taken") == "2", "the controller to take it")
    probe.set("controller", "enabled", True)
    result = json.loads(probe.until(lambda: outcomes, "the outcome", SOLVING)[0].data)
    assert result["outcome"] == "reached" and result["least_clearance"] > 0
    assert probe.says(state="arrived")["uncovered_commands"] == "0"
    for pursuer in scenario.pursuers:
        odometry = probe.watch(f"{pursuer.name}/odom", Odometry)
        probe.until(odometry.copy, "odometry")
        assert math.dist(position(odometry[-1]), pursuer.start) > 0.1


def test_the_controller_follows_its_policy_s_pursuers_and_names_a_silent_one(
    processes, probe, robots, shipped, burger_policy_file, tmp_path
):
    shipped("pack").save(file := tmp_path / "pack.json")
    scenario = shipped("pack").scenario
    front, left, rear = scenario.pursuers
    FakeRobot(probe, "front/odom", front.start, kind=PoseStamped)
    quiet = FakeRobot(probe, "left/odom", left.start)
    FakeRobot(probe, "rear/odom", (0.0, 0.0)).frame = "rear_odom"
    given = {"pose_types.front": "pose_stamped", "origins.rear": [*rear.start, 0.0]}
    robots.evader.position = scenario.evader.start
    processes.node("controller", enabled=True, policy_file=file, **given)
    probe.drives(robots.commands)

    quiet.silent = True
    probe.says("pursuer left", "/left/odom", state="stale_pose")
    probe.stops(robots.commands)
    quiet.silent = False
    probe.drives(robots.commands)

    probe.set("controller", "policy_file", str(burger_policy_file))
    probe.says("origins.rear applies to no pursuer", "/pursuer/odom", state="bad_pose")
    probe.stops(robots.commands)
    assert not probe.node.count_subscribers("left/odom")
    probe.set("controller", "origins.rear", "")
    start_again(probe, robots, shipped("burger").scenario)
    probe.drives(robots.commands)
