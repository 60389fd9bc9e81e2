"""States the game, from its parameters and the goals that come, and publishes each policy."""

from __future__ import annotations

import contextlib
import os
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_msgs.msg import String
from std_srvs.srv import Trigger

from pe_density_ros.errors import InputError
from pe_density_ros.files import check_writable, data_path, write_atomic
from pe_density_ros.nodes.support import board, optional
from pe_density_ros.nodes.support.bulletins import EvaderState, GoalStatus, Statement
from pe_density_ros.nodes.support.declarations import SETTINGS, SYNTHESIS
from pe_density_ros.nodes.support.goals.director import Director
from pe_density_ros.nodes.support.goals.goal import Goal, Stage
from pe_density_ros.nodes.support.goals.goal_input import GoalInput
from pe_density_ros.nodes.support.goals.map_topic import MapInput
from pe_density_ros.nodes.support.processes.jobs import Event
from pe_density_ros.nodes.support.scenario_shell import (
    NO_SCENARIO,
    ScenarioShell,
    describe,
    other_outlines,
    run,
)
from pe_density_ros.nodes.support.shell import ERROR, LATCHED, OK, WARN
from pe_density_ros.scenarios.open_game import missing
from pe_density_ros.scenarios.reader import read_parameters
from pe_density_ros.settings import Settings

if TYPE_CHECKING:
    from pe_density_ros.nodes.support.goals.navigation import Navigation

_GOING_WELL = (Stage.SOLVING, Stage.PROVED, Stage.DRIVING, Stage.ARRIVED, Stage.CANCELLED)


class SynthesisNode(ScenarioShell):
    def __init__(self, params_files: Sequence[str] = ()) -> None:
        self._director = Director(self._announce)
        super().__init__("synthesis", SYNTHESIS, params_files, live=True)
        self._from_file: dict[str, Any] = read_parameters(self.file) if self.file else {}
        self._callers: list[Future] = []
        self._status = (WARN, "waiting", NO_SCENARIO)
        self._current = self._told = self._refusal = GoalStatus()
        self._rival, self._solves, self._logged = "", 0, 0.0
        self._show_due = False
        self._publisher = self.create_publisher(String, "policy", LATCHED)
        self._post_game = board.poster(self, Statement)
        self._post_goal = board.poster(self, GoalStatus)
        self._map = MapInput(self, self._on_map) if self.values["use_map_topic"] else None
        self._goals = GoalInput(self, self._world_frame, self._on_goal)
        self._navigation = self._make_navigation()
        board.listen(self, EvaderState, self._director.hear)
        self.create_service(
            Trigger, "synthesize", self._on_request, callback_group=ReentrantCallbackGroup()
        )
        self.create_service(Trigger, "cancel_goal", self._on_cancel)
        self.change({"output_file": self.values["output_file"]})
        if not self._director.statement.id:
            self.log(WARN, NO_SCENARIO)
        self.every(0.02, self._poll)
        self.every(1.0, self._survey)
        self._survey()

    def _make_navigation(self) -> Navigation | None:
        if asked := self.values["navigate_to_pose"]:
            optional.require("nav2_msgs.action", "navigate_to_pose")
        if asked is False or optional.absent("nav2_msgs.action"):
            return None
        from pe_density_ros.nodes.support.goals.navigation import Navigation

        director = self._director
        return Navigation(self, self._goals, lambda: (director.evader, director.policy), self._poll)

    def change(self, changes: dict[str, Any]) -> None:
        file, from_file, overrides = self.file, self._from_file, self.overrides
        if "scenario_file" in changes:
            file = changes["scenario_file"]
            if file:
                from_file = read_parameters(file)
                overrides = overrides if file == self.file else {}
        if changes.get("output_file"):
            check_writable(changes["output_file"])
        # A key that shows its default and is set to it (`ros2 param load`) goes on following it.
        shown = self.shown if overrides is self.overrides else {}
        edits = self.keys_among(changes, file)
        edits = {name: value for name, value in edits.items() if value != shown.get(name, ())}
        if self._map and other_outlines(edits):
            raise InputError(
                f"use_map_topic is true, so the outer wall comes from {self._map.topic}"
            )
        overrides = overrides | edits | other_outlines(edits)
        self._configure(
            from_file | overrides,
            self.values | changes,
            own_game=file != self.file or any(edits[n] for n in edits if n.endswith(".start")),
            new_target="target.center" in edits,
        )
        self.file, self._from_file, self.overrides = file, from_file, overrides

    def _configure(self, keys: dict[str, Any], values: dict[str, Any], **how: bool) -> None:
        asked = {s.name: values[s.name] for s in SETTINGS if values[s.name] is not None}
        heeded = Settings(**asked).without_ignored()
        settings = {name: getattr(heeded, name) for name in asked}
        if keys:
            self._director.configure(keys | (self._map.keys if self._map else {}), settings, **how)
            self._show_due = True

    def _announce(self, statement: Statement) -> None:
        self._post_game(statement)
        if statement.by_goals:
            self._director.solving.worker.stand_by()
        self._show_due, self._status = True, (OK, "waiting", "the game has changed")
        if self._director.goal is None:
            self.log(OK, f"scenario: {describe(statement.keys)}")

    async def _on_request(self, _: Any, response: Any) -> Any:
        """Read the scenario's file afresh, solve or join the solve under way, and answer after."""
        try:
            from_file = read_parameters(self.file) if self.file else self._from_file
            if not (keys := from_file | self.overrides):
                raise InputError(NO_SCENARIO)
            lacks = missing(keys | (self._map.keys if self._map else {}))
            self._configure(keys, self.values, own_game=not lacks)
            self._from_file = from_file
            if lacks:
                raise InputError(f"the scenario has no {', '.join(lacks)}; send a goal instead")
        except InputError as error:
            response.success, response.message = False, str(error)
            return response
        self._callers.append(answer := Future())
        response.success, response.message = await answer
        return response

    def _on_cancel(self, _: Any, response: Any) -> Any:
        self._goals.drop(Stage.CANCELLED, "the robot stops")
        response.success = self._director.stop(Stage.CANCELLED, "the robot stops")
        response.message = "cancelled" if response.success else "there is no goal under way"
        self._answer(False, "cancelled")
        return response

    def _on_goal(self, goal: Goal) -> None:
        if self._rival:
            goal.end(Stage.REFUSED, self._rival)
        self._director.take(goal)
        if goal.ended:
            self._refusal = GoalStatus(goal.stage.value, goal.message)
            self._publish_goal(self._refusal)
        else:
            self._refusal = GoalStatus()
            self._answer(False, "a goal has taken over")

    def _on_map(self) -> None:
        assert self._map
        if keys := self._from_file | self.overrides:
            try:
                amiss = self._director.change_map(keys | self._map.keys, self._map.grid)
            except InputError as error:
                self._map.reject(error)
                amiss = self._director.change_map(keys | self._map.keys, None)
            if amiss := self._map.fault or amiss:
                self._enter(WARN, "waiting", amiss)

    def _world_frame(self) -> str:
        evader = self._director.evader
        return (evader.frame if evader else "") or (self._map.frame if self._map else "")

    def _map_fault(self) -> str:
        if self._map and self._map.frame and self._map.frame != (world := self._world_frame()):
            return f"the map's frame is {self._map.frame!r}, but that of the poses is {world!r}"
        return self._map.fault if self._map else ""

    def _poll(self) -> None:
        director = self._director
        self._goals.poll()
        director.advance(self._map_fault())
        for event in director.solving.events():
            if "fraction" in event:
                self._progress(event)
            else:
                self._conclude(event)
        if self._show_due:
            self._show_due = False
            self.show_scenario(director.statement.shown)
        if (status := self._goal_status()) != self._current:
            self._current = status
            self._publish_goal(status)

    def _goal_status(self) -> GoalStatus:
        director = self._director
        if goal := director.goal:
            return GoalStatus(goal.stage.value, goal.message)
        if director.statement.id and director.lacks:
            waiting = (
                self._map_fault() or f"waiting for a goal on {self.resolve_topic_name('goal_pose')}"
            )
            return GoalStatus("idle", waiting)
        return GoalStatus()

    def _publish_goal(self, status: GoalStatus) -> None:
        self._post_goal(status)
        self._told = status
        if status.message:
            calm = status.state in (*_GOING_WELL, Stage.WAITING, "idle")
            self._enter(OK if calm else WARN, self._status[1], status.message)

    def _progress(self, event: Event) -> None:
        message = f"solving, {event['fraction']:.0%}: {event['text']}"
        if self._director.goal:
            self._status = (self._status[0], "solving", self._status[2])
        elif not event["fraction"]:
            self._enter(OK, "solving", "solving")
        else:
            self._status = (OK, "solving", message)
            if time.monotonic() - self._logged > 2.0:
                self._logged = time.monotonic()
                self.log(OK, message)

    def _conclude(self, event: Event) -> None:
        failure = {"verdict": "failed", "summary": f"synthesis failed: {event.get('error')}."}
        result = event.get("result", failure)
        if not self._director.conclude(result, self._map.grid if self._map else None):
            return
        level, state, message = ERROR, result["verdict"], result["summary"]
        if "json" in result:
            self._publisher.publish(String(data=result["json"]))
            self._solves += 1
            level, message = OK if state == "certified" else WARN, f"{state}: {message}"
            try:
                if self.values["output_file"]:
                    write_atomic(self.values["output_file"], result["json"])
            except InputError as error:
                level, message = ERROR, f"{message} Published, but {error}"
        if self._director.goal and level == WARN:  # the goal's status is about to say why
            self._status = level, state, message
        else:
            self._enter(level, state, message)
        self._answer(level == OK, message)

    def _answer(self, success: bool, message: str) -> None:
        while self._callers:
            self._callers.pop().set_result((success, message))

    def _enter(self, level: bytes, state: str, message: str) -> None:
        self._status = (level, state, message)
        self.log(level, message)
        self._diagnose()

    def _survey(self) -> None:
        rival = self.navigator()
        rival = rival and f"{rival} runs and would drive the robot too; shut it down to send goals"
        if rival and not self._rival:
            self.log(WARN, rival)
            if self._director.goal:
                self._director.stop(Stage.STOPPED, rival)
        if self._rival and not rival:
            self._refusal = GoalStatus()
            self._publish_goal(self._current)
            self._enter(OK, self._status[1], "goals are taken again")
        self._rival = rival
        if self._navigation:
            self._navigation.serve(not rival)
        self._diagnose()

    def _diagnose(self) -> None:
        level, state, message = self._status
        extras = (self._rival, self._map_fault(), self._refusal.message)
        warnings = [text for text in extras if text and text not in message]
        self.report(
            max(level, WARN) if warnings else level,
            "; ".join([message, *warnings]),
            {"state": state, "goal": self._told.state, "policies_published": self._solves},
        )

    def halt(self, reason: str) -> None:
        if self._director.goal:  # nobody would be left to cancel it
            self._director.stop(Stage.STOPPED, "the synthesis node has exited")
            time.sleep(0.1)
        self._director.solving.worker.close(wait=5.0)


def use_policy_profile() -> None:
    """Have Fast DDS send policies in a way that survives loss, unless the user configures it."""
    if not any(f"{dds}_DEFAULT_PROFILES_FILE" in os.environ for dds in ("FASTRTPS", "FASTDDS")):
        with contextlib.suppress(InputError):  # an install without config/ works on a good link
            profile = data_path("config", "fastdds_policy.xml")
            os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(profile)


def main(args: Sequence[str] | None = None) -> int:
    use_policy_profile()
    return run("synthesis", SynthesisNode, args)


if __name__ == "__main__":
    sys.exit(main())
