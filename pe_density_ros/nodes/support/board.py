"""Sends and receives `messages`, each as a std_msgs/String."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from pe_density_ros.errors import InputError
from pe_density_ros.messages import Message
from pe_density_ros.moved import forward_names
from pe_density_ros.nodes.support.shell import LATCHED, WARN, Shell

_Kind = TypeVar("_Kind", bound=Message)
_OF_TWO = QoSProfile(depth=2, durability=DurabilityPolicy.TRANSIENT_LOCAL)  # publishers


def poster(node: Shell, kind: type[_Kind], topic: str = "") -> Callable[[_Kind], None]:
    publisher = node.create_publisher(String, topic or kind.TOPIC, LATCHED if kind.LATCHED else 1)
    return lambda message: publisher.publish(String(data=message.to_json()))


def listen(
    node: Shell,
    kind: type[_Kind],
    take: Callable[[_Kind], None],
    topic: str = "",
    qos: QoSProfile | None = None,
) -> None:
    """A message that is malformed, or for which `take` raises InputError, is logged and left."""
    topic = topic or kind.TOPIC

    def on_message(message: String) -> None:
        try:
            take(kind.from_json(message.data))
        except InputError as error:
            node.log_once(("ignored", topic), WARN, f"ignored a message on {topic}: {error}")

    node.create_subscription(String, topic, on_message, qos or (_OF_TWO if kind.LATCHED else 1))


forward_names(__name__)
