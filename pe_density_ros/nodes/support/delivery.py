"""Whether commands would reach the robot. One that sets off unheard looks like a faulty robot.

Each end of a topic discovers the other in its own time, which on a lossy link can be seconds apart.
So a watchdog is asked for its own word.
"""

from __future__ import annotations

import time
from dataclasses import dataclass

from pe_density_ros.messages import Message
from pe_density_ros.nodes.support import board
from pe_density_ros.nodes.support.commands import ZERO, CommandOutput
from pe_density_ros.nodes.support.shell import NEWEST, Shell, is_topic

BEAT = 0.05  # s between two heartbeats, and between two calls of `tend`
_MISSED = 10  # beats in a row, after which a watchdog counts as dead
_PATIENCE = 10.0  # s with no heartbeat at all, after which a node called watchdog is not ours
_UNNAMED = "_NODE_NAME_UNKNOWN_"  # a subscription is discovered before the name of its node
_NAME_PATIENCE = 3.0  # s, after which it has none, as with a driver that speaks plain DDS


@dataclass(frozen=True)
class Heartbeat(Message):
    """A watchdog's sign of life. Its topic lies below that of the commands which it hears."""

    TOPIC = "watchdog"
    LATCHED = False

    name: str = ""  # the node's full name
    hears: bool = False  # commands are coming in
    heard: bool = False  # something listens to what it passes on
    output: str = ""  # the topic on which it does so


class Delivery:
    """A dead watchdog leaves its robot driving, so this then sends the zeros in its place."""

    def __init__(self, node: Shell, output: CommandOutput) -> None:
        self._node, self._output = node, output
        self._beats: dict[str, Heartbeat] = {}
        self._missed: dict[str, int] = {}  # counted in calls, so that our own stall is none
        self._stand_ins: dict[str, CommandOutput] = {}
        self._first_seen: dict[str, float] = {}
        self._all_named_at = time.monotonic()
        board.listen(node, Heartbeat, self._on_beat, f"{output.topic}/{Heartbeat.TOPIC}", NEWEST)

    @property
    def cut_off(self) -> str:
        """Why the link to the robot is known to be broken, or ""."""
        return next((f"{name} has fallen silent" for name in sorted(self._stand_ins)), "")

    @property
    def fault(self) -> str:
        """Why commands may not reach the robot, or ""."""
        output = self._output
        if not output.listeners:
            return f"nothing listens on {output.topic}"
        if _UNNAMED in output.listeners and time.monotonic() - self._all_named_at < _NAME_PATIENCE:
            return f"a listener on {output.topic} has yet to give its name, and may be a watchdog"
        for name in sorted(output.watchdogs):
            beat = self._beats.get(name)
            if not beat and time.monotonic() - self._first_seen[name] > _PATIENCE:
                continue
            if not (beat and beat.hears):
                return f"{name} has yet to report that it hears {output.topic}"
            if not beat.heard:
                return f"nothing listens to {name}"
        return self.cut_off

    def tend(self) -> None:
        """Call it every `BEAT` seconds of real time."""
        for name, beat in self._beats.items():
            self._missed[name] += 1
            if self._missed[name] > _MISSED and name not in self._stand_ins:
                self._stand_ins[name] = CommandOutput(self._node, beat.output)
        for output in self._stand_ins.values():
            output.send(*ZERO)

    def check_peers(self) -> None:
        self._output.check_peers()
        if _UNNAMED not in self._output.listeners:
            self._all_named_at = time.monotonic()
        for name in self._output.watchdogs:
            self._first_seen.setdefault(name, time.monotonic())
        for name in self._beats.keys() - self._output.watchdogs:
            if self._missed[name] * BEAT > _PATIENCE:  # it has been taken out for good
                self._forget(name)

    def _on_beat(self, beat: Heartbeat) -> None:
        if beat.name in self._output.watchdogs and is_topic(beat.output):
            if beat.hears and beat.heard:  # a new process takes a while to be connected
                self._forget(beat.name)
            self._beats[beat.name], self._missed[beat.name] = beat, 0

    def _forget(self, name: str) -> None:
        self._beats.pop(name, None)
        if output := self._stand_ins.pop(name, None):
            output.close()
