"""The controller's status for people: what it does, why, and whether it is ready to set off."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Callable, Mapping

from pe_density_ros.control.command import Command, State
from pe_density_ros.control.controller import Controller
from pe_density_ros.nodes.support.commands import CommandOutput
from pe_density_ros.nodes.support.poses.sources import Poses
from pe_density_ros.nodes.support.shell import ERROR, OK, WARN, Shell

_HOLD = 1.0  # s for which a command that was not covered stays on show
_BURST, _RATE = 6.0, 2.0  # statuses for changes: how many at once, and how many a second
_FIGURE = re.compile(r"(?<!\w)[-\d.]+")  # but not the digits in a name
_CALM = (State.DRIVING, State.TURNING, State.DISABLED, State.ARRIVED)
_WAITING = (State.DISABLED, State.NO_POLICY, State.OUTDATED, State.UNCERTIFIED, State.E_STOP)
_POSE_STATES = (State.NO_POSE, State.STALE_POSE, State.BAD_POSE)
_ERRORS = (
    *(State.CAPTURED, State.STALE_POSE, State.BAD_POSE, State.CLOCK),
    *(State.MISMATCH, State.E_STOP, State.FAULT),
)

Extras = tuple[list[str], list[str], Mapping[str, object]]
"""What only the node knows: notes on the reason, warnings, and values."""


class Status:
    """`command` is the one on show, and `headline` a line for a picture."""

    def __init__(
        self,
        node: Shell,
        controller: Controller,
        poses: Poses,
        output: CommandOutput,
        extras: Callable[[Command], Extras],
    ) -> None:
        self._node, self._controller, self._poses = node, controller, poses
        self._output, self._extras = output, extras
        self.command, self.headline = Command(0.0, 0.0, 0.0, State.DISABLED, ""), ""
        self._uncovered, self._uncovered_at = 0, -math.inf
        self._credit, self._credited_at = _BURST, 0.0
        self._ages: dict[str, float] = {}  # the greatest since the last status
        self._logged: dict[str, float] = {}
        self._logged_state: State | None = None

    def take(self, command: Command, now: float) -> None:
        """Note a command, and publish if it is news. Doubts that come and go are one doubt."""
        shown, wall = self.command, time.monotonic()
        doubted = shown.moving and not shown.covered and wall - self._uncovered_at < _HOLD
        if command.moving and not command.covered:
            self._uncovered, self._uncovered_at = self._uncovered + 1, wall
        if doubted and command.moving:
            worded = command.covered or command.state is shown.state
            command = command._replace(covered=False, reason=(shown if worded else command).reason)
        elif not command.moving:
            for track in self._controller.tracks:
                self._ages[track.name] = max(self._ages.get(track.name, 0.0), now - track.stamp)
        self.command = command
        if command[3:6] != shown[3:6] and _kind(command) != _kind(shown):
            self._credit = min(self._credit + _RATE * (wall - self._credited_at), _BURST)
            self._credited_at = wall
            if self._credit >= 1.0:
                self._credit -= 1.0
                self.publish()

    def renew(self, latest: Command) -> None:
        """The regular status. A doubt that lasts gets its present reason."""
        if latest.moving and not latest.covered:
            self.command = latest
        self.publish()
        self._ages = {}

    def publish(self) -> None:
        command, (notes, warnings, values) = self.command, self._extras(self.command)
        notes = [command.reason, *self._pose_notes(), *notes]
        level = OK if command.covered and command.state in _CALM else WARN
        level = ERROR if command.state in _ERRORS else level
        ready: dict[str, object] = {}
        if not command.moving:
            faults, ready = self._readiness()
            if command.state in _WAITING:
                notes += [fault for fault in faults if fault not in notes]
                notes += ["ready"] if not faults and command.state is State.DISABLED else []
                level = max(level, WARN) if faults else level
        reason, state = "; ".join(filter(None, notes)), command.state.value
        unproved = command.moving and not command.covered
        self.headline = state + (", not covered by the proof" if unproved else "")
        message = reason if reason.startswith(self.headline) else f"{self.headline}: {reason}"
        self._log_change(level, message)
        hints = (source.hint for source in self._poses.all)
        warnings = [text for text in (self._output.warning, *hints, *warnings) if text]
        self._node.report(
            max(level, WARN) if warnings else level,
            "; ".join([message, *(text for text in warnings if text not in message)]),
            {
                "state": state,
                "reason": reason,
                "covered": command.covered,
                "uncovered_commands": self._uncovered,
                "density": f"{command.density:.4g}",
                "verdict": self._controller.verdict,
                "cmd_vel_listeners": ", ".join(self._output.listeners),
                **ready,
                **values,
            },
        )

    def _pose_notes(self) -> list[str]:
        state, reason = self.command.state, self.command.reason
        notes = []
        for source in self._poses.all:
            blamed = reason.startswith((f"{source.robot} pose", f"{source.label} pose"))
            if blamed or (state in _POSE_STATES and source.frame is None):
                notes.append(_unsaid(source.explain(), reason))
            if source.hint and state in (*_POSE_STATES, State.MISMATCH, State.UNPROVED_START):
                notes.append(source.hint)
        if state is State.BAD_POSE and "origin" in reason and "_origin" not in reason:
            notes.append(f"see {self._poses.origin_names}")
        return notes

    def _readiness(self) -> tuple[list[str], dict[str, object]]:
        """All that stands in the way of a covered start, and a value for each part."""
        controller = self._controller
        found = controller.readiness(self._node.now())
        delay = controller.policy.scenario.loop.delay if controller.policy else math.inf
        faults, values = [found.policy], dict[str, object](policy=found.policy or "ok")
        for source, (name, fault) in zip(self._poses.all, found.poses.items()):
            if not fault and (age := self._ages.get(name, 0.0)) > delay + 1e-6:
                fault = f"{name} pose is up to {age:.3f} s old, and loop.delay is {delay:g} s"
            faults.append(fault and f"{fault}; {_unsaid(source.explain(), fault)}")
            values[f"{source.robot}_pose"] = faults[-1] or "ok"
        faults.append(found.start or "")
        faults.append(controller.unheard)
        faults = [fault for fault in faults if fault]
        proved = "unknown" if found.start is None else not found.start
        return faults, values | {"start_proved": proved, "ready": not faults}

    def _log_change(self, level: bytes, message: str) -> None:
        """Log each new state. Within one, log a message that comes and goes only now and then."""
        kind, now = _FIGURE.sub("", message), time.monotonic()
        if self.command.state is not self._logged_state:
            self._logged_state, self._logged = self.command.state, {}
        if kind == next(reversed(self._logged), None):
            return
        self._logged = {k: when for k, when in self._logged.items() if now - when < 3.0}
        if kind not in self._logged:
            self._logged[kind] = now
            self._node.log(level, message)


def _kind(command: Command) -> tuple[State, bool, str]:
    """Reasons quote figures, and a new figure is no new event."""
    return command.state, command.covered, _FIGURE.sub("", command.reason)


def _unsaid(explanation: str, reason: str) -> str:
    """A source's explanation, less a problem that the reason has already."""
    where, marker, problem = explanation.partition(": its pose ")
    return (
        f"from {where}"
        if marker and _FIGURE.sub("", problem) in _FIGURE.sub("", reason)
        else explanation
    )
