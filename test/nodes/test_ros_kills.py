"""Any one process is killed in mid-run. The robot stops or stays safe, and the status is true."""

import math
import os
import signal
from dataclasses import replace

import pytest

pytest.importorskip("rclpy")
from goal_checks import Goals, on_the_floor
from nav_msgs.msg import OccupancyGrid
from ros_checks import SOLVING
from ros_probe import moving
from ros_processes import Trap, children_of

from pe_density_ros import load_scenario
from pe_density_ros.files import data_path
from pe_density_ros.game.occupancy import OCCUPIED
from pe_density_ros.nodes.support.goals.map_topic import map_message
from pe_density_ros.nodes.support.shell import LATCHED

pytestmark = pytest.mark.ros

OPEN = data_path("config", "navigation", "turtlebot3.yaml")
START, GOAL = (1.0, 1.1), (4.0, 1.1)


class House:
    """A robot behind a watchdog, with the packaged house on the map topic."""

    def __init__(self, processes, probe, prelude="", **controller):
        self.probe, self._grid = probe, load_scenario("house").arena.map
        self._map = probe.node.create_publisher(OccupancyGrid, "map", LATCHED)
        self._map.publish(map_message(self._grid, "world"))
        game = {"scenario_file": OPEN, "use_map_topic": True, "loop.poses": "mocap"}
        self.synthesis = processes.node("synthesis", prelude=prelude, **game)
        behind = "-r", "evader/cmd_vel:=cmd_vel_in"
        self.controller = processes.node("controller", *behind, enabled=True, **controller)
        self.watchdog = processes.node("watchdog")
        self.goals, self.robots = Goals(probe), on_the_floor(probe, START, (7.0, 2.0), "cmd_vel")
        probe.says("waiting for a goal", evader_pose="ok", pursuer_pose="ok")

    def set_off(self):
        self.goals.send(GOAL)
        self.probe.until(lambda: math.dist(self.robots.evader.position, START) > 0.1, "it", SOLVING)
        return self

    def put_a_box(self, x, y):
        grid, cells = self._grid, self._grid.cells.copy()
        i, j = (int((v - low) / grid.resolution) for v, low in zip((x, y), grid.origin))
        cells[i - 2 : i + 2, j - 2 : j + 2] = OCCUPIED
        self._map.publish(map_message(replace(grid, cells=cells), "world"))

    def goal_becomes(self, state):
        self.probe.until(lambda: self.goals.latest["state"] == state, f"the goal to be {state}")
        return self.goals.latest["message"]


def test_without_the_synthesis_node_the_controller_still_stops_for_a_box(processes, probe):
    house = House(processes, probe).set_off()
    house.synthesis.signal(signal.SIGKILL)
    probe.drives(house.robots.commands)
    house.put_a_box(2.4, 1.1)
    probe.says("a new obstacle", state="map_changed")
    probe.stops(house.robots.commands)
    assert house.robots.evader.position[0] < 2.1


def test_without_the_controller_the_robot_stops_and_the_goal_waits(processes, probe):
    house = House(processes, probe).set_off()
    house.controller.signal(signal.SIGKILL)
    probe.stops(house.robots.commands)
    assert "no word from the controller" in house.goal_becomes("waiting")


def test_without_the_watchdog_the_controller_stops_the_robot_itself(processes, probe):
    house = House(processes, probe).set_off()
    house.watchdog.signal(signal.SIGKILL)
    probe.says("/watchdog has fallen silent", state="no_listener")
    probe.stops(house.robots.commands)
    assert "fallen silent" in house.goal_becomes("proved")
    processes.node("watchdog")  # as the launch files would
    probe.drives(house.robots.commands)
    house.goal_becomes("driving")


def test_a_solver_that_is_killed_twice_is_tried_again(processes, probe, tmp_path):
    trap = Trap(tmp_path)
    house, killed = House(processes, probe, trap.prelude), set()
    trap.set()
    for pid in children_of(house.synthesis.pid):  # the one that stands by
        os.kill(pid, signal.SIGKILL)
        killed.add(pid)
    house.goals.send(GOAL)
    for last in (False, True):
        house.goal_becomes("solving")
        (pid,) = probe.until(lambda: children_of(house.synthesis.pid) - killed, "a solver")
        if last:
            trap.clear()
        os.kill(pid, signal.SIGKILL)
        killed.add(pid)
        assert "died" in house.goal_becomes("no_proof")
    probe.drives(house.robots.commands)


def test_a_check_that_times_out_is_reported_and_tried_again(processes, probe):
    house = House(processes, probe, check_timeout=0.01)
    house.goals.send(GOAL)
    assert "check_timeout" in house.goals.reach("no_proof")
    assert not any(map(moving, house.robots.commands))
    probe.set("controller", "check_timeout", 120)
    probe.drives(house.robots.commands)


def test_a_goal_with_no_proof_does_not_flood_the_logs(processes, probe):
    house = House(processes, probe)
    house.robots.pursuer.position = GOAL
    house.goals.send(GOAL)
    house.goals.reach("lost", "no_proof")
    probe.until(lambda: probe.status().get("policies_refused") == "1", "a policy", SOLVING)
    lines = len((house.synthesis.output + house.controller.output).splitlines())
    for tries in range(2, 6):
        house.robots.pursuer.position = (GOAL[0] + 0.07 * (tries % 2 == 0), GOAL[1])
        probe.until(lambda n=tries: int(probe.status()["policies_refused"]) >= n, "a try", SOLVING)
    assert len((house.synthesis.output + house.controller.output).splitlines()) <= lines + 3
