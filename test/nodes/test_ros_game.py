"""The simulator, the pursuer, and whole games as separate processes."""

import json
import math
import os
import signal
import sys
from dataclasses import replace
from itertools import pairwise

import pytest

pytest.importorskip("rclpy")
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from ros_checks import SOLVING, check_stop, check_win, position
from ros_probe import moving, velocity
from ros_processes import alive, children_of
from std_msgs.msg import String

from pe_density_ros import InputError
from pe_density_ros.files import data_path
from pe_density_ros.nodes.support.commands import seconds
from pe_density_ros.nodes.support.demo import run_demo
from pe_density_ros.nodes.support.shell import LATCHED
from pe_density_ros.sim.pursuers import NAMES

pytestmark = pytest.mark.ros

BURGER = data_path("config", "burger.yaml")


def test_the_evader_wins_with_every_command_covered(
    processes, probe, burger_policy, burger_policy_file
):
    shared = {"policy_file": burger_policy_file, "use_sim_time": True, "pose_timeout": 60}
    processes.node("controller", **shared)
    processes.node("pursuer", strategy="guard", **shared)
    processes.node(
        "sim",
        policy_file=burger_policy_file,
        real_time_factor=20,
        lockstep=True,
        lockstep_timeout=60,
    )
    check_win(probe, burger_policy.scenario)


def test_it_wins_with_poses_that_are_late_and_jump(processes, probe, shipped, tmp_path):
    shipped("burger_amcl").save(file := tmp_path / "amcl.json")
    shared = {"policy_file": file, "use_sim_time": True, "pose_timeout": 60}
    processes.node("controller", **shared)
    processes.node("pursuer", **shared)
    odometry, outcomes = (
        probe.watch("evader/odom", Odometry),
        probe.watch("outcome", String, LATCHED),
    )
    processes.node(
        "sim",
        policy_file=file,
        pose_errors="jumps",
        real_time_factor=20,
        lockstep=True,
        lockstep_timeout=60,
    )
    # The whole game can take less real time than the probe needs to discover the simulator.
    probe.until(lambda: odometry and probe.status().get("verdict"), "odometry and a policy")
    commands = probe.watch("evader/cmd_vel")
    probe.stops(commands)
    probe.set("controller", "enabled", True)
    probe.until(lambda: outcomes, "the outcome")
    assert json.loads(outcomes[0].data)["outcome"] == "reached"
    assert probe.says(state="arrived")["uncovered_commands"] == "0"
    probe.stops(commands)
    driven = [seconds(command.header.stamp) for command in commands if moving(command)]
    poses = [(seconds(message.header.stamp), position(message)) for message in odometry]
    steps = [
        math.dist(here, there)
        for (before, here), (after, there) in pairwise(poses)
        if driven[0] < before < driven[-1] and after - before < 0.06  # a lost message is no jump
    ]
    assert max(steps) > 0.06


def test_lockstep_waits_for_an_answer_but_not_for_ever(processes, probe):
    sim = processes.node(
        "sim",
        "--params-file",
        BURGER,
        real_time_factor=100,
        lockstep_timeout=600,
        evader_pose=[-1, 0, 0],
    )
    odometry, command = probe.watch("evader/odom", Odometry), TwistStamped()
    command.twist.linear.x = 0.159
    publisher = probe.node.create_publisher(TwistStamped, "evader/cmd_vel", 1)

    def answer():
        if odometry:
            command.header.stamp = odometry[-1].header.stamp
            publisher.publish(command)

    timer = probe.node.create_timer(0.005, answer)
    probe.until(lambda: odometry and position(odometry[-1])[0] > -0.9, "the robot to move")
    timer.cancel()
    probe.spin(1.0)
    assert seconds(odometry[-1].header.stamp) - seconds(command.header.stamp) < 0.021
    assert odometry[-1].twist.twist.linear.x == pytest.approx(0.15, abs=0.003)  # truncated

    outcomes = probe.watch("outcome", String, LATCHED)
    probe.set("sim", "lockstep_timeout", 0.1)
    probe.until(lambda: outcomes, "the game to go on")  # a Burger keeps its last command
    assert "going on without it" in sim.output
    assert json.loads(outcomes[0].data)["outcome"] == "reached"


def test_point_players_take_world_frame_twists(processes, probe):
    scenario = data_path("config", "paper_middle.yaml")
    plain = {"scenario_file": scenario, "enable_stamped_cmd_vel": False}
    processes.node("sim", real_time_factor=50, wait_for_evader=False, **plain)
    processes.node("pursuer", strategy="tail", use_sim_time=True, **plain)
    pursuer, commands = probe.watch("pursuer/odom", Odometry), probe.watch("pursuer/cmd_vel", Twist)
    probe.until(lambda: pursuer and position(pursuer[-1])[1] < 1.98, "the pursuer to close in")
    assert position(pursuer[-1])[0] == pytest.approx(-2.0)
    command = probe.until(lambda: next(filter(moving, commands), None), "a command")
    assert velocity(command) == pytest.approx((0.0, -0.01, 0.0))


def test_the_pursuer_waits_plays_each_strategy_and_stops(processes, probe, robots):
    node = processes.node("pursuer", scenario_file=BURGER, wait_for_evader=True)
    commands = probe.watch("pursuer/cmd_vel")
    probe.says("waiting for the evader", name="pursuer")
    assert not any(map(moving, commands))
    publisher, go = probe.node.create_publisher(TwistStamped, "evader/cmd_vel", 1), TwistStamped()
    go.twist.linear.x = 0.1
    probe.node.create_timer(0.05, lambda: publisher.publish(go))

    first = {}
    for name in NAMES:
        probe.set("pursuer", "strategy", name)
        probe.says(f"pursuing: {name}", name="pursuer")
        probe.drives(commands)
        first[name] = velocity(commands[-1])
        assert abs(first[name][0]) <= 0.045 + 1e-6 and math.isfinite(first[name][2])
    assert first["tail"] != first["guard"]
    assert "intercept" in probe.set("pursuer", "strategy", "lurk", succeeds=False)

    check_stop(probe, commands, lambda: setattr(robots.evader, "silent", True))
    robots.evader.silent = False
    check_stop(probe, commands, lambda: node.signal(signal.SIGINT))
    assert node.wait() == 0


def test_the_demo_solves_plays_and_draws(processes, tmp_path):
    folder = tmp_path / "a folder: with #signs"
    flags = ("--output", folder, "--json", "--real-time-factor", 20)
    demo = processes.python("-m", "pe_density_ros", "demo", *flags)
    assert demo.popen.wait(2 * SOLVING) == 0
    result = json.loads(demo.output[demo.output.rindex("\n{") :])
    assert (result["verdict"], result["outcome"], result["covered"]) == (
        "certified",
        "reached",
        True,
    )
    assert result["least_clearance"] > 0
    assert (folder / "demo.png").read_bytes().startswith(b"\x89PNG")
    log = (folder / "demo.log").read_text()
    assert "took the policy from /policy" in log and "Traceback" not in log


def test_the_demo_does_not_play_without_a_proof_or_without_ros(
    burger_policy, tmp_path, monkeypatch
):
    replace(burger_policy, certified_pursuer_speed=None).save(file := tmp_path / "unproved.json")
    result = run_demo(policy_file=file, output_dir=tmp_path)
    assert (result.verdict, result.outcome, result.won) == ("unknown", "not played", False)
    assert "--allow-uncertified" in result.summary()

    monkeypatch.setitem(sys.modules, "rclpy", None)
    with pytest.raises(InputError, match="needs ROS 2"):
        run_demo(output_dir=tmp_path)


@pytest.mark.parametrize("victim", ["demo", "node"])
def test_the_demo_leaves_no_process_behind(processes, probe, burger_policy_file, victim):
    demo = processes.python(
        *("-m", "pe_density_ros", "demo", "--policy", burger_policy_file, "--real-time-factor", 0.1)
    )
    nodes = probe.until(lambda: len(found := children_of(demo.pid)) == 3 and found, "three nodes")
    os.kill(demo.pid if victim == "demo" else min(nodes), signal.SIGKILL)
    probe.until(lambda: not alive(nodes), "the nodes to end", timeout=60)
    assert demo.wait() != 0
    assert victim == "demo" or ("node failed" in demo.output and "Traceback" not in demo.output)
