"""Joins the `GoalManager` to its parameters, topics and services, and publishes each policy."""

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

from pe_density_ros.control.status import Status
from pe_density_ros.errors import InputError
from pe_density_ros.files import check_writable, data_path, write_atomic
from pe_density_ros.navigation.goal import Goal, GoalStatus, Stage
from pe_density_ros.navigation.manager import GoalManager
from pe_density_ros.navigation.solver import Solution
from pe_density_ros.navigation.statement import Statement
from pe_density_ros.nodes.support import board, optional
from pe_density_ros.nodes.support.declarations import SETTINGS, SYNTHESIS
from pe_density_ros.nodes.support.goals.goal_input import GoalInput
from pe_density_ros.nodes.support.goals.map_topic import MapInput
from pe_density_ros.nodes.support.processes.solving import Solving
from pe_density_ros.nodes.support.scenario_shell import (
    NO_SCENARIO,
    ScenarioShell,
    describe,
    other_outlines,
    run,
)
from pe_density_ros.nodes.support.shell import ERROR, LATCHED, OK, WARN
from pe_density_ros.scenarios.open_game import missing, on_map
from pe_density_ros.scenarios.reader import read_parameters
from pe_density_ros.settings import Settings

if TYPE_CHECKING:
    from pe_density_ros.nodes.support.goals.navigation import Navigation

_GOING_BADLY = (Stage.NO_PROOF, Stage.LOST, Stage.CAPTURED, Stage.REFUSED, Stage.STOPPED)
_NO_WALL = other_outlines({"arena.map": True}) | {"arena.map": None}  # until a map comes


class SynthesisNode(ScenarioShell):
    def __init__(self, params_files: Sequence[str] = ()) -> None:
        self._solver = Solving(self._progress)
        self._manager = GoalManager(self._announce, self._deliver, self._on_status, self._solver)
        super().__init__("synthesis", SYNTHESIS, params_files, live=True)
        self._from_file: dict[str, Any] = read_parameters(self.file) if self.file else {}
        self._callers: list[Future] = []
        self._status = (WARN, "waiting", NO_SCENARIO)
        self._event: object = None  # the latest on the goal that was worth logging
        self._rival, self._solves, self._logged = "", 0, 0.0
        self._show_due = False
        self._publisher = self.create_publisher(String, "policy", LATCHED)
        self._post_game = board.poster(self, Statement)
        self._post_goal = board.poster(self, GoalStatus)
        self._map = MapInput(self, self._on_map) if self.values["use_map_topic"] else None
        self._manager.map_topic = self._map.topic if self._map else ""
        self._goals = GoalInput(self, self._world_frame, self._on_goal)
        self._navigation = self._make_navigation()
        board.listen(self, Status, self._manager.hear)
        self.create_service(
            Trigger, "synthesize", self._on_request, callback_group=ReentrantCallbackGroup()
        )
        self.create_service(Trigger, "cancel_goal", self._on_cancel)
        self.change({"output_file": self.values["output_file"]})
        if not self._manager.statement.id:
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

        return Navigation(self, self._goals, self._manager, self._poll)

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
            self._manager.configure(keys | (_NO_WALL if self._map else {}), settings, **how)
            self._show_due = True

    def _announce(self, statement: Statement) -> None:
        self._post_game(statement)
        if statement.by_goals:
            self._solver.worker.stand_by()
        self._show_due, self._status = True, (OK, "waiting", "the game has changed")
        if not (statement.measured or self._manager.by_goals):
            self.log(OK, f"scenario: {describe(statement.keys)}")

    async def _on_request(self, _: Any, response: Any) -> Any:
        """Read the scenario's file afresh, solve or join the solve under way, and answer after."""
        try:
            from_file = read_parameters(self.file) if self.file else self._from_file
            if not (keys := from_file | self.overrides):
                raise InputError(NO_SCENARIO)
            lacks = missing(on_map(keys | _NO_WALL, self._map.grid) if self._map else keys)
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
        response.success = self._manager.stop(Stage.CANCELLED, "the robot stops")
        response.message = "cancelled" if response.success else "there is no goal under way"
        self._answer(False, "cancelled")
        return response

    def _on_goal(self, goal: Goal) -> None:
        if self._rival:
            goal.end(Stage.REFUSED, self._rival)
        self._manager.take(goal)
        if goal.ended:
            self.log_once((goal.stage, goal.place), WARN, goal.message)
        else:
            self._answer(False, "a goal has taken over")

    def _on_map(self) -> None:
        assert self._map
        self._manager.fault = self._map_fault()
        self._manager.observe_map(self._map.grid)
        if self._map.fault:
            self.log_once(MapInput, WARN, self._map.fault)

    def _world_frame(self) -> str:
        status = self._manager.controller
        return (status.frame if status else "") or (self._map.frame if self._map else "")

    def _map_fault(self) -> str:
        if self._map and self._map.frame and self._map.frame != (world := self._world_frame()):
            return f"the map's frame is {self._map.frame!r}, but that of the poses is {world!r}"
        return self._map.fault if self._map else ""

    def _poll(self) -> None:
        self._goals.poll()
        self._manager.fault = self._map_fault()
        self._manager.advance()
        if self._show_due:
            self._show_due = False
            self.show_scenario(self._manager.statement.shown)

    def _on_status(self, status: GoalStatus) -> None:
        self._post_goal(status)
        level = WARN if status.state in _GOING_BADLY else OK
        if status.state is Stage.DRIVING:
            self.forget_events()
        told = status.refused and status.state is Stage.REFUSED
        if status.message and not (told or self._manager.by_own_starts):  # or its solve tells it
            self._status = (level, self._status[1], status.message)
            if (event := (status.goal, status.state)) != self._event:
                self._event = event
                self.log_once(event, level, status.message)
        self._diagnose()

    def _progress(self, fraction: float, text: str) -> None:
        message = f"solving, {fraction:.0%}: {text}"
        if not self._manager.by_own_starts:
            self._status = (self._status[0], "solving", self._status[2])
        elif not fraction:
            self._enter(OK, "solving", "solving")
        else:
            self._status = (OK, "solving", message)
            if time.monotonic() - self._logged > 2.0:
                self._logged = time.monotonic()
                self.log(OK, message)

    def _deliver(self, solution: Solution) -> None:
        level, state, message = ERROR, solution.verdict, solution.summary
        if solution.text:
            self._publisher.publish(String(data=solution.text))
            self._solves += 1
            level, message = OK if state == "certified" else WARN, f"{state}: {message}"
            try:
                if self.values["output_file"]:
                    write_atomic(self.values["output_file"], solution.text)
            except InputError as error:
                level, message = ERROR, f"{message} Published, but {error}"
        if self._manager.by_own_starts or level == OK or (solution.text and level == ERROR):
            self._enter(level, state, message)
        else:  # the goal's status is about to say why
            self._status = level, state, message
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
            if not self._manager.by_own_starts:
                self._manager.stop(Stage.STOPPED, rival)
        if self._rival and not rival:
            self._manager.forget_refusal()
            self._enter(OK, self._status[1], "goals are taken again")
        self._rival = rival
        if self._navigation:
            self._navigation.serve(not rival)
        self._diagnose()

    def _diagnose(self) -> None:
        level, state, message = self._status
        goal = self._manager.status
        waits = goal.state in (Stage.IDLE, Stage.WAITING) and not self._manager.by_own_starts
        extras = (self._rival, "" if waits else self._map_fault(), goal.refused)
        warnings = [text for text in extras if text]
        self.report(
            max(level, WARN) if warnings else level,
            "; ".join([message, *warnings]),
            {"state": state, "goal": goal.state.value, "policies_published": self._solves},
        )

    def halt(self, reason: str) -> None:
        unwatched = not self._manager.by_own_starts  # nobody would be left to cancel a goal
        if unwatched and self._manager.stop(Stage.STOPPED, "the synthesis node has exited"):
            time.sleep(0.1)
        self._solver.close()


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
