"""Velocity commands in and out, as Twist or TwistStamped."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from pe_density_ros.nodes.declarations import STAMPED
from pe_density_ros.nodes.shell import NEWEST, WARN, Shell

Velocity = tuple[float, float, float]
"""linear.x and linear.y in m/s, and angular.z in rad/s."""

ZERO: Velocity = (0.0, 0.0, 0.0)


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


class _Port:
    """One end of a command topic, which warns when the other end has the other type."""

    def __init__(self, node: Shell, topic: str, peers: Callable[[str], list[Any]]) -> None:
        self.topic = node.resolve_topic_name(topic)
        self.warning = ""
        self._node = node
        self._stamped = node.values[STAMPED.name]
        self._type = TwistStamped if self._stamped else Twist
        self._peers = peers

    def check_peers(self) -> None:
        """Update `warning`. ROS itself says nothing when the types differ."""
        ours = f"geometry_msgs/msg/{self._type.__name__}"
        other = f"geometry_msgs/msg/{'Twist' if self._stamped else 'TwistStamped'}"
        names = [peer.node_name for peer in self._peers(self.topic) if peer.topic_type == other]
        warning = ""
        if names:
            warning = (
                f"{self.topic} is {ours} here but {other} at node {min(names)}, so no command "
                f"passes; restart with {STAMPED.name}:={str(not self._stamped).lower()}"
            )
        if warning and warning != self.warning:
            self._node.log(WARN, warning)
        self.warning = warning


class CommandOutput(_Port):
    """Reliable, which a TurtleBot3 needs, and one deep, so that old commands are not resent."""

    def __init__(self, node: Shell, topic: str) -> None:
        super().__init__(node, topic, node.get_subscriptions_info_by_topic)
        self._publisher = node.create_publisher(self._type, topic, 1)
        self._clock = node.get_clock()
        self._message = self._type()
        self._twist = self._message.twist if self._stamped else self._message

    def send(self, vx: float, vy: float, turn: float) -> None:
        """Publish, stamped by the node's clock. Anything non-finite goes out as zero."""
        if not math.isfinite(vx + vy + turn):
            vx, vy, turn = ZERO
        twist = self._twist
        twist.linear.x, twist.linear.y, twist.angular.z = float(vx), float(vy), float(turn)
        if self._stamped:
            stamp = self._message.header.stamp
            stamp.sec, stamp.nanosec = divmod(self._clock.now().nanoseconds, 10**9)
        self._publisher.publish(self._message)

    def stop(self, *others: CommandOutput) -> None:
        """The last word, here and on the `others` at once.

        Repeated, as a best-effort subscriber may miss any one message.
        """
        outputs = self, *others
        for _ in range(5):
            for output in outputs:
                output.send(*ZERO)
            time.sleep(0.02)
        deadline = time.monotonic() + 0.3
        for output in outputs:
            left = max(deadline - time.monotonic(), 0.0)
            output._publisher.wait_for_all_acked(Duration(seconds=left))


class CommandInput(_Port):
    """Calls `take(velocity, stamp)`: None for a non-finite velocity, or for no stamp."""

    def __init__(
        self, node: Shell, topic: str, take: Callable[[Velocity | None, float | None], None]
    ) -> None:
        super().__init__(node, topic, node.get_publishers_info_by_topic)
        self._take = take
        node.create_subscription(self._type, topic, self._on_message, NEWEST)

    def _on_message(self, message: Any) -> None:
        twist = message.twist if self._stamped else message
        linear, angular = twist.linear, twist.angular
        velocity = (linear.x, linear.y, angular.z)
        finite = math.isfinite(sum(velocity) + linear.z + angular.x + angular.y)
        stamp = seconds(message.header.stamp) if self._stamped else 0.0
        self._take(velocity if finite else None, stamp or None)
