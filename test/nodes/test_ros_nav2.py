"""TF and the action. Without the real tf2_ros and nav2_msgs, each test skips."""

import cmath
import math
import time

import pytest

pytest.importorskip("rclpy")
from action_msgs.msg import GoalStatus
from goal_checks import HALL, KITCHEN, WALL, Goals, goal_pose
from rclpy.action import ActionClient
from ros_checks import SOLVING, check_stop

from pe_density_ros.files import data_path

pytestmark = pytest.mark.ros

OPEN = data_path("config", "navigation", "turtlebot3.yaml")
START, FAR = (1.0, 1.1), (7.0, 5.0)


@pytest.fixture
def house(processes, probe):
    pytest.importorskip("tf2_ros")
    from fake_nav2 import in_the_house

    processes.node("synthesis", scenario_file=OPEN, use_map_topic=True)
    frames = {"evader_frame": "base_link", "pursuer_frame": "pursuer/base_link"}
    processes.node("controller", enabled=True, **frames)
    return in_the_house(probe, START, FAR, "evader/cmd_vel")


def test_it_drives_by_tf_and_names_a_link_that_is_missing_or_old(probe, house):
    from fake_nav2 import ODOM, ODOM_YAW

    house.evader.localised = False
    probe.says("no link from 'map' to 'odom'", "initial pose")
    house.evader.localised = True
    probe.says(evader_pose="ok", pursuer_pose="ok")

    goals = Goals(probe)
    goals.send(KITCHEN, frame="attic")
    assert "'attic'" in goals.reach("refused")
    in_odom = (complex(*KITCHEN) - ODOM) * cmath.rect(1.0, -ODOM_YAW)
    goals.send((in_odom.real, in_odom.imag), frame="odom")
    goals.reach("driving")
    assert probe.get("controller", "target.center") == pytest.approx(KITCHEN, abs=1e-3)

    for robot, field, value, link in (
        (house.evader, "localised", False, "map -> odom"),
        (house.pursuer, "silent", True, "pursuer/odom"),
    ):
        check_stop(probe, house.commands, lambda r=robot, f=field, v=value: setattr(r, f, v))
        probe.says(link)
        setattr(robot, field, not value)
    goals.reach("arrived")
    assert math.dist(house.evader.position, KITCHEN) < 0.35


def test_a_simulators_stamps_under_a_wall_clock_name_use_sim_time(processes, probe):
    pytest.importorskip("tf2_ros")
    from fake_nav2 import LocalisedRobot

    LocalisedRobot(probe, START).skew = 12.0 - time.time()
    processes.node("controller", evader_frame="base_link")
    assert "use_sim_time" in probe.says("another clock")["evader_pose"]


class Navigator:
    def __init__(self, probe):
        self._probe, self.feedback = probe, []
        self._kind = pytest.importorskip("nav2_msgs.action").NavigateToPose
        self._client = ActionClient(probe.node, self._kind, "navigate_to_pose")
        probe.until(self._client.server_is_ready, "the action")

    def go(self, place):
        request = self._kind.Goal(pose=goal_pose(place, "map"))
        sent = self._client.send_goal_async(request, lambda m: self.feedback.append(m.feedback))
        self._probe.until(sent.done, "the goal to be accepted")
        return sent.result()

    def result(self, handle):
        """The status, and the error code where this distribution has one."""
        self._probe.until((done := handle.get_result_async()).done, "a result", SOLVING)
        return done.result().status, getattr(done.result().result, "error_code", None)


def test_the_action_gives_feedback_and_tells_its_endings_apart(probe, house):
    navigator = Navigator(probe)
    from pe_density_ros.navigation.goal import Stage
    from pe_density_ros.nodes.support.goals.navigation import ERROR_CODES

    def aborted(stage):
        return [(GoalStatus.STATUS_ABORTED, code) for code in (ERROR_CODES[stage], None)]

    probe.says("waiting for a goal", evader_pose="ok", pursuer_pose="ok")
    assert navigator.result(navigator.go(WALL)) in aborted(Stage.REFUSED)

    first = navigator.go(KITCHEN)
    probe.until(lambda: probe.status()["state"] == "driving", "a start", SOLVING)
    second = navigator.go((4.5, 1.0))
    assert navigator.result(first) in aborted(Stage.REPLACED)
    probe.stops(house.commands)
    check_stop(probe, house.commands, second.cancel_goal_async)
    assert navigator.result(second)[0] == GoalStatus.STATUS_CANCELED

    navigator.feedback.clear()
    goal = HALL[0] + 0.6, HALL[1]
    assert navigator.result(navigator.go(goal))[0] == GoalStatus.STATUS_SUCCEEDED
    assert math.dist(house.evader.position, goal) < 0.35
    under_way = [f for f in navigator.feedback if f.estimated_time_remaining.nanosec]
    assert under_way[0].distance_remaining > under_way[-1].distance_remaining + 0.2
    here = under_way[-1].current_pose
    assert here.header.frame_id == "map"
    assert math.dist((here.pose.position.x, here.pose.position.y), house.evader.position) < 0.2

    probe.set("synthesis", "goal_patience", 1.0)
    probe.set("synthesis", "target.radius", 0.2)  # which a pursuer can cover
    house.pursuer.position = (7.0, 1.3)
    probe.spin(1.0)
    assert navigator.result(navigator.go((7.0, 1.3))) in aborted(Stage.LOST)
    house.pursuer.silent = True
    probe.spin(1.5)
    navigator.feedback.clear()
    assert navigator.result(navigator.go(KITCHEN)) in aborted(Stage.NO_PROOF)
    last = navigator.feedback[-1]  # with no usable poses, it has the last that there were
    place = last.current_pose.pose.position.x, last.current_pose.pose.position.y
    assert math.dist(place, house.evader.position) < 0.1
    assert last.distance_remaining == pytest.approx(math.dist(place, KITCHEN), abs=1e-3)
