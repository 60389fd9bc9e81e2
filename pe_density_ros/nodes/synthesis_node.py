"""Solves the scenario in its parameters, again whenever they change, and publishes the policy."""

from __future__ import annotations

import contextlib
import json
import os
import sys
import time
from collections.abc import Sequence
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.parameter import Parameter
from rclpy.task import Future
from std_msgs.msg import String
from std_srvs.srv import Trigger

from pe_density_ros.errors import InputError
from pe_density_ros.files import check_writable, data_path, write_atomic
from pe_density_ros.game.keys import KEYS, find_key, pursuer_keys
from pe_density_ros.game.parameters import scenario_from_parameters, scenario_to_parameters
from pe_density_ros.game.pursuer_names import names_in
from pe_density_ros.game.reader import read_parameters
from pe_density_ros.nodes.declarations import SETTINGS, SYNTHESIS
from pe_density_ros.nodes.jobs import Event, Job
from pe_density_ros.nodes.scenario_shell import (
    NO_SCENARIO,
    ScenarioShell,
    describe,
    other_outlines,
    run,
)
from pe_density_ros.nodes.shell import ERROR, LATCHED, OK, WARN
from pe_density_ros.nodes.spec import UNSET
from pe_density_ros.synthesis.settings import Settings

SETTLE = 0.2  # s after a change before solving, so that several changes make one solve


class SynthesisNode(ScenarioShell):
    def __init__(self, params_files: Sequence[str] = ()) -> None:
        self._job: Job | None = None
        super().__init__("synthesis", SYNTHESIS, params_files, live=True)
        self._from_file: dict[str, Any] = read_parameters(self.file) if self.file else {}
        self._request: dict[str, Any] | None = None
        self._shown: dict[str, Any] = {}
        self._due: float | None = None
        self._callers: list[Future] = []
        self._status = (WARN, "waiting", NO_SCENARIO)
        self._solves = 0
        self._logged = 0.0
        self._mirroring = self._mirror_due = False
        self._publisher = self.create_publisher(String, "policy", LATCHED)
        self.create_service(
            Trigger, "synthesize", self._on_request, callback_group=ReentrantCallbackGroup()
        )
        self.change({"output_file": self.values["output_file"]})
        if self._request is None:
            self.log(WARN, NO_SCENARIO)
        self.every(0.05, self._poll)
        self.every(1.0, self._diagnose)

    def change(self, changes: dict[str, Any]) -> None:
        if self._mirroring:
            return
        file, from_file, overrides = self.file, self._from_file, self.overrides
        if "scenario_file" in changes:
            file = changes["scenario_file"]
            if file:
                from_file = read_parameters(file)
                overrides = overrides if file == self.file else {}
        if changes.get("output_file"):
            check_writable(changes["output_file"])
        edits = self.keys_among(changes, file)
        # A key that shows its default and is set to it (`ros2 param load`) goes on following it.
        shown = self._shown if overrides is self.overrides else {}
        overrides = overrides | {n: v for n, v in edits.items() if v is None or v != shown.get(n)}
        overrides |= other_outlines(edits)
        self._plan(from_file | overrides, self.values | changes)
        self.file, self._from_file, self.overrides = file, from_file, overrides

    def _plan(self, keys: dict[str, Any], values: dict[str, Any], force: bool = False) -> None:
        """Check a problem and, unless it is the one in hand, drop that for it."""
        settings = {s.name: values[s.name] for s in SETTINGS if values[s.name] is not None}
        Settings(**settings)
        if not keys:
            return
        scenario = scenario_from_parameters(keys)
        effective = scenario_to_parameters(scenario)
        # A map shows as the name of its file.
        self._shown = effective | {"arena.map": keys.get("arena.map") or UNSET}
        self._mirror_due = True
        request = {"scenario": effective, "settings": settings}
        if request == self._request and not force:
            return
        if self._job:
            self._job.cancel()
            self._job = None
            self.log(OK, "cancelled the solve under way")
        self._request, self._due = request, time.monotonic() + SETTLE
        self.log(OK, f"scenario: {describe(scenario)}")

    async def _on_request(self, _: Any, response: Any) -> Any:
        """Read the scenario's file afresh, solve or join the solve under way, and answer after."""
        try:
            from_file = read_parameters(self.file) if self.file else self._from_file
            self._plan(from_file | self.overrides, self.values, not (self._job or self._due))
            self._from_file = from_file
            if self._request is None:
                raise InputError(NO_SCENARIO)
        except InputError as error:
            response.success, response.message = False, str(error)
            return response
        self._callers.append(answer := Future())
        response.success, response.message = await answer
        return response

    def _poll(self) -> None:
        if self._mirror_due:
            self._mirror(self._shown)
        if self._due and time.monotonic() >= self._due:
            self._due = None
            self._job = Job(
                f"{__package__}.synthesis_worker", [], json.dumps(self._request).encode()
            )
            self._enter(OK, "solving", "solving")
        for event in self._job.events() if self._job else ():
            if "fraction" in event:
                self._progress(event)
            else:
                self._job = None
                self._conclude(event)

    def _mirror(self, effective: dict[str, Any]) -> None:
        """Make `ros2 param get` show the keys in effect, derived ones included."""
        self._mirroring = True
        names = {*KEYS, *filter(find_key, self.values)}  # with the pursuers that have gone
        names.update(key for pursuer in names_in(effective) for key in pursuer_keys(pursuer))
        self.set_parameters_atomically([Parameter(n, value=effective.get(n, UNSET)) for n in names])
        self._mirroring = self._mirror_due = False

    def _progress(self, event: Event) -> None:
        self._status = (OK, "solving", f"solving, {event['fraction']:.0%}: {event['text']}")
        if time.monotonic() - self._logged > 2.0:
            self._logged = time.monotonic()
            self.log(OK, self._status[2])

    def _conclude(self, event: Event) -> None:
        if "error" in event:
            level, state, message = ERROR, "failed", f"synthesis failed: {event['error']}"
        else:
            result = event["result"]
            self._publisher.publish(String(data=result["json"]))
            self._solves += 1
            state, message = result["verdict"], f"{result['verdict']}: {result['summary']}"
            level = OK if state == "certified" else WARN
            try:
                if self.values["output_file"]:
                    write_atomic(self.values["output_file"], result["json"])
            except InputError as error:
                level, message = ERROR, f"{message} Published, but {error}"
        self._enter(level, state, message)
        while self._callers:
            self._callers.pop().set_result((level == OK, message))

    def _enter(self, level: bytes, state: str, message: str) -> None:
        self._status = (level, state, message)
        self.log(level, message)
        self._diagnose()

    def _diagnose(self) -> None:
        level, state, message = self._status
        self.report(level, message, {"state": state, "policies_published": self._solves})

    def halt(self, reason: str) -> None:
        if self._job:
            self._job.cancel(wait=5.0)


def use_policy_profile() -> None:
    """Have Fast DDS send policies in a way that survives loss, unless the user configures it."""
    if not any(f"{dds}_DEFAULT_PROFILES_FILE" in os.environ for dds in ("FASTRTPS", "FASTDDS")):
        with contextlib.suppress(InputError):  # an install without config/ works on a good link
            profile = data_path("config", "fastdds_policy.xml")
            os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(profile)


def main(args: Sequence[str] | None = None) -> int:
    use_policy_profile()
    return run(SynthesisNode, args)


if __name__ == "__main__":
    sys.exit(main())
