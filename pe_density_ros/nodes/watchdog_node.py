"""Runs on the robot: passes commands on, and sends zero whenever they stop coming."""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence
from typing import Any

from pe_density_ros.errors import InputError
from pe_density_ros.nodes.support import board
from pe_density_ros.nodes.support.commands import ZERO, CommandInput, CommandOutput, Velocity
from pe_density_ros.nodes.support.declarations import WATCHDOG
from pe_density_ros.nodes.support.delivery import BEAT, Heartbeat
from pe_density_ros.nodes.support.e_stop import Interlock
from pe_density_ros.nodes.support.shell import OK, WARN, Shell, run

CHECK_PERIOD = 0.02  # s; the most by which a stop follows the timeout


class WatchdogNode(Shell):
    def __init__(self) -> None:
        super().__init__("watchdog", WATCHDOG)
        if self.resolve_topic_name("cmd_vel_in") == self.resolve_topic_name("cmd_vel"):
            raise InputError("cmd_vel_in and cmd_vel are one topic: the watchdog would feed itself")
        self._output = CommandOutput(self, "cmd_vel")
        self._input = CommandInput(self, "cmd_vel_in", self._on_command)
        self._heard = 0.0
        self._skew = 0.0
        self._fault = self._stop_reason = f"no command yet on {self._input.topic}"
        self._interlock = Interlock(self, self._check)
        self.every(CHECK_PERIOD, self._check)
        self.every(0.5, self._diagnose)
        self._post = board.poster(self, Heartbeat, f"{self._input.topic}/{Heartbeat.TOPIC}")
        self.every(BEAT, self._beat)

    def change(self, changes: dict[str, Any]) -> None:
        if "enabled" in changes:
            self._interlock.set_enabled(changes["enabled"])

    def _on_command(self, velocity: Velocity | None, stamp: float | None) -> None:
        if velocity:
            self._interlock.follow(any(velocity))
        # Stamped afresh: the driver judges a command's age by this machine's clock.
        self._output.send(*(velocity if velocity and not self._interlock.reason else ZERO))
        self._heard = time.monotonic()
        self._skew = self.now() - stamp if stamp else 0.0
        self._fault = "" if velocity else f"a command on {self._input.topic} is not finite"
        self._tell()

    def _check(self) -> None:
        timeout = self.values["timeout"]
        silent = time.monotonic() - self._heard > timeout
        self._output.insists = self._interlock.pressed
        if silent or self._interlock.reason:
            self._output.send(*ZERO)
        if silent and self._heard:
            self._fault = f"no command on {self._input.topic} for {timeout:g} s"
        self._tell()

    def _beat(self) -> None:
        name, output = self.get_fully_qualified_name(), self._output
        self._post(Heartbeat(name, not self._fault, bool(output.listeners), output.topic))

    def _tell(self) -> None:
        if (stop_reason := self._interlock.reason or self._fault) != self._stop_reason:
            self._stop_reason = stop_reason
            self.log(WARN if stop_reason else OK, self._state())
            self._diagnose()

    def _state(self) -> str:
        return f"stopped: {self._stop_reason}" if self._stop_reason else "passing commands on"

    def _diagnose(self) -> None:
        self._input.check_peers()
        self._output.check_peers()
        warnings = [port.warning for port in (self._input, self._output) if port.warning]
        if abs(self._skew) > self.values["timeout"]:
            warnings.append(f"clock skew of {self._skew:.2f} s against the commands' stamps")
        if not self._output.listeners:
            warnings.append(f"nothing listens on {self._output.topic}")
        self.report(
            WARN if warnings or self._stop_reason else OK,
            "; ".join([self._state(), *warnings]),
            {
                "state": "stopped" if self._stop_reason else "passing",
                "hears": not self._fault,
                "skew": f"{self._skew:.3f}",
                "cmd_vel_listeners": ", ".join(self._output.listeners),
            },
        )

    def halt(self, reason: str) -> None:
        self._output.stop()


def main(args: Sequence[str] | None = None) -> int:
    return run("watchdog", WatchdogNode, args)


if __name__ == "__main__":
    sys.exit(main())
