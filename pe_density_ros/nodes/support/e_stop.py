"""The `e_stop` topic, and its latch in the nodes that follow a controller."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool, Empty

from pe_density_ros.control.e_stop import EStop
from pe_density_ros.nodes.support.shell import Shell

_DEPTH = 10  # so that a quick release cannot push a press out of the queue
_SURVEY = 0.2  # s
_ECHO = 1.0  # s after a press within which word of one from another node is no news
_ANY = ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE


class EStopInput:
    """Calls `take(pressed)`. It hears `e_stop` in the node's namespace, and `/e_stop` as well.

    A best-effort subscription matches every publisher at once. One is added for each better
    quality of service on offer, so that no message is lost and a latched press is found.

    A short-lived publisher, such as `ros2 topic pub --once`, may reach only the node that it finds
    first. So each node tells the others of a press, which they take as a press and a release.
    """

    def __init__(self, node: Shell, take: Callable[[bool], None]) -> None:
        self._node, self._take = node, take
        self._pressed = dict.fromkeys((node.resolve_topic_name("e_stop"), "/e_stop"), False)
        self._subscribed: set[tuple[str, ReliabilityPolicy, DurabilityPolicy]] = set()
        self._pressed_at = -math.inf
        self._tell = {t: node.create_publisher(Empty, f"{t}/heard", 1) for t in self._pressed}
        for topic in self._pressed:
            node.create_subscription(Empty, f"{topic}/heard", self._hear_of, 1)
        self._survey()
        node.every(_SURVEY, self._survey)

    def _survey(self) -> None:
        for topic in self._pressed:
            offers = [peer.qos_profile for peer in self._node.get_publishers_info_by_topic(topic)]
            for reliability, durability in (_ANY, *((o.reliability, o.durability) for o in offers)):
                if (topic, reliability, durability) not in self._subscribed:
                    self._subscribed.add((topic, reliability, durability))
                    qos = QoSProfile(depth=_DEPTH, reliability=reliability, durability=durability)
                    self._node.create_subscription(Bool, topic, partial(self._hear, topic), qos)

    def _hear(self, topic: str, message: Bool) -> None:
        news = message.data and not self._pressed[topic]
        self._pressed[topic] = message.data
        self._take(any(self._pressed.values()))
        if news:
            self._pressed_at = time.monotonic()
            self._tell[topic].publish(Empty())

    def _hear_of(self, _: Empty) -> None:
        if time.monotonic() - self._pressed_at > _ECHO:
            self._take(True)
            self._take(any(self._pressed.values()))


class Interlock:
    """Says whether the pursuer or the watchdog may move its robots.

    Enabling the evader's controller enables these too: once `e_stop` is released, it is enough
    that what they follow sets off from rest. The same ends an `enabled` that was false at the
    start, since a parameter file for all nodes may say so with only the controller in mind.
    """

    def __init__(self, node: Shell, act: Callable[[], None]) -> None:
        self._node, self._act = node, act
        self._latch, self._off, self._rested = EStop(), False, False
        self._waiting = not node.values["enabled"]
        EStopInput(node, self._on_e_stop)

    @property
    def pressed(self) -> bool:
        return self._latch.pressed

    @property
    def reason(self) -> str:
        """Why not, or ""."""
        return self._latch.reason or ("not enabled" if self._off or self._waiting else "")

    def set_enabled(self, enabled: bool) -> None:
        self._off, self._waiting = not enabled, False
        if enabled:
            self._latch.enable()
        self._act()

    def follow(self, moving: bool) -> None:
        """Take in whether the sender of the commands, or the evader, is under way."""
        if moving and self._rested and not self._off:
            self._latch.enable()
            if self._waiting:
                self._waiting = False
                self._node.show({"enabled": True})
        self._rested = not moving

    def _on_e_stop(self, pressed: bool) -> None:
        self._latch.set(pressed)
        self._act()
