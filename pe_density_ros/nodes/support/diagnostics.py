"""The controller's `Status` for people: on /diagnostics and in the log, with its readiness."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from pe_density_ros.control.command import Cause, State
from pe_density_ros.control.controller import Controller
from pe_density_ros.nodes.support.commands import CommandOutput
from pe_density_ros.nodes.support.poses.sources import Poses
from pe_density_ros.nodes.support.shell import ERROR, OK, WARN, Shell

if TYPE_CHECKING:  # at run time, `Status` here is the released name of `Diagnostics`
    from pe_density_ros.control.status import Status

_HOLD = 1.0  # s for which a command that was not covered stays on show
_BURST, _RATE = 6.0, 2.0  # reports of changes: how many at once, and how many a second
_CALM = (State.DRIVING, State.TURNING, State.DISABLED, State.ARRIVED)
_WAITING = (State.DISABLED, State.NO_POLICY, State.OUTDATED, State.UNCERTIFIED, State.E_STOP)
_POSE_STATES = (State.NO_POSE, State.STALE_POSE, State.BAD_POSE)
_HINTED = (*_POSE_STATES, State.MISMATCH, State.UNPROVED_START)  # a source's hint may be the cause
_NAMED_IN_REASON = (State.ARRIVED, State.CAPTURED)
_ERRORS = (
    *(State.CAPTURED, State.STALE_POSE, State.BAD_POSE, State.CLOCK),
    *(State.MISMATCH, State.E_STOP, State.FAULT),
)

Extras = tuple[list[str], list[str], Mapping[str, object]]
"""What only the node knows: notes on the reason, warnings, and values."""


class Diagnostics:
    """`shown` is the status on show, and `headline` a line for a picture."""

    def __init__(
        self,
        node: Shell,
        controller: Controller,
        poses: Poses,
        output: CommandOutput,
        extras: Callable[[Status], Extras],
    ) -> None:
        self._node, self._controller, self._poses = node, controller, poses
        self._output, self._extras = output, extras
        self.shown, self.headline, self._uncovered_at = controller.status(node.now()), "", -math.inf
        self._credit, self._credited_at = _BURST, 0.0
        self._ages: dict[str, float] = {}  # the greatest since the last regular report
        self._logged: Hashable = None

    def take(self, status: Status) -> None:
        """Note a status, and publish it if it is news. Doubts that come and go are one doubt."""
        shown, wall = self.shown, time.monotonic()
        doubted = shown.running and not shown.covered and wall - self._uncovered_at < _HOLD
        if status.running and not status.covered:
            self._uncovered_at = wall
        if doubted and status.running and (status.covered or status.state is shown.state):
            doubt = {"reason": shown.reason, "cause": shown.cause, "robot": shown.robot}
            status = replace(status, covered=False, **doubt)  # type: ignore[arg-type]
        elif not status.running:
            for track in self._controller.tracks:
                age = status.time - track.stamp
                self._ages[track.name] = max(self._ages.get(track.name, 0.0), age)
        if status.state is not shown.state and (status.running or shown.running):
            self._node.forget_events()
        self.shown = status
        if status.kind != shown.kind:
            self._credit = min(self._credit + _RATE * (wall - self._credited_at), _BURST)
            self._credited_at = wall
            if self._credit >= 1.0:
                self._credit -= 1.0
                self.publish()

    def renew(self, latest: Status) -> None:
        """The regular report. A doubt that lasts gets its present reason."""
        if not (latest.running and latest.covered):
            self.shown = latest
        self.publish()
        self._ages = {}

    def publish(self) -> None:
        status, (notes, warnings, values) = self.shown, self._extras(self.shown)
        notes = [status.reason, *self._pose_notes(), *notes]
        level = OK if status.covered and status.state in _CALM else WARN
        level = ERROR if status.state in _ERRORS else level
        faults, ready = ([], {}) if status.running else self._readiness()
        if status.state in _WAITING:
            notes += [fault for fault in faults if fault and fault not in notes]
            notes += ["ready"] if not any(faults) and status.state is State.DISABLED else []
            level = max(level, WARN) if any(faults) else level
        reason, state = "; ".join(filter(None, notes)), status.state.value
        unproved = status.running and not status.covered
        self.headline = state + (", not covered by the proof" if unproved else "")
        named = status.state in _NAMED_IN_REASON and not unproved
        message = reason if named else f"{self.headline}: {reason}"
        if (event := (status.kind, *map(bool, faults))) != self._logged:
            self._logged = event
            self._node.log_once(event, level, message)
        hints = [] if status.state in _HINTED else [source.hint for source in self._poses.all]
        warnings = [text for text in (self._output.warning, *hints, *warnings) if text]
        self._node.report(
            max(level, WARN) if warnings else level,
            "; ".join([message, *warnings]),
            {
                "state": state,
                "reason": reason,
                "cause": status.cause.value,
                "covered": status.covered,
                "uncovered_commands": status.uncovered_commands,
                "density": f"{status.density:.4g}",
                "verdict": status.verdict,
                "cmd_vel_listeners": ", ".join(self._output.listeners),
                **ready,
                **values,
            },
        )

    def _pose_notes(self) -> list[str]:
        status, notes = self.shown, []
        for source in self._poses.all:
            if (blamed := source.robot == status.robot) or (
                status.state in _POSE_STATES and source.frame is None
            ):
                notes.append(source.explain(briefly=blamed))
            if source.hint and status.state in _HINTED:
                notes.append(source.hint)
        if status.cause is Cause.ORIGIN:
            notes.append(f"see {self._poses.origin_names}")
        return notes

    def _readiness(self) -> tuple[list[str], dict[str, object]]:
        """What stands in the way of a covered start, or "", for each part; and their values."""
        controller = self._controller
        found = controller.readiness(self._node.now())
        delay = controller.policy.scenario.loop.delay if controller.policy else math.inf
        faults, values = [found.policy], dict[str, object](policy=found.policy or "ok")
        for source, (name, fault) in zip(self._poses.all, found.poses.items()):
            if not fault and (age := self._ages.get(name, 0.0)) > delay + 1e-6:
                fault = f"{name} pose is up to {age:.3f} s old, and loop.delay is {delay:g} s"
            faults.append(fault and f"{fault}; {source.explain(briefly=True)}")
            values[f"{source.robot}_pose"] = faults[-1] or "ok"
        faults += [found.start or "", controller.unheard]
        proved = "unknown" if found.start is None else not found.start
        return faults, values | {"start_proved": proved, "ready": not any(faults)}
