"""Drives the evader by a checked policy, and stops it whenever there is doubt."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from std_msgs.msg import String

from pe_density_ros.control.command import Command, State
from pe_density_ros.control.controller import CLOCK_LAG, Controller
from pe_density_ros.errors import InputError
from pe_density_ros.game.pursuer_names import names_in
from pe_density_ros.nodes.support import board
from pe_density_ros.nodes.support.bulletins import EvaderState, GoalStatus, Statement
from pe_density_ros.nodes.support.commands import CommandOutput
from pe_density_ros.nodes.support.declarations import (
    CONTROLLER,
    IDLE_RATE,
    SET_ON_SYNTHESIS,
    loop_rate,
)
from pe_density_ros.nodes.support.delivery import Delivery
from pe_density_ros.nodes.support.e_stop import EStopInput
from pe_density_ros.nodes.support.markers import Markers
from pe_density_ros.nodes.support.pacer import Pacer
from pe_density_ros.nodes.support.poses.sources import Poses
from pe_density_ros.nodes.support.processes.intake import Intake
from pe_density_ros.nodes.support.shell import ERROR, LATCHED, OK, WARN, Shell, run
from pe_density_ros.nodes.support.status import Extras, Status
from pe_density_ros.scenarios.keys import find_key
from pe_density_ros.scenarios.map_text import map_from_text, map_to_text
from pe_density_ros.scenarios.values import typed_parameters

SIM_CLOCK_LAG = 0.1  # s: a simulator's poses can overtake its /clock, which may come at 10 Hz
_STATE_PERIOD = 0.1  # s
_FOR_WANT_OF_A_POLICY = (State.NO_POLICY, State.OUTDATED, State.UNCERTIFIED)


class ControllerNode(Shell):
    def __init__(self) -> None:
        super().__init__("controller", CONTROLLER)
        self._controller = controller = Controller()
        self._intake = Intake()
        self._output = CommandOutput(self, "evader/cmd_vel")
        self._delivery = Delivery(self, self._output)
        controller.unheard = self._delivery.fault
        self._poses = Poses(self, controller)
        self._pacer = Pacer(self, self._step)
        self._status = Status(self, controller, self._poses, self._output, self._extras)
        self._latched: bytes | None = None
        self._refusal = self._too_slow = ""
        self._taken = self._refused = 0
        self._command = controller.step(self.now(), time.monotonic())
        self._statement: Statement | None = None  # the synthesis node's
        self._goal, self._rate = GoalStatus(), IDLE_RATE
        self._post_state = board.poster(self, EvaderState)
        self._post_game = board.poster(self, Statement)
        self._policy_topic = self.resolve_topic_name("policy")
        self.change(self.values)
        EStopInput(self, self._on_e_stop)
        board.listen(self, Statement, self._on_statement)
        board.listen(self, GoalStatus, lambda status: setattr(self, "_goal", status))
        # Raw, so that not even decoding a large message happens in this process.
        self.create_subscription(String, "policy", self._on_policy, LATCHED, raw=True)
        self._markers = Markers(self, controller, self._poses, self._caption)
        self.every(0.05, self._look_after)
        self.every(_STATE_PERIOD, self._tell_state)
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
        self._follow_game()  # allow_uncertified may have taken up a policy
        if "enabled" in changes:
            self._controller.set_enabled(changes["enabled"])
            if not changes["enabled"]:
                self._step()

    def unknown(self, name: str) -> str | None:
        """A scenario's key is no misspelling, as one file may serve all the nodes."""
        return None if find_key(name) else super().unknown(name)

    def no_such(self, name: str) -> str:
        return f"{name} {SET_ON_SYNTHESIS}" if find_key(name) else super().no_such(name)

    def _on_e_stop(self, pressed: bool) -> None:
        self._controller.set_e_stop(pressed)
        self._output.insists = pressed
        if pressed:
            self._step()

    def _on_statement(self, statement: Statement) -> None:
        if statement.by_synthesis:
            keys = typed_parameters(statement.keys)
            if "arena.map" in keys:
                keys["arena.map"] = _own_text(str(keys["arena.map"]))
            self._statement = statement = replace(statement, keys=keys)
            self._controller.state_game(keys)
            if statement.by_goals:
                self._intake.worker.stand_by()
            self._follow_game()
            self._step()
            self._tell_state()
            self._status.publish()  # if disabled, it has the same command but is no longer ready
            self.show_scenario(statement.shown)

    def _follow_game(self) -> None:
        if policy := self._controller.policy:
            keys, self._rate = policy.keys, policy.scenario.loop.control_rate
        elif self._statement:
            keys = self._statement.keys
        else:
            return
        self._poses.evader.needs_heading = keys.get("evader.model", "point") != "point"
        self._poses.follow(names_in(keys) or [""])

    def _step(self) -> None:
        now = self.now()
        self._poses.poll()
        command = self._controller.step(now, time.monotonic())
        self._output.send(command.vx, command.vy, command.turn)
        if self._too_slow and command.covered and command.moving:
            command = command._replace(covered=False, reason=self._too_slow)
        previous, self._command = self._command, command
        if command.moving != previous.moving:
            self._tell_state()
        self._status.take(command, now)

    def _tell_state(self) -> None:
        controller, command, now = self._controller, self._command, self.now()
        poses, fault = {}, ""
        for source, track in zip(self._poses.all, controller.tracks):
            poses[source.robot] = [track.x, track.y, track.heading]
            if not fault and (problem := track.problem(now, controller.pose_timeout, None)):
                fault = f"{problem.reason}; {source.explain()}"
        state = EvaderState(
            command.state.value,
            command.reason,
            command.moving,
            self._statement.id if self._statement else "",
            now,
            min(controller.still_for(now), 1e9),
            self._poses.named_frame,
            {} if fault else poses,
            fault,
        )
        self._post_state(state)

    def _on_policy(self, serialized: bytes) -> None:
        if self.values["policy_file"]:
            self._latched = serialized
            self._conclude(self._policy_topic, "policy_file is set")
        else:
            self._intake.offer_message(self._policy_topic, serialized)

    def _look_after(self) -> None:
        """Runs in real time, whatever the ROS clock does."""
        self._controller.clock_lag = SIM_CLOCK_LAG if self.sim_time else CLOCK_LAG
        self._controller.unheard = self._delivery.fault
        news = self._intake.poll(self.values["check_timeout"])
        if news:
            source, policy = news
            refusal = policy if isinstance(policy, str) else self._controller.set_policy(policy)
            self._conclude(source, refusal)
        self._pace()

    def _conclude(self, source: str, refusal: str | None) -> None:
        controller = self._controller
        if refusal:
            kept = "; keeping the one in use" if controller.policy else ""
            self._refusal = f"refused the policy from {source}: {refusal[:1000]}{kept}"
            self._refused += 1
            self.log(WARN, self._refusal)
        else:
            self._refusal = ""
            self._taken += 1
            self._state_own_game(source)
            verdict = controller.verdict or "not for the game in force"
            self.log(OK, f"checked and took the policy from {source}: {verdict}")
        self._follow_game()
        self._pace()
        self._step()
        self._tell_state()
        self._status.publish()

    def _state_own_game(self, source: str) -> None:
        """With no synthesis node, the policy says what is played. One that has gone still has the
        last word on its own policies, or a cancelled goal could come back.
        """
        if self.publishers_of(Statement.TOPIC)[1:]:
            return
        if self._statement and source != self._policy_topic:
            self._statement = None
            self._controller.state_game(None)
        if not self._statement and (policy := self._controller.policy):
            self._post_game(Statement(keys=policy.keys, by_synthesis=False))
            self.show_scenario(policy.keys)

    def _pace(self) -> None:
        assumed = self._rate if self._controller.policy else 0.0
        rate = self.values["control_rate"] or loop_rate(self._rate, self.sim_time)
        self._too_slow = ""
        if rate < assumed:
            self._too_slow = (
                f"control_rate is {rate:g} Hz, below the {assumed:g} Hz that the proof assumes"
            )
        self._pacer.tend(rate)

    def _survey(self) -> None:
        self._delivery.check_peers()
        self._controller.unheard = self._delivery.fault
        for source in self._poses.all:
            source.check_peers()
        self._status.renew(self._command)

    def _extras(self, command: Command) -> Extras:
        notes = []
        if self.sim_time and not self.now():
            notes.append("use_sim_time is true, but there is no time on /clock yet")
        if self._intake.busy:
            notes.append("checking a policy")
        elif news := self._goal_news(command):
            notes.append(news)
        elif command.state is State.NO_POLICY and not self.values["policy_file"]:
            notes.append(f"waiting on {self._policy_topic}")
        elif command.state is State.OUTDATED and self.values["policy_file"]:
            notes.append("policy_file is for another game than the synthesis node's")
        values = {
            "policies_taken": self._taken,
            "policies_refused": self._refused,
            "control_rate": f"{self._pacer.rate:g}",
        }
        return notes, [self._too_slow, self._refusal], values

    def _goal_news(self, command: Command) -> str:
        """Why there is no policy. A new game is stated just before the word on its goal."""
        current = self._goal.state != State.DRIVING
        return self._goal.message if current and command.state in _FOR_WANT_OF_A_POLICY else ""

    def _caption(self) -> str:
        command = self._status.command
        if news := self._goal_news(command):
            return news
        if command.moving and command.covered:
            return f"{self._status.headline}, covered by the proof"
        return f"{self._status.headline}: {command.reason}"

    def halt(self, reason: str) -> None:
        self._post_state(EvaderState("exited", reason, pose_fault="the controller has exited"))
        self._output.stop()
        self._markers.close()
        self._intake.worker.close(wait=5.0)
        self.report(ERROR, f"exited: {reason}", {"state": "exited", "reason": reason})


@lru_cache(maxsize=1)
def _own_text(inline_map: str) -> str:
    """Another machine's zlib may pack the same map differently."""
    return map_to_text(map_from_text(inline_map))


def main(args: Sequence[str] | None = None) -> int:
    sys.setswitchinterval(0.0005)  # how long a background thread may keep the control loop waiting
    return run("controller", ControllerNode, args)


if __name__ == "__main__":
    sys.exit(main())
