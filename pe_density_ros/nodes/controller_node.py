"""Drives the evader by a checked policy, and stops it whenever there is doubt."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from std_msgs.msg import String

from pe_density_ros.control.command import State
from pe_density_ros.control.controller import CLOCK_LAG, Controller
from pe_density_ros.control.status import Status
from pe_density_ros.errors import InputError
from pe_density_ros.game.occupancy import UNKNOWN, OccupancyMap
from pe_density_ros.game.pursuer_names import names_in
from pe_density_ros.navigation.goal import GoalStatus, Stage
from pe_density_ros.navigation.statement import Statement
from pe_density_ros.nodes.support import board
from pe_density_ros.nodes.support.commands import CommandOutput
from pe_density_ros.nodes.support.declarations import (
    CONTROLLER,
    IDLE_RATE,
    SET_ON_SYNTHESIS,
    loop_rate,
)
from pe_density_ros.nodes.support.delivery import BEAT, Delivery
from pe_density_ros.nodes.support.diagnostics import Diagnostics, Extras
from pe_density_ros.nodes.support.e_stop import EStopInput
from pe_density_ros.nodes.support.goals.map_topic import MapInput
from pe_density_ros.nodes.support.markers import Markers
from pe_density_ros.nodes.support.pacer import Pacer
from pe_density_ros.nodes.support.poses.sources import Poses
from pe_density_ros.nodes.support.processes.intake import Intake
from pe_density_ros.nodes.support.shell import ERROR, LATCHED, OK, WARN, Shell, is_topic, run
from pe_density_ros.scenarios.keys import find_key
from pe_density_ros.scenarios.map_text import map_from_text, map_to_text
from pe_density_ros.scenarios.occupancy_grid import unchecked_map
from pe_density_ros.scenarios.values import typed_parameters

SIM_CLOCK_LAG = 0.1  # s: a simulator's poses can overtake its /clock, which may come at 10 Hz
_STATE_PERIOD = 0.1  # s
_FOR_WANT_OF_A_POLICY = (State.NO_POLICY, State.OUTDATED, State.UNCERTIFIED)
_NOTHING_KNOWN = OccupancyMap(np.full((1, 1), UNKNOWN, np.uint8), 0.05, (0.0, 0.0))


class ControllerNode(Shell):
    def __init__(self) -> None:
        super().__init__("controller", CONTROLLER)
        self._controller = controller = Controller(executor=ThreadPoolExecutor(1))
        self._intake = Intake()
        self._output = CommandOutput(self, "evader/cmd_vel")
        self._delivery = Delivery(self, self._output)
        controller.unheard = self._delivery.fault
        self._poses = Poses(self, controller)
        self._pacer = Pacer(self, self._step)
        self._report = Diagnostics(self, controller, self._poses, self._output, self._extras)
        self._map: MapInput | None = None
        self._latched: bytes | None = None
        self._refusal = self._policy_fault = self._stated_map = ""
        self._taken = self._refused = 0
        self._running = controller.step(self.now(), time.monotonic()).moving
        self._statement: Statement | None = None  # the synthesis node's
        self._goal, self._rate = GoalStatus(), IDLE_RATE
        self._post_state = board.poster(self, Status)
        self._post_game = board.poster(self, Statement)
        self._policy_topic = self.resolve_topic_name("policy")
        self.change(self.values)
        self._watch_map("")
        EStopInput(self, self._on_e_stop)
        board.listen(self, Statement, self._on_statement)
        board.listen(self, GoalStatus, lambda status: setattr(self, "_goal", status))
        # Raw, so that not even decoding a large message happens in this process.
        self.create_subscription(String, "policy", self._on_policy, LATCHED, raw=True)
        self._markers = Markers(self, controller, self._poses, self._caption)
        self.every(BEAT, self._look_after)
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
        for name in ("allow_uncertified", "pose_timeout", "stop_for_missing_pursuer"):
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
            if text := str(keys.get("arena.map", "")):
                if self._statement and text != self._stated_map:  # stop before a slow reading
                    self._controller.state_game(keys)
                    self._step()
                keys["arena.map"] = _own_text(text)
            self._statement = statement = replace(statement, keys=keys)
            self._stated_map, self._policy_fault = text, ""
            self._controller.state_game(keys, statement.id)
            self._watch_map(statement.map_topic)
            if statement.by_goals:
                self._intake.worker.stand_by()
            self._follow_game()
            self._step()
            self._tell_state()
            self._report.publish()  # if disabled, it has the same command but is no longer ready
            self.show_scenario(statement.shown)

    def _watch_map(self, stated: str) -> None:
        """Listen to the topic from which the arena comes, if there is one."""
        own = self.resolve_topic_name("map") if self.values["use_map_topic"] else ""
        topic = stated if is_topic(stated) else own
        if self._map and self._map.topic != topic:
            self._map.close()
            self._map = None
            self._controller.observe_map(None)
        if topic and not self._map:
            self._map = MapInput(self, self._on_map, topic, unchecked_map)

    def _on_map(self) -> None:
        assert self._map
        self._controller.observe_map(self._map.grid or _NOTHING_KNOWN)
        if self._controller.status(self.now()).map_fault:
            self._step()
            self._tell_state()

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
        self._poses.poll()
        command = self._controller.step(self.now(), time.monotonic())
        self._output.send(*command.twist)
        status = self._status()
        if status.running != self._running:
            self._running = status.running
            self._post_state(status)
        self._report.take(status)

    def _status(self) -> Status:
        """The controller's, with what only the node knows."""
        status = self._controller.status(self.now())
        fault = status.pose_fault
        if fault:
            sources = (s for s in self._poses.all if s.robot == status.pose_fault_of)
            fault = "; ".join([fault, *(source.explain(briefly=True) for source in sources)])
        return replace(
            status,
            frame=self._poses.named_frame,
            pose_fault=fault,
            checking=self._intake.busy,
            policy_fault=self._policy_fault,
        )

    def _tell_state(self) -> None:
        self._post_state(self._status())

    def _on_policy(self, serialized: bytes) -> None:
        if self.values["policy_file"]:
            self._latched = serialized
            self._conclude(self._policy_topic, "policy_file is set")
        else:
            self._intake.offer_message(self._policy_topic, serialized)

    def _look_after(self) -> None:
        """Runs in real time, whatever the ROS clock does."""
        self._controller.clock_lag = SIM_CLOCK_LAG if self.sim_time else CLOCK_LAG
        self._delivery.tend()
        self._controller.unheard = self._delivery.fault
        self._controller.cut_off = self._delivery.cut_off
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
            self._policy_fault = refusal[:1000]
            again = self._statement and self._statement.measured  # a goal is tried over and over
            self.log_once("refusal" if again else self._refused, WARN, self._refusal)
        else:
            self._refusal = self._policy_fault = ""
            self._taken += 1
            self._state_own_game(source)
            verdict = controller.verdict or "not for the game in force"
            self.log(OK, f"checked and took the policy from {source}: {verdict}")
        self._follow_game()
        self._pace()
        self._step()
        self._tell_state()
        self._report.publish()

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
        rate = self.values["control_rate"] or loop_rate(self._rate, self.sim_time)
        self._controller.control_rate = rate
        self._pacer.tend(rate)

    def _rate_warning(self) -> str:
        doubt = self._controller.slow_rate
        return doubt.reason if doubt and self._report.shown.cause is not doubt.cause else ""

    def _map_warning(self) -> str:
        return self._map.fault if self._map else ""

    def _survey(self) -> None:
        self._delivery.check_peers()
        self._controller.unheard = self._delivery.fault
        for source in self._poses.all:
            source.check_peers()
        self._report.renew(self._status())

    def _extras(self, status: Status) -> Extras:
        notes = []
        if self.sim_time and not self.now():
            notes.append("use_sim_time is true, but there is no time on /clock yet")
        if self._intake.busy:
            notes.append("checking a policy")
        elif news := self._goal_news(status):
            notes.append(news)
        elif status.state is State.NO_POLICY and not self.values["policy_file"]:
            notes.append(f"waiting on {self._policy_topic}")
        elif status.state is State.OUTDATED and self.values["policy_file"]:
            notes.append("policy_file is for another game than the synthesis node's")
        values = {
            "policies_taken": self._taken,
            "policies_refused": self._refused,
            "control_rate": f"{self._pacer.rate:g}",
        }
        return notes, [self._rate_warning(), self._map_warning(), self._refusal], values

    def _goal_news(self, status: Status) -> str:
        """Why there is no policy. A new game is stated just before the word on its goal."""
        current = self._goal.state is not Stage.DRIVING
        return self._goal.message if current and status.state in _FOR_WANT_OF_A_POLICY else ""

    def _caption(self) -> str:
        status = self._report.shown
        if news := self._goal_news(status):
            return news
        if status.running and status.covered:
            return f"{self._report.headline}, covered by the proof"
        return f"{self._report.headline}: {status.reason}"

    def halt(self, reason: str) -> None:
        self._post_state(Status(State.EXITED, reason, pose_fault="the controller has exited"))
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
