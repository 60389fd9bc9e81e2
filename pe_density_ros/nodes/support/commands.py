"""Velocity commands in and out, as Twist or TwistStamped."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.time import Time

from pe_density_ros.nodes.support.declarations import STAMPED
from pe_density_ros.nodes.support.shell import NEWEST, WARN, Shell

Velocity = tuple[float, float, float]
"""linear.x and linear.y in m/s, and angular.z in rad/s."""

ZERO: Velocity = (0.0, 0.0, 0.0)
_LAST_WORD = 1.0  # s of zeros, after which a robot that Nav2 can drive too is left to it


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def stamp_at(time: float) -> Any:
    return Time(nanoseconds=max(round(time * 1e9), 0)).to_msg()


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
        """Update `warning`."""
        warning = "; ".join(filter(None, self._warnings(self._peers(self.topic))))
        if warning and warning != self.warning:
            self._node.log(WARN, warning)
        self.warning = warning

    def _warnings(self, peers: list[Any]) -> list[str]:
        """ROS itself says nothing when the types differ."""
        ours = f"geometry_msgs/msg/{self._type.__name__}"
        other = f"geometry_msgs/msg/{'Twist' if self._stamped else 'TwistStamped'}"
        if not (names := [peer.node_name for peer in peers if peer.topic_type == other]):
            return []
        return [
            f"{self.topic} is {ours} here but {other} at node {min(names)}, so no command "
            f"passes; restart with {STAMPED.name}:={str(not self._stamped).lower()}"
        ]


class CommandOutput(_Port):
    """Reliable, which a TurtleBot3 needs, and one deep, so that old commands are not resent.

    Beside a bt_navigator it falls silent when stopped, unless it `insists`: its zeros would fight
    Nav2's commands. `listeners` are the nodes that can hear it, and `watchdogs` the full names of
    those that only pass it on.
    """

    def __init__(self, node: Shell, topic: str) -> None:
        super().__init__(node, topic, node.get_subscriptions_info_by_topic)
        self._publisher = node.create_publisher(self._type, topic, 1)
        self._clock = node.get_clock()
        self._message = self._type()
        self._twist = self._message.twist if self._stamped else self._message
        self.listeners: list[str] = []
        self.watchdogs: set[str] = set()
        self.insists = False
        self._navigator, self._moved_at = "", -math.inf

    def _warnings(self, peers: list[Any]) -> list[str]:
        node = self._node
        self._navigator = node.navigator()
        hearing = [peer for peer in peers if peer.topic_type.endswith(f"/{self._type.__name__}")]
        relays = (peer for peer in hearing if peer.node_name == "watchdog")
        self.watchdogs = {f"{peer.node_namespace.rstrip('/')}/watchdog" for peer in relays}
        # Our pursuer node listens only to learn when the evader sets off.
        self.listeners = sorted({peer.node_name for peer in hearing} - {"pursuer"})
        senders = Counter(peer.node_name for peer in node.get_publishers_info_by_topic(self.topic))
        rivals = ", ".join(sorted(senders - Counter([node.get_name()])))
        return [
            *super()._warnings(peers),
            rivals and f"{self.topic} has another publisher: {rivals}",
            self._navigator and f"{self._navigator} runs, so no zeros are sent while stopped",
        ]

    def send(self, vx: float, vy: float, turn: float) -> None:
        """Publish, stamped by the node's clock. Anything non-finite goes out as zero."""
        if not math.isfinite(vx + vy + turn):
            vx, vy, turn = ZERO
        if vx or vy or turn:
            self._moved_at = time.monotonic()
        elif (
            self._navigator and not self.insists and time.monotonic() - self._moved_at > _LAST_WORD
        ):
            return
        twist = self._twist
        twist.linear.x, twist.linear.y, twist.angular.z = float(vx), float(vy), float(turn)
        if self._stamped:
            stamp = self._message.header.stamp
            stamp.sec, stamp.nanosec = divmod(self._clock.now().nanoseconds, 10**9)
        self._publisher.publish(self._message)

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)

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
        self._subscription = node.create_subscription(self._type, topic, self._on_message, NEWEST)

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)

    def _on_message(self, message: Any) -> None:
        twist = message.twist if self._stamped else message
        linear, angular = twist.linear, twist.angular
        velocity = (linear.x, linear.y, angular.z)
        finite = math.isfinite(sum(velocity) + linear.z + angular.x + angular.y)
        stamp = seconds(message.header.stamp) if self._stamped else 0.0
        self._take(velocity if finite else None, stamp or None)
