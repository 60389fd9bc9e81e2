"""Drives the evader by a checked policy, and stops it whenever there is doubt."""

from __future__ import annotations

import os
import re
import sys
import time
from collections.abc import Sequence
from typing import Any

from std_msgs.msg import String

from pe_density_ros.control.command import State
from pe_density_ros.control.controller import Controller
from pe_density_ros.errors import InputError
from pe_density_ros.game.keys import find_key
from pe_density_ros.nodes.commands import CommandOutput
from pe_density_ros.nodes.declarations import CONTROLLER, loop_rate
from pe_density_ros.nodes.intake import Intake
from pe_density_ros.nodes.markers import Markers
from pe_density_ros.nodes.pacer import Pacer
from pe_density_ros.nodes.poses import Poses
from pe_density_ros.nodes.shell import ERROR, LATCHED, OK, WARN, Shell, run

IDLE_RATE = 20.0  # Hz, of the zeros sent before there is a policy
_FIGURE = re.compile(r"(?<!\w)[-\d.]+")  # but not the digits in a name
_CALM = (State.DRIVING, State.TURNING, State.DISABLED, State.ARRIVED)
_POSE_STATES = (State.NO_POSE, State.STALE_POSE, State.BAD_POSE)
_ERRORS = (State.CAPTURED, State.STALE_POSE, State.BAD_POSE, State.CLOCK, State.FAULT)


class ControllerNode(Shell):
    def __init__(self) -> None:
        super().__init__("controller", CONTROLLER)
        self._controller = controller = Controller()
        self._intake = Intake()
        self._output = CommandOutput(self, "evader/cmd_vel")
        self._poses = Poses(self, controller.observe_evader, controller.observe_pursuer)
        self._pacer = Pacer(self, self._step)
        self._latched: bytes | None = None
        self._refusal = ""
        self._too_slow = ""
        self._taken = self._refused = self._uncovered = 0
        self._logged: dict[str, float] = {}
        self._logged_state: State | None = None
        self._command = controller.step(self.now(), time.monotonic())
        self._kind: tuple[State, bool, str] | None = None
        self._policy_topic = self.resolve_topic_name("policy")
        self.change(self.values)
        # Raw, so that not even decoding a large message happens in this process.
        self.create_subscription(String, "policy", self._on_policy, LATCHED, raw=True)
        self._markers = Markers(self, controller, self._poses)
        self.every(0.05, self._look_after)
        self.every(0.5, self._survey)

    def change(self, changes: dict[str, Any]) -> None:
        if path := changes.get("policy_file"):
            if not os.path.isfile(os.path.expanduser(path)):
                raise InputError(f"policy_file: there is no file {path}")
            self._intake.offer_file(path)
        elif "policy_file" in changes and self._latched:
            self._intake.offer_message(self._policy_topic, self._latched)
            self._latched = None
        for name in ("allow_uncertified", "pose_timeout"):
            if name in changes:
                setattr(self._controller, name, changes[name])
        self._follow_policy()  # allow_uncertified may have taken one up
        if "enabled" in changes:
            self._controller.set_enabled(changes["enabled"])
            if not changes["enabled"]:
                self._step()

    def unknown(self, name: str) -> str | None:
        """A scenario's key is no misspelling, as one file may serve all the nodes."""
        return None if find_key(name) else super().unknown(name)

    def _follow_policy(self) -> None:
        if policy := self._controller.policy:
            self._poses.evader.needs_heading = policy.scenario.evader.robot is not None
            self._poses.follow([pursuer.name for pursuer in policy.scenario.pursuers])

    def _step(self) -> None:
        command = self._controller.step(self.now(), time.monotonic())
        self._output.send(command.vx, command.vy, command.turn)
        if self._too_slow and command.covered and command.moving:
            command = command._replace(covered=False, reason=self._too_slow)
        self._uncovered += not command.covered
        previous, self._command = self._command, command
        if command[3:6] != previous[3:6] or self._kind is None:
            # Reasons quote figures, and a new figure is no new event.
            kind = (command.state, command.covered, _FIGURE.sub("", command.reason))
            if kind != self._kind:
                self._kind = kind
                self._diagnose()

    def _on_policy(self, serialized: bytes) -> None:
        if self.values["policy_file"]:
            self._latched = serialized
            self._conclude(self._policy_topic, "policy_file is set")
        else:
            self._intake.offer_message(self._policy_topic, serialized)

    def _look_after(self) -> None:
        """Runs in real time, whatever the ROS clock does."""
        news = self._intake.poll(self.values["check_timeout"])
        if news:
            source, policy = news
            refusal = policy if isinstance(policy, str) else self._controller.set_policy(policy)
            self._conclude(source, refusal)
        self._pace()

    def _conclude(self, source: str, refusal: str | None) -> None:
        policy = self._controller.policy
        if refusal:
            kept = "; keeping the one in use" if policy else ""
            self._refusal = f"refused the policy from {source}: {refusal[:1000]}{kept}"
            self._refused += 1
            self.log(WARN, self._refusal)
        elif policy:
            self._refusal = ""
            self._taken += 1
            self._follow_policy()
            self.log(OK, f"checked and took the policy from {source}: {policy.verdict}")
        self._pace()
        self._step()
        self._diagnose()

    def _pace(self) -> None:
        policy = self._controller.policy
        assumed = policy.scenario.loop.control_rate if policy else 0.0
        rate = self.values["control_rate"] or loop_rate(assumed or IDLE_RATE, self.sim_time)
        self._too_slow = ""
        if rate < assumed:
            self._too_slow = (
                f"control_rate is {rate:g} Hz, below the {assumed:g} Hz that the proof assumes"
            )
        self._pacer.tend(rate)

    def _survey(self) -> None:
        self._output.check_peers()
        for source in self._poses.all:
            source.check_peers()
        self._diagnose()

    def _reason(self) -> str:
        """The state machine's reason, with what only the node knows."""
        state, reason = self._command.state, self._command.reason
        notes = [reason] if reason else []
        for source in self._poses.all:
            blamed = reason.startswith((f"{source.robot} ", f"{source.label} "))
            if state in _POSE_STATES and (source.frame is None or blamed):
                notes.append(source.explain())
        if state is State.BAD_POSE and "origin" in reason:
            notes.append(f"see {self._poses.origin_names}")
        if self.sim_time and not self.now():
            notes.append("use_sim_time is true, but there is no time on /clock yet")
        if self._intake.busy:
            notes.append("checking a policy")
        elif state is State.NO_POLICY and not self.values["policy_file"]:
            notes.append(f"waiting on {self._policy_topic}")
        return "; ".join(notes)

    def _diagnose(self) -> None:
        command, policy, reason = self._command, self._controller.policy, self._reason()
        level = OK if command.covered and command.state in _CALM else WARN
        level = ERROR if command.state in _ERRORS else level
        headline = command.state.value + ("" if command.covered else ", not covered by the proof")
        message = reason if reason.startswith(headline) else f"{headline}: {reason}"
        self._log_change(level, message)
        warnings = [text for text in (self._output.warning, self._too_slow, self._refusal) if text]
        self.report(
            max(level, WARN) if warnings else level,
            "; ".join([message, *(text for text in warnings if text != reason)]),
            {
                "state": command.state.value,
                "reason": reason,
                "covered": command.covered,
                "uncovered_commands": self._uncovered,
                "density": f"{command.density:.4g}",
                "verdict": policy.verdict if policy else "",
                "policies_taken": self._taken,
                "policies_refused": self._refused,
                "control_rate": f"{self._pacer.rate:g}",
            },
        )

    def _log_change(self, level: bytes, message: str) -> None:
        """Log each new state. Within one, log a message that comes and goes only now and then."""
        kind, now = _FIGURE.sub("", message), time.monotonic()
        if self._command.state is not self._logged_state:
            self._logged_state, self._logged = self._command.state, {}
        if kind == next(reversed(self._logged), None):
            return
        self._logged = {k: when for k, when in self._logged.items() if now - when < 3.0}
        if kind not in self._logged:
            self._logged[kind] = now
            self.log(level, message)

    def halt(self, reason: str) -> None:
        self._output.stop()
        self._markers.close()
        self._intake.cancel(wait=5.0)
        self.report(ERROR, f"exited: {reason}", {"state": "exited", "reason": reason})


def main(args: Sequence[str] | None = None) -> int:
    sys.setswitchinterval(0.0005)  # how long a background thread may keep the control loop waiting
    return run(ControllerNode, args)


if __name__ == "__main__":
    sys.exit(main())
