"""Drives every pursuer after the evader, by one of the simulator's strategies."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from pe_density_ros.control.policies import loop_time
from pe_density_ros.control.status import Status
from pe_density_ros.game.pursuer_names import names_in, robot_name
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.navigation.statement import Statement
from pe_density_ros.nodes.support import board
from pe_density_ros.nodes.support.commands import ZERO, CommandInput, CommandOutput, Velocity
from pe_density_ros.nodes.support.declarations import IDLE_RATE, PURSUER, loop_rate
from pe_density_ros.nodes.support.e_stop import Interlock
from pe_density_ros.nodes.support.pacer import Pacer
from pe_density_ros.nodes.support.poses.sources import Poses
from pe_density_ros.nodes.support.scenario_shell import FollowerShell, run
from pe_density_ros.nodes.support.shell import OK, WARN
from pe_density_ros.sim.pursuers import PursuerDriver, canonical_name, team_drivers
from pe_density_ros.sim.world import Pose

_STATE_TIMEOUT = 0.5  # s, or pose_timeout if longer: five of the controller's messages


class _Activity(NamedTuple):
    level: bytes
    what: str
    detail: str = ""  # may have figures that change


class PursuerNode(FollowerShell):
    def __init__(self, params_files: Sequence[str] = ()) -> None:
        super().__init__("pursuer", PURSUER, params_files)
        self._outputs: dict[str, CommandOutput] = {}
        self._poses = Poses(self, names=[])
        self._drivers: list[PursuerDriver] = []
        self._driving: Scenario | None = None
        self._equip()
        self._evader: Status | None = None
        self._heard, self._evader_moved = 0.0, False
        self._inputs = []
        if self.values["wait_for_evader"]:
            self._inputs.append(CommandInput(self, "evader/cmd_vel", self._on_evader_command))
        board.listen(self, Status, self._on_evader_state)
        self._clock_seen = (self.now(), time.monotonic())
        self._status = self._logged = _Activity(WARN, "starting")
        self._interlock = Interlock(self, self._stop_if_due)
        self._pacer = Pacer(self, self._step)
        self.every(0.05, self._look_after)
        self.every(0.5, self._survey)

    def change(self, changes: dict[str, Any]) -> None:
        if changes.keys() & {"strategy", "speed"}:
            self._drivers = self._team(self.values | changes)
        if "enabled" in changes:
            self._interlock.set_enabled(changes["enabled"])

    def restate(self, _: Statement) -> None:
        self._equip()

    def _team(self, values: dict[str, Any]) -> list[PursuerDriver]:
        name = canonical_name(values["strategy"])
        if self.scenario is None:
            return []
        return team_drivers(name, self.scenario, self.policy, values["speed"])

    def _equip(self) -> None:
        """Between two goals the pursuers go on with the last whole game, if they are the same."""
        names, before = names_in(self.keys) or [""], self._outputs
        if self.scenario and [pursuer.name for pursuer in self.scenario.pursuers] != names:
            self.scenario = None
        if gone := [output for name, output in before.items() if name not in names]:
            CommandOutput.stop(*gone)
            for output in gone:
                output.close()
        self._outputs = {
            name: before.get(name) or CommandOutput(self, f"{robot_name(name)}/cmd_vel")
            for name in names
        }
        self._poses.follow(names)
        self._poses.loop_time = loop_time(self.keys)
        for source in self._poses.pursuers.values():
            source.needs_heading = self.keys["evader.model"] != "point"
        if self.scenario is None or self.scenario is not self._driving:
            self._drivers = []  # and so they stay, should the new game not suit `speed`
            self._drivers, self._driving = self._team(self.values), self.scenario

    def _on_evader_command(self, velocity: Velocity | None, _: float | None) -> None:
        self._evader_moved |= any(velocity or ZERO)

    def _on_evader_state(self, evader: Status) -> None:
        self._evader, self._heard = evader, time.monotonic()
        self._interlock.follow(evader.running)
        if evader.running:
            self.forget_events()
        self._stop_if_due()

    def _stop_if_due(self) -> None:
        for output in self._outputs.values():
            output.insists = self._interlock.pressed
            if self._interlock.reason:
                output.send(*ZERO)

    def _wait(self) -> str:
        """Why the evader is not to be chased now, or ""."""
        if not self.values["wait_for_evader"]:
            return ""
        if self._evader is None:
            return "" if self._evader_moved else "waiting for the evader to move"
        if time.monotonic() - self._heard > max(self.values["pose_timeout"], _STATE_TIMEOUT):
            return "stopped: the evader's controller has fallen silent"
        return "" if self._evader.running else f"waiting for the evader: {self._evader.state.value}"

    def _stop_reason(self, now: float) -> _Activity | None:
        timeout = self._poses.timeout()
        if self._interlock.reason:
            return _Activity(WARN, f"stopped: {self._interlock.reason}")
        if now != self._clock_seen[0]:
            self._clock_seen = (now, time.monotonic())
        elif time.monotonic() - self._clock_seen[1] > timeout:
            return _Activity(WARN, "stopped: the clock is paused")
        for source in self._poses.all:
            if not (abs(now - source.stamp) <= timeout and math.isfinite(sum(source.pose))):
                return _Activity(
                    WARN, f"stopped: no usable pose of {source.label}", source.explain()
                )
        if wait := self._wait():
            return _Activity(OK, wait)
        if not self._drivers:
            return _Activity(OK, "waiting for a goal")
        evader, *pursuers = (source.pose[:2] for source in self._poses.all)
        if min(math.dist(evader, pursuer) for pursuer in pursuers) <= self.keys["capture_radius"]:
            return _Activity(OK, "stopped: the evader is within the capture radius")
        return None

    def _step(self) -> None:
        now = self.now()
        self._poses.poll()
        stop = self._stop_reason(now)
        evader, *pursuers = (Pose(*source.pose) for source in self._poses.all)
        for number, (output, pose) in enumerate(zip(self._outputs.values(), pursuers, strict=True)):
            output.send(*(ZERO if stop else self._drivers[number].command(now, evader, pose)))
        self._status = stop or _Activity(OK, f"pursuing: {self.values['strategy']}")

    def _look_after(self) -> None:
        self._pacer.tend(loop_rate(self.keys.get("loop.control_rate", IDLE_RATE), self.sim_time))

    def _survey(self) -> None:
        ports: list[Any] = [*self._outputs.values(), *self._poses.all, *self._inputs]
        for port in ports:
            port.check_peers()
        level, what, detail = self._status
        message = f"{what}; {detail}" if detail else what
        if what != self._logged.what:
            self._logged = self._status
            self.log_once(what, level, message)
        warnings = [output.warning for output in self._outputs.values() if output.warning]
        self.report(WARN if warnings else level, "; ".join([message, *warnings]), {})

    def halt(self, reason: str) -> None:
        CommandOutput.stop(*self._outputs.values())


def main(args: Sequence[str] | None = None) -> int:
    return run("pursuer", PursuerNode, args)


if __name__ == "__main__":
    sys.exit(main())
