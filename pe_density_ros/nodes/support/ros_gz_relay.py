"""Carries the lines of `sim.gazebo.world` to and from Gazebo through ros_gz_bridge.

It runs as a process, with the world's name and then the robots' as arguments. The bridge has a ROS
domain of its own, so that its true poses and its clock reach no other node.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
import time
from functools import partial
from typing import Any

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from ros_gz_interfaces.msg import Contacts
from ros_gz_interfaces.srv import ControlWorld

from pe_density_ros.nodes.support.commands import seconds
from pe_density_ros.nodes.support.processes.domain import private_domain
from pe_density_ros.sim.gazebo.installation import parameter_bridge

_PATIENCE = 120.0  # s for the bridge to start, and for Gazebo to load
_POLL = 0.05  # s
_ASK_AGAIN = 2.0  # s: the bridge drops a request that comes before Gazebo's service is there


def bridge_arguments(world: str, robots: list[str]) -> list[str]:
    return [
        f"/world/{world}/control@ros_gz_interfaces/srv/ControlWorld",
        f"/{robots[0]}/contacts@ros_gz_interfaces/msg/Contacts[gz.msgs.Contacts",
        *(f"/{robot}/odom@nav_msgs/msg/Odometry[gz.msgs.Odometry" for robot in robots),
        *(f"/{robot}/cmd_vel@geometry_msgs/msg/Twist]gz.msgs.Twist" for robot in robots),
    ]


class Relay:
    def __init__(self, world: str, robots: list[str]) -> None:
        self.node = node = rclpy.create_node("relay")
        self._control = node.create_client(ControlWorld, f"/world/{world}/control")
        self._drives = [node.create_publisher(Twist, f"/{robot}/cmd_vel", 1) for robot in robots]
        for number, robot in enumerate(robots):
            node.create_subscription(Odometry, f"/{robot}/odom", partial(_say_pose, number), 1)
        node.create_subscription(Contacts, f"/{robots[0]}/contacts", _say_contacts, 10)

    def connect(self) -> bool:
        """Wait until the bridge takes the commands, and Gazebo answers a request to stay paused."""
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            heard = all(drive.get_subscription_count() for drive in self._drives)
            if heard and self._control.service_is_ready():
                answered = threading.Event()
                self._step(0).add_done_callback(lambda _, event=answered: event.set())
                if answered.wait(_ASK_AGAIN):
                    return True
            time.sleep(_POLL)
        return False

    def obey(self, line: str) -> None:
        verb, *words = line.split()
        if verb == "step":
            self._step(int(words[0]))
            return
        twist = Twist()
        twist.linear.x, twist.angular.z = float(words[1]), float(words[2])
        self._drives[int(words[0])].publish(twist)

    def _step(self, count: int) -> Any:
        request = ControlWorld.Request()
        request.world_control.pause, request.world_control.multi_step = True, count
        return self._control.call_async(request)


def _say_pose(robot: int, odometry: Any) -> None:
    place, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
    twist = odometry.twist.twist
    values = (place.x, place.y, turn.w, turn.x, turn.y, turn.z, twist.linear.x, twist.linear.y)
    print("pose", robot, seconds(odometry.header.stamp), *values, twist.angular.z, flush=True)


def _say_contacts(message: Any) -> None:
    for contact in message.contacts:
        for collision in (contact.collision1, contact.collision2):
            print("contact", collision.name, flush=True)


def _end_with(bridge: subprocess.Popen[bytes], closing: threading.Event) -> None:
    """Without the bridge no pose comes, and the main thread would wait for its input."""
    status = bridge.wait()
    if not closing.is_set():
        print(f"parameter_bridge has ended with status {status}", file=sys.stderr, flush=True)
        os._exit(1)


def main(world: str, *robots: str) -> int:
    with private_domain() as domain:
        os.environ.update(domain)
        command = [str(parameter_bridge()), *bridge_arguments(world, list(robots))]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr) as bridge:
            closing = threading.Event()
            threading.Thread(target=_end_with, args=(bridge, closing), daemon=True).start()
            rclpy.init()
            relay, executor = Relay(world, list(robots)), SingleThreadedExecutor()
            executor.add_node(relay.node)
            threading.Thread(target=executor.spin, daemon=True).start()
            try:
                if not relay.connect():
                    return 1
                print("ready", flush=True)
                for line in sys.stdin:
                    relay.obey(line)
                return 0
            finally:
                closing.set()
                bridge.terminate()
                executor.shutdown()
                rclpy.shutdown()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
