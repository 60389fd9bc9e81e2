"""Goals on `goal_pose`, with the nodes as separate processes."""

import json
import time
from dataclasses import replace

import pytest

pytest.importorskip("rclpy")
import rclpy
from goal_checks import (
    Goals,
    check_a_goal_in_a_wall,
    check_goal_after_goal,
    check_waiting_for_a_pursuer,
    on_the_floor,
)
from nav_msgs.msg import OccupancyGrid, Odometry
from PIL import Image
from ros_checks import SOLVING, check_stop, position
from ros_probe import moving
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from pe_density_ros import load_scenario
from pe_density_ros.files import data_path
from pe_density_ros.game.occupancy import OCCUPIED
from pe_density_ros.nodes.support.goals.map_topic import map_message
from pe_density_ros.nodes.support.shell import LATCHED

pytestmark = pytest.mark.ros

OPEN = data_path("config", "navigation", "turtlebot3.yaml")
HOUSE = data_path("config", "maps", "house.yaml")
ROOM = {"scenario_file": OPEN, "arena.radius": 2.0, "loop.poses": "mocap"}


def test_goal_follows_goal_from_starts_that_no_file_names(processes, probe):
    processes.simulation(
        {"scenario_file": OPEN, "arena.map": HOUSE},
        controller={"enabled": True},
        synthesis={"use_map_topic": True},
        real_time_factor=4,
        publish_map=True,
        pose_errors="jumps",
        evader_pose=[1.2, 1.4, 2.0],
    )
    goals, odometry = Goals(probe), probe.watch("evader/odom", Odometry)
    check_a_goal_in_a_wall(probe, goals, probe.watch("evader/cmd_vel"))
    check_goal_after_goal(probe, goals, odometry)

    assert probe.call(Trigger, "/reset", Trigger.Request()).success
    probe.until(lambda: position(odometry[-1]) == pytest.approx((1.2, 1.4), abs=0.06), "a reset")


def test_a_goal_waits_until_the_pursuer_moves_away_and_can_be_cancelled(processes, probe):
    processes.node("synthesis", **ROOM)
    processes.node("controller", enabled=True)
    goals, robots = Goals(probe), on_the_floor(probe, (-1.0, 0.3), (1.0, 0.0), "evader/cmd_vel")
    drawings = probe.watch("markers", MarkerArray)
    check_waiting_for_a_pursuer(probe, goals, robots, goal=(1.0, 0.0), away=(0.5, 1.7))
    shown = {"route", "proved_region", "status"}
    probe.until(lambda: shown <= {m.ns for m in drawings[-1].markers}, "the route to be drawn")
    assert any("no proof" in m.text for drawing in drawings for m in drawing.markers)

    def cancel():
        assert probe.call(Trigger, "/cancel_goal", Trigger.Request()).success

    check_stop(probe, robots.commands, cancel)
    goals.reach("cancelled")
    assert not probe.call(Trigger, "/cancel_goal", Trigger.Request()).success


def test_a_controller_that_refused_its_start_sets_off_on_a_goal_while_chased(
    processes, probe, robots
):
    robots.evader.position, robots.pursuer.position = (0.0, 0.6), (0.0, 1.05)
    processes.node("synthesis", scenario_file=data_path("config", "burger.yaml"))
    processes.node("controller", enabled=True)
    probe.until(lambda: probe.status().get("state") == "unproved_start", "a refusal", SOLVING)
    robots.pursuer.position = (0.0, 1.7)
    goals = Goals(probe)
    goals.send((0.0, -0.6), frame="camera")
    assert "'camera'" in goals.reach("refused")

    began = time.time()

    def follow(odometry):  # at nearly its top speed, from now on
        odometry.pose.pose.position.y -= 0.04 * (time.time() - began)

    robots.pursuer.distort = follow
    goals.send((0.0, -0.6), frame="world")
    goals.reach("arrived")
    assert robots.evader.position == pytest.approx((0.0, -0.6), abs=0.4)


def test_a_changed_map_voids_only_a_proof_that_it_touches(processes, probe):
    grid = load_scenario(data_path("config", "house.yaml")).arena.map
    publisher = probe.node.create_publisher(OccupancyGrid, "map", LATCHED)

    def publish_with_a_box(x, y):
        cells = grid.cells.copy()
        i, j = (int((v - low) / grid.resolution) for v, low in zip((x, y), grid.origin))
        cells[i - 2 : i + 2, j - 2 : j + 2] = OCCUPIED
        publisher.publish(map_message(replace(grid, cells=cells), "world"))

    processes.node("synthesis", scenario_file=OPEN, use_map_topic=True, **{"loop.poses": "mocap"})
    processes.node("controller")
    goals = Goals(probe)
    on_the_floor(probe, (1.0, 1.1), (7.0, 2.0), "evader/cmd_vel")
    goals.send((4.0, 1.1))
    probe.until(lambda: "no map has arrived" in goals.latest["message"], "the reason")
    publisher.publish(map_message(grid, "world"))
    probe.until(lambda: probe.status().get("ready") == "True", "a proof", SOLVING)

    publish_with_a_box(4.5, 4.5)
    probe.spin(2.0)
    assert probe.says(ready="True")["policies_taken"] == "1"
    publish_with_a_box(2.0, 1.1)
    probe.says("the game has changed", ready="False")
    probe.until(lambda: probe.status().get("policies_taken") == "2", "a way round", SOLVING)


def test_it_leaves_the_robot_to_a_running_bt_navigator(processes, probe, robots):
    navigator = rclpy.create_node("bt_navigator", context=probe.context)
    processes.node("synthesis", **ROOM)
    processes.node("controller", enabled=True)
    probe.says("/bt_navigator runs", name="synthesis")
    probe.says("/bt_navigator runs")
    goals = Goals(probe)
    goals.send((0.0, -1.0))
    assert "bt_navigator" in goals.reach("refused")
    sent = len(robots.commands)
    probe.spin(0.5)
    assert len(robots.commands) == sent and not any(map(moving, robots.commands))

    navigator.destroy_node()
    probe.until(lambda: "bt_navigator" not in probe.status("synthesis")["message"], "it to go")
    goals.send((-1.0, -1.0))
    goals.reach("driving")


@pytest.mark.parametrize(
    ("node", "module", "parameters"),
    [
        ("controller", "tf2_ros", {"evader_frame": "base_link"}),
        ("synthesis", "nav2_msgs", {"navigate_to_pose": True}),
    ],
)
def test_asking_for_what_is_not_installed_is_a_clear_error(processes, node, module, parameters):
    process = processes.node(node, prelude=f"sys.modules[{module!r}] = None", **parameters)
    assert process.wait() == 2
    assert f"{min(parameters)} needs {module}" in process.output
    assert "Traceback" not in process.output


def test_the_demo_tours_two_goals_and_writes_an_animation(processes, tmp_path):
    goals = ("--goal", -0.6, -1.0, "--goal", 0.6, -1.2, "--real-time-factor", 20)
    demo = processes.python("-m", "pe_density_ros", "demo", *goals, "-o", tmp_path, "--json")
    assert demo.popen.wait(2 * SOLVING) == 0
    result = json.loads(demo.output[demo.output.rindex("\n{") :])
    assert result["won"] and result["covered"] and result["least_clearance"] > 0
    assert (tmp_path / "demo.log").read_text().count("outcome: reached") == 2
    with Image.open(result["animation"]) as animation:
        assert animation.n_frames > 20
