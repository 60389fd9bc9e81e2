"""One simulated robot's topics."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry

from pe_density_ros.nodes.support.commands import ZERO, CommandInput, Velocity, stamp_at
from pe_density_ros.nodes.support.poses.quaternions import set_heading
from pe_density_ros.nodes.support.shell import Shell
from pe_density_ros.sim.pose import Pose

AHEAD = 0.5  # s by which AMCL dates its link ahead on a TurtleBot3
SCAN_PERIOD = 0.2  # s between two such links


class SimRobot:
    """Its `odom` frame, as on a real robot, is where it stood when it was switched on."""

    def __init__(
        self,
        node: Shell,
        name: str,
        home: Pose,
        clock: Callable[[], float],
        on_command: Callable[[], None],
    ) -> None:
        self.name = name
        self.command = ZERO
        self.driven = False  # someone sends commands, and has not since timed out
        self.answered = False  # since the latest pose
        self.fresh = False  # the command has yet to reach the world
        self.first_heard = math.inf
        self._node, self._home, self._clock, self._on_command = node, home, clock, on_command
        self.input = CommandInput(node, f"{name}/cmd_vel", self._take)
        self._publisher = node.create_publisher(Odometry, f"{name}/odom", 10)
        self._odometry = Odometry(child_frame_id=f"{name}/base_footprint")
        self._odometry.header.frame_id = node.values["world_frame"] or "world"

    def close(self) -> None:
        self.input.close()
        self._node.destroy_publisher(self._publisher)

    def _take(self, velocity: Velocity | None, stamp: float | None) -> None:
        self.command, self.driven, self.fresh = velocity or ZERO, True, True
        self.first_heard = min(self.first_heard, time.monotonic())
        self.answered = stamp is None or stamp > self._clock() - 1e-6
        self._on_command()

    def publish(self, stamp: Time, pose: Pose, velocity: Velocity) -> None:
        self._odometry.header.stamp = stamp
        where, twist = self._odometry.pose.pose, self._odometry.twist.twist
        where.position.x, where.position.y = float(pose.x), float(pose.y)
        set_heading(where.orientation, pose.heading)
        twist.linear.x, twist.linear.y, twist.angular.z = map(float, velocity)
        self._publisher.publish(self._odometry)

    def localiser_link(self) -> Any:
        stamp = stamp_at(self._clock() + AHEAD)
        return _link(self._odometry.header.frame_id, f"{self.name}/odom", stamp, self._home)

    def odometry_link(self, stamp: Time, pose: Pose) -> Any:
        x, y, heading = self._home
        cos, sin, dx, dy = math.cos(heading), math.sin(heading), pose.x - x, pose.y - y
        moved = Pose(cos * dx + sin * dy, cos * dy - sin * dx, pose.heading - heading)
        return _link(f"{self.name}/odom", self._odometry.child_frame_id, stamp, moved)


def _link(parent: str, child: str, stamp: Time, pose: Pose) -> Any:
    link = TransformStamped(child_frame_id=child)
    link.header.frame_id, link.header.stamp = parent, stamp
    link.transform.translation.x, link.transform.translation.y = float(pose.x), float(pose.y)
    set_heading(link.transform.rotation, pose.heading)
    return link
