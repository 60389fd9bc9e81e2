"""Seconds from a goal's message to the first command that moves, with the nodes as real processes.

    python benchmarks/first_motion.py [--map FILE --start X Y --pursuer X Y --goal X Y ...]

The game is that of config/navigation/turtlebot3.yaml, in the packaged house unless a map is given.
This process is the robot. Each goal is cancelled as soon as it moves, and the next comes after
`--pause` seconds.
"""

from __future__ import annotations

import argparse
import json
import os
import statistics
import tempfile
import time
from collections.abc import Callable

import rclpy
from control import Bench, running
from geometry_msgs.msg import PoseStamped, TwistStamped
from std_msgs.msg import String
from std_srvs.srv import Trigger

from pe_density_ros.files import data_path
from pe_density_ros.nodes.support.processes.domain import private_domain
from pe_density_ros.nodes.support.shell import LATCHED
from pe_density_ros.sim.world import Pose

GOALS = ((6.1, 3.6), (1.2, 3.8), (7.0, 1.3), (4.0, 1.5), (4.5, 4.5), (7.3, 4.6))  # in the house
PATIENCE = 90.0  # s


class Robot(Bench):
    """Stands still, and notes when it is first told to move."""

    def __init__(self, evader: Pose, pursuer: Pose) -> None:
        super().__init__()
        node, self.moved, self.goal_state = self.node, 0.0, ""
        self._goals = node.create_publisher(PoseStamped, "goal_pose", 1)
        self._cancel = node.create_client(Trigger, "cancel_goal")
        node.create_timer(
            0.02, lambda: self.publish(node.get_clock().now().to_msg(), evader, pursuer)
        )
        node.create_subscription(String, "goal_status", self._on_status, LATCHED)
        self.on_command = self._on_command

    def _on_status(self, message: String) -> None:
        self.goal_state = json.loads(message.data)["state"]

    def _on_command(self, _: str, command: TwistStamped) -> None:
        if not self.moved and (command.twist.linear.x or command.twist.angular.z):
            self.moved = time.perf_counter()

    def until(self, done: Callable[[], object]) -> None:
        if not self.wait(done, PATIENCE):
            raise SystemExit(f"nothing happened, and the goal's state is {self.goal_state!r}")

    def seconds_to_move(self, x: float, y: float) -> float:
        goal = PoseStamped()
        goal.pose.position.x, goal.pose.position.y = x, y
        self.moved, sent = 0.0, time.perf_counter()
        self._goals.publish(goal)
        self.until(lambda: self.moved)
        self.until(self._cancel.call_async(Trigger.Request()).done)
        return self.moved - sent


def node(name: str, **parameters: object) -> tuple[str, ...]:
    words = [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
    return "-m", f"pe_density_ros.nodes.{name}_node", "--ros-args", *words


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    place = {"nargs": 2, "type": float, "metavar": ("X", "Y")}
    parser.add_argument("--map", default=data_path("config", "maps", "house.yaml"))
    parser.add_argument("--start", default=(1.0, 1.1), **place)
    parser.add_argument("--pursuer", default=(3.4, 2.65), **place)
    parser.add_argument("--goal", action="append", **place)
    parser.add_argument("--poses", default="amcl", help="the preset of loop.poses")
    parser.add_argument("--pause", type=float, default=5.0)
    args = parser.parse_args()
    game = {"scenario_file": data_path("config", "navigation", "turtlebot3.yaml")}
    game |= {"arena.map": args.map, "loop.poses": args.poses}
    with private_domain() as domain, tempfile.TemporaryDirectory() as folder:
        os.environ.update(domain, ROS_LOG_DIR=folder)
        rclpy.init()
        robot, seconds = Robot(Pose(*args.start), Pose(*args.pursuer)), []
        controller = node("controller", enabled=True, enable_stamped_cmd_vel=True)
        with running(*node("synthesis", **game)), running(*controller):
            robot.until(lambda: robot.goal_state == "idle")
            for goal in args.goal or GOALS:
                robot.wait(lambda: False, args.pause)
                seconds.append(robot.seconds_to_move(*goal))
                print(json.dumps({"goal": goal, "seconds": round(seconds[-1], 2)}), flush=True)
        rclpy.shutdown()
    summary = {"median_seconds": statistics.median(seconds), "most_seconds": max(seconds)}
    print(json.dumps({name: round(value, 2) for name, value in summary.items()}))


if __name__ == "__main__":
    main()
