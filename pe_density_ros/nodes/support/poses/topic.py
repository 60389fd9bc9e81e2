"""A robot's poses from its `odom` topic, in any of four message types."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry

from pe_density_ros.nodes.support.commands import seconds
from pe_density_ros.nodes.support.declarations import robot_parameter
from pe_density_ros.nodes.support.poses.source import Observer, PoseSource
from pe_density_ros.nodes.support.shell import NEWEST, OK, Shell

_NESTED = attrgetter("pose.pose.position", "pose.pose.orientation")
_TYPES = {
    "odometry": (Odometry, _NESTED),
    "pose_stamped": (PoseStamped, attrgetter("pose.position", "pose.orientation")),
    "pose_with_covariance_stamped": (PoseWithCovarianceStamped, _NESTED),
    "transform_stamped": (
        TransformStamped,
        attrgetter("transform.translation", "transform.rotation"),
    ),
}
_NAMES = {
    name: f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
    for name, (kind, _) in _TYPES.items()
}


class PoseTopic(PoseSource):
    def __init__(self, node: Shell, robot: str, observer: Observer, named: bool) -> None:
        super().__init__(node, robot, observer, named)
        self._topic = node.resolve_topic_name(f"{robot}/odom")
        self._publishers: set[str] = set()
        kind = node.values.get(robot_parameter(robot, "pose_type", named), "auto")
        self._auto = kind == "auto"
        self._type = "odometry" if self._auto else kind
        self._subscription = self._subscribe()

    def explain(self, briefly: bool = False) -> str:
        if not self._publishers:
            return f"nothing publishes {self._topic}"
        if (expected := _NAMES[self._type]) not in self._publishers:
            return f"{self._topic} carries {min(self._publishers)}, not {expected}"
        if briefly and self.rejected:
            return f"from {self._topic}"
        return f"{self._topic}: {self.problem}" if self.problem else f"topic {self._topic}"

    def check_peers(self) -> None:
        """Note who publishes, and follow their message type if ours is `auto`."""
        self._publishers = {
            peer.topic_type for peer in self._node.publishers_of(f"{self.robot}/odom")
        }
        usable = [kind for kind, name in _NAMES.items() if name in self._publishers]
        if self._subscription is None:
            self._subscription = self._subscribe()
        elif self._auto and usable and self._type not in usable:
            # DDS frees the topic's old type only once the executor lets go: subscribe next time.
            self._node.destroy_subscription(self._subscription)
            self._subscription, self._type = None, usable[0]
            self._node.log(OK, f"{self._topic} carries {_NAMES[self._type]}")

    def close(self) -> None:
        super().close()
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)

    def _subscribe(self) -> Any:
        kind, parts = _TYPES[self._type]

        def on_message(message: Any) -> None:
            self.take(message.header.frame_id, seconds(message.header.stamp), *parts(message))

        return self._node.create_subscription(kind, f"{self.robot}/odom", on_message, NEWEST)
