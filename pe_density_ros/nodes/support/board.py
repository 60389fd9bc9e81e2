"""Sends and receives `bulletins`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from pe_density_ros.errors import InputError
from pe_density_ros.nodes.support.bulletins import Bulletin, EvaderState, Statement
from pe_density_ros.nodes.support.shell import LATCHED, WARN, Shell

_Kind = TypeVar("_Kind", bound=Bulletin)
_OF_TWO = QoSProfile(depth=2, durability=DurabilityPolicy.TRANSIENT_LOCAL)  # publishers


def poster(node: Shell, kind: type[_Kind]) -> Callable[[_Kind], None]:
    # The evader's state is a sign of life, so an old one must not reach a node that joins later.
    publisher = node.create_publisher(String, kind.TOPIC, 1 if kind is EvaderState else LATCHED)
    return lambda bulletin: publisher.publish(String(data=bulletin.to_json()))


def listen(node: Shell, kind: type[_Kind], take: Callable[[_Kind], None]) -> None:
    """A message that is malformed, or for which `take` raises InputError, is logged and left."""
    said = [""]

    def on_message(message: String) -> None:
        try:
            take(kind.from_json(message.data))
        except InputError as error:
            if said[0] != (warning := f"ignored a message on {kind.TOPIC}: {error}"):
                said[0] = warning
                node.log(WARN, warning)

    node.create_subscription(String, kind.TOPIC, on_message, 1 if kind is EvaderState else _OF_TWO)


def follow_game(node: Shell, take: Callable[[Statement], None]) -> None:
    """Pass on each statement of the game, but none of the controller's against a synthesis node."""
    heard_synthesis = [False]

    def on_statement(statement: Statement) -> None:
        heard_synthesis[0] |= statement.by_synthesis
        overruled = heard_synthesis[0] and node.publishers_of(Statement.TOPIC)[1:]
        if statement.by_synthesis or not overruled:
            take(statement)

    listen(node, Statement, on_statement)
