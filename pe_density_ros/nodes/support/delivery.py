"""Whether commands would reach the robot. One that sets off unheard looks like a faulty robot.

Each end of a topic discovers the other in its own time, which on a lossy link can be seconds apart.
So a watchdog is asked for its own word.
"""

from __future__ import annotations

import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from pe_density_ros.nodes.support.commands import CommandOutput
from pe_density_ros.nodes.support.shell import Shell

_PATIENCE = 10.0  # s with no report at all, after which a node called watchdog is not ours
_UNNAMED = "_NODE_NAME_UNKNOWN_"  # a subscription is discovered before the name of its node
_NAME_PATIENCE = 3.0  # s, after which it has none, as with a driver that speaks plain DDS


class Delivery:
    def __init__(self, node: Shell, output: CommandOutput) -> None:
        self._node, self._output = node, output
        self._reports: dict[str, dict[str, str]] = {}
        self._first_seen: dict[str, float] = {}
        self._all_named_at = time.monotonic()
        self._subscription: Any = None

    @property
    def fault(self) -> str:
        """Why not, or ""."""
        output = self._output
        if not output.listeners:
            return f"nothing listens on {output.topic}"
        if _UNNAMED in output.listeners and time.monotonic() - self._all_named_at < _NAME_PATIENCE:
            return f"a listener on {output.topic} has yet to give its name, and may be a watchdog"
        for name in sorted(output.watchdogs):
            report = self._reports.get(name, {})
            if not report and time.monotonic() - self._first_seen[name] > _PATIENCE:
                continue
            if report.get("hears") != "True" and report.get("state") != "passing":
                return f"{name} has yet to report that it hears {output.topic}"
            if report.get("cmd_vel_listeners") == "":
                return f"nothing listens to {name}"
        return ""

    def check_peers(self) -> None:
        self._output.check_peers()
        if _UNNAMED not in self._output.listeners:
            self._all_named_at = time.monotonic()
        for name in self._output.watchdogs:
            self._first_seen.setdefault(name, time.monotonic())
        if self._output.watchdogs and self._subscription is None:
            self._subscription = self._node.create_subscription(
                DiagnosticArray, "/diagnostics", self._on_diagnostics, 10
            )

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            if status.hardware_id in self._output.watchdogs:
                self._reports[status.hardware_id] = {v.key: v.value for v in status.values}
