"""Stand-ins for a robot's odometry, AMCL and map_server, over the real tf2_ros."""

import cmath
import math
from types import SimpleNamespace

import tf2_ros
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import OccupancyGrid
from ros_probe import FakeRobot

from pe_density_ros import load_scenario
from pe_density_ros.files import data_path
from pe_density_ros.nodes.support.goals.map_topic import map_message
from pe_density_ros.nodes.support.shell import LATCHED

TRANSFORM_TOLERANCE, SCAN_PERIOD = 1.0, 0.2  # s, as in AMCL
ODOM, ODOM_YAW = complex(0.7, -0.4), 0.9  # where the odom frame lies in the map


def link(parent, child, when, place, yaw):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id = parent
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(int(when * 1e9), 10**9)
    shift, q = message.transform.translation, message.transform.rotation
    shift.x, shift.y, q.z, q.w = place.real, place.imag, math.sin(yaw / 2), math.cos(yaw / 2)
    return message


class LocalisedRobot(FakeRobot):
    """map -> odom comes once a scan while it is `localised`, stamped ahead of time."""

    def __init__(self, probe, position, prefix=""):
        super().__init__(probe, None, position)
        self.localised, self._scanned = True, 0.0
        self._frames = [prefix + name for name in ("odom", "base_footprint", "base_link")]
        self._tf = tf2_ros.TransformBroadcaster(probe.node)
        self._static = tf2_ros.StaticTransformBroadcaster(probe.node)
        self._static.sendTransform(link(*self._frames[1:], 0.0, 0j, 0.0))

    def report(self, when):
        place = (complex(*self.position) - ODOM) * cmath.rect(1.0, -ODOM_YAW)
        self._tf.sendTransform(link(*self._frames[:2], when, place, self.heading - ODOM_YAW))
        if self.localised and when - self._scanned >= SCAN_PERIOD:
            self._scanned, ahead = when, when + TRANSFORM_TOLERANCE
            self._tf.sendTransform(link("map", self._frames[0], ahead, ODOM, ODOM_YAW))


def in_the_house(probe, evader, pursuer, command_topic):
    grid = load_scenario(data_path("config", "house.yaml")).arena.map
    probe.node.create_publisher(OccupancyGrid, "map", LATCHED).publish(map_message(grid, "map"))
    return SimpleNamespace(
        evader=LocalisedRobot(probe, evader).obeys(command_topic),
        pursuer=LocalisedRobot(probe, pursuer, "pursuer/"),
        commands=probe.watch(command_topic),
    )
