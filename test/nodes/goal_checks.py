"""Assertions on goals, which the launch tests share with the plain multi-process tests."""

import json
import math
from types import SimpleNamespace

from geometry_msgs.msg import PoseStamped
from ros_checks import SOLVING, position
from ros_probe import FakeRobot, moving
from std_msgs.msg import String

from pe_density_ros.nodes.support.shell import LATCHED

# In the packaged house.
WALL, BEDROOM, KITCHEN, HALL = (3.5, 3.0), (7.0, 1.3), (4.0, 1.5), (1.8, 1.2)


def goal_pose(place, frame):
    pose = PoseStamped()
    pose.header.frame_id = frame
    pose.pose.position.x, pose.pose.position.y = map(float, place)
    return pose


class Goals:
    """Clicks goals as RViz does, and follows `goal_status`."""

    def __init__(self, probe):
        self._probe, self._since = probe, 0
        self._publisher = probe.node.create_publisher(PoseStamped, "goal_pose", 1)
        self._heard = probe.watch("goal_status", String, LATCHED)

    @property
    def latest(self):
        return json.loads(self._heard[-1].data)

    def send(self, place, frame=""):
        """A click is lost if the node has yet to discover us, so it is repeated until answered."""
        self._probe.until(lambda: self._heard or self._probe.statuses.get("synthesis"), "the node")
        self._since = len(self._heard)
        name = "({:.2f}, {:.2f})".format(*place)
        timer = self._probe.node.create_timer(5.0, lambda: self._click(place, frame))
        self._click(place, frame)
        self._probe.until(
            lambda: any(frame or name in m.data for m in self._heard[self._since :]), "an answer"
        )
        timer.cancel()

    def _click(self, place, frame):
        self._publisher.publish(goal_pose(place, frame))

    def reach(self, *states):
        """Wait for the latest goal to have been in one of these states, and give the message."""

        def found():
            statuses = (json.loads(message.data) for message in self._heard[self._since :])
            return next((s["message"] for s in statuses if s["state"] in states), None)

        return self._probe.until(found, f"the goal to be {states}", SOLVING)


def on_the_floor(probe, evader, pursuer, command_topic):
    return SimpleNamespace(
        evader=FakeRobot(probe, "evader/odom", evader).obeys(command_topic),
        pursuer=FakeRobot(probe, "pursuer/odom", pursuer),
        commands=probe.watch(command_topic),
    )


def check_a_goal_in_a_wall(probe, goals, commands):
    probe.says("waiting for a goal", evader_pose="ok", pursuer_pose="ok")
    goals.send(WALL)
    assert "wall" in goals.reach("refused")
    probe.says("wall")
    probe.stops(commands)
    assert not any(map(moving, commands))


def check_goal_after_goal(probe, goals, odometry):
    """Given an enabled robot in the house's hall: a goal, another in mid-run, and then a third."""
    start = position(probe.until(lambda: odometry, "odometry")[-1])
    goals.send(BEDROOM)
    goals.reach("driving")
    probe.until(lambda: math.dist(position(odometry[-1]), start) > 0.4, "some progress")
    for place in (KITCHEN, HALL):
        goals.send(place)
        goals.reach("driving")
        goals.reach("arrived")
        assert probe.says(state="arrived")["uncovered_commands"] == "0"
        assert math.dist(position(odometry[-1]), place) < probe.get("sim", "target.radius") + 0.05


def check_waiting_for_a_pursuer(probe, goals, robots, goal, away):
    """Given an enabled robot, and a pursuer on the goal."""
    probe.says("waiting for a goal", evader_pose="ok", pursuer_pose="ok")
    goals.send(goal)
    assert "pursuer" in goals.reach("no_proof", "lost")
    probe.says("tried again")
    probe.spin(1.0)
    assert robots.commands and not any(map(moving, robots.commands))
    robots.pursuer.position = away
    goals.reach("driving")
    assert probe.says(state="driving")["verdict"] == "certified"
