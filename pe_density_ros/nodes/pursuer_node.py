"""Drives every pursuer after the evader, by one of the simulator's strategies."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Sequence
from typing import Any

from pe_density_ros.game.pursuer_names import robot_name
from pe_density_ros.nodes.commands import ZERO, CommandInput, CommandOutput, Velocity
from pe_density_ros.nodes.declarations import PURSUER, loop_rate
from pe_density_ros.nodes.pacer import Pacer
from pe_density_ros.nodes.poses import Poses
from pe_density_ros.nodes.scenario_shell import ScenarioShell, run
from pe_density_ros.nodes.shell import OK, WARN
from pe_density_ros.sim.pursuers import team_drivers
from pe_density_ros.sim.world import Pose


class PursuerNode(ScenarioShell):
    def __init__(self, params_files: Sequence[str] = ()) -> None:
        super().__init__("pursuer", PURSUER, params_files)
        self._scenario, self._policy = self.game()
        self.change(self.values)
        names = [pursuer.name for pursuer in self._scenario.pursuers]
        self._outputs = [CommandOutput(self, f"{robot_name(name)}/cmd_vel") for name in names]
        self._poses = Poses(self, names=names)
        for source in self._poses.pursuers.values():
            source.needs_heading = self._scenario.evader.robot is not None
        self._ports: list[Any] = [*self._outputs, *self._poses.all]
        self._waiting = self.values["wait_for_evader"]
        if self._waiting:
            self._ports.append(CommandInput(self, "evader/cmd_vel", self._on_evader_command))
        self._clock_seen = (self.now(), time.monotonic())
        self._status = self._logged = (WARN, "starting")
        self._pacer = Pacer(self, self._step)
        self.every(0.05, self._look_after)
        self.every(0.5, self._survey)

    def change(self, changes: dict[str, Any]) -> None:
        if changes.keys() & {"strategy", "speed"}:
            values = self.values | changes
            self._drivers = team_drivers(
                values["strategy"], self._scenario, self._policy, values["speed"]
            )

    def _on_evader_command(self, velocity: Velocity | None, _: float | None) -> None:
        self._waiting = self._waiting and not any(velocity or ZERO)

    def _stop_reason(self, now: float) -> tuple[bytes, str] | None:
        timeout = self.values["pose_timeout"]
        if now != self._clock_seen[0]:
            self._clock_seen = (now, time.monotonic())
        elif time.monotonic() - self._clock_seen[1] > timeout:
            return WARN, "stopped: the clock is paused"
        for source in self._poses.all:
            if not (abs(now - source.stamp) <= timeout and math.isfinite(sum(source.pose))):
                return WARN, f"stopped: no usable pose of {source.label}; {source.explain()}"
        if self._waiting:
            return OK, "waiting for the evader to move"
        evader, *pursuers = (source.pose[:2] for source in self._poses.all)
        if min(math.dist(evader, pursuer) for pursuer in pursuers) <= self._scenario.capture_radius:
            return OK, "stopped: the evader is within the capture radius"
        return None

    def _step(self) -> None:
        now = self.now()
        stop = self._stop_reason(now)
        evader, *pursuers = (Pose(*source.pose) for source in self._poses.all)
        for output, driver, pursuer in zip(self._outputs, self._drivers, pursuers, strict=True):
            output.send(*(ZERO if stop else driver.command(now, evader, pursuer)))
        self._status = stop or (OK, f"pursuing: {self.values['strategy']}")

    def _look_after(self) -> None:
        self._pacer.tend(loop_rate(self._scenario.loop.control_rate, self.sim_time))

    def _survey(self) -> None:
        for port in self._ports:
            port.check_peers()
        level, message = self._status
        if message.split(";")[0] != self._logged[1].split(";")[0]:  # a changing figure may follow
            self._logged = self._status
            self.log(level, message)
        warnings = [output.warning for output in self._outputs if output.warning]
        self.report(WARN if warnings else level, "; ".join([message, *warnings]), {})

    def halt(self, reason: str) -> None:
        CommandOutput.stop(*self._outputs)


def main(args: Sequence[str] | None = None) -> int:
    return run(PursuerNode, args)


if __name__ == "__main__":
    sys.exit(main())
