"""The simulated world: takes the robots' commands, gives their odometry and /clock, and referees.

In lockstep, time moves on only once each robot's driver has answered the latest pose. So however
fast the simulation runs, and however loaded the machine, no command is late in simulated time.
"""

from __future__ import annotations

import json
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import OccupancyGrid
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.logging import get_logger
from rclpy.task import Future
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from std_srvs.srv import Trigger

from pe_density_ros.control.status import Status
from pe_density_ros.errors import InputError
from pe_density_ros.files import read_text, write_atomic
from pe_density_ros.game.pursuer_names import robot_name
from pe_density_ros.game.scenario import Loop, Scenario
from pe_density_ros.navigation.statement import Statement
from pe_density_ros.nodes.support import board, optional
from pe_density_ros.nodes.support.commands import Velocity
from pe_density_ros.nodes.support.declarations import SIM, loop_rate, robot_parameter
from pe_density_ros.nodes.support.demo import COMMENTARY
from pe_density_ros.nodes.support.goals.map_topic import map_message
from pe_density_ros.nodes.support.scenario_shell import FollowerShell, run
from pe_density_ros.nodes.support.shell import ERROR, LATCHED, OK, WARN
from pe_density_ros.nodes.support.simulator.record import Record
from pe_density_ros.nodes.support.simulator.robot import SCAN_PERIOD, SimRobot
from pe_density_ros.nodes.support.simulator.tour import Tour
from pe_density_ros.scenarios import open_game
from pe_density_ros.sim.match import Match
from pe_density_ros.sim.sensing import Sensor
from pe_density_ros.sim.world import Pose, World

SETTLE = 3.0  # s of real time
_RESET_WAIT = 1.0  # s of real time, at most, for the evader to stop before it is put back
_LAST_WORD = 2.0  # s of real time, at most, for the controller to report the end of its run
_COUNTS = ("commands", "uncovered_commands")
_NOT_STARTED = "not started"
_MAX_WORLD_BYTES = 64 * 2**20


class SimNode(FollowerShell):
    def __init__(self, params_files: Sequence[str] = ()) -> None:
        super().__init__("sim", SIM, params_files)
        self._say = get_logger(COMMENTARY).info
        self._status: Status | None = None  # the controller's
        self._result: dict[str, Any] = {}
        self._ended_at: float | None = None  # while the result waits for its last status
        self._record = Record(self.values, partial(self.log, ERROR))
        scenario = self.scenario or open_game.with_places(self.keys)
        self._check_start_poses(scenario)
        judged, simulator = self.scenario is not None, self._simulator()
        self._match = Match(scenario, self.policy, judged, self._start_poses, simulator)
        self.nanoseconds = self._judged = 0
        self._launched = self._stepped = self._due = time.monotonic()
        self._robots: list[SimRobot] = []
        self._loop: Loop | None = None
        self._measured = self._evader_waits = False
        self._resets: list[tuple[float, Future]] = []
        self._scanned = -SCAN_PERIOD
        self._broadcaster = self._make_broadcaster()
        self._equip()
        self._clock_publisher = self.create_publisher(Clock, "/clock", 10)
        self._outcome_publisher = self.create_publisher(String, "outcome", LATCHED)
        if self.values["publish_map"]:
            self._publish_map(scenario)
        if self.values["plot_file"] or self.values["animation_file"]:
            self.create_subscription(String, "policy", self._on_policy, LATCHED)
        self._tour = Tour(self, self._say) if self.values["goals"] else None
        self._cancel = self.create_client(Trigger, "cancel_goal")
        self.create_service(
            Trigger, "reset", self._on_reset, callback_group=ReentrantCallbackGroup()
        )
        board.listen(self, Status, self._on_evader_state)
        self._timer = self.every(0.001, self._try_step)
        self.every(0.1, self._nudge)
        self.every(1.0, self._survey)
        if self.values["wait_for_evader"]:
            self.log(OK, "holding the pursuer until the evader is first told to move")

    def _simulator(self) -> Callable[..., World] | None:
        file, gui = self.values["world_file"], self.values["gui"]
        if self.values["simulator"] != "gazebo":
            if file:
                raise InputError("world_file is for Gazebo: set simulator to gazebo")
            return None
        from pe_density_ros.sim.gazebo.world import GazeboWorld

        gui = bool(os.environ.get("DISPLAY")) if gui is None else gui
        return partial(GazeboWorld, gui=gui, sdf=file and read_text(file, _MAX_WORLD_BYTES))

    def halt(self, reason: str) -> None:
        self._match.world.close()

    def _make_broadcaster(self) -> Any:
        if not self.values["publish_tf"]:
            return None
        optional.require("tf2_ros", "publish_tf")
        from tf2_ros import TransformBroadcaster

        return TransformBroadcaster(self)

    def _publish_map(self, scenario: Scenario) -> None:
        if scenario.arena.map is None:
            raise InputError("publish_map needs a scenario with arena.map")
        message = map_message(scenario.arena.map, self.values["world_frame"] or "world")
        self.create_publisher(OccupancyGrid, "map", LATCHED).publish(message)

    def _check_start_poses(self, scenario: Scenario) -> None:
        names = _pose_parameters(scenario)
        for name, value in self.values.items():
            if value and name not in names and name.startswith(("pursuer_pose", "start_poses.")):
                raise InputError(
                    f"{name} is for no robot of this game, which has {', '.join(names)}"
                )

    def _start_poses(self, scenario: Scenario) -> list[Pose | None]:
        starts = (self.values.get(name) for name in _pose_parameters(scenario))
        return [Pose(*start) if start else None for start in starts]

    def restate(self, statement: Statement) -> None:
        self._match.restate(statement.keys, statement.measured)
        self._measured = statement.measured
        self._equip()

    def _equip(self) -> None:
        """Give the match's robots their topics and their sensors."""
        scenario, before = self._match.scenario, {robot.name: robot for robot in self._robots}
        names = ["evader", *(robot_name(pursuer.name) for pursuer in scenario.pursuers)]
        for robot in self._robots:
            robot.fresh = True  # for a world that is new
        if (names, scenario.loop) == (list(before), self._loop):
            return
        for name in before.keys() - names:
            before[name].close()
        self._robots = [
            before.get(name) or SimRobot(self, name, pose, self._seconds, self._on_command)
            for name, pose in zip(names, self._match.world.poses)
        ]
        self._loop, rate = scenario.loop, loop_rate(scenario.loop.control_rate, sim_time=True)
        self._tick = int(1 / rate * 1e9)  # ns, rounded as rclpy rounds the others' timers
        errors, rng = self.values["pose_errors"], np.random.default_rng(0)
        self._sensors = [Sensor(scenario.loop, rng, errors) for _ in names]
        # The last tick of the delay is left for the messages and the nodes.
        ticks_late = max(int(scenario.loop.delay * rate + 1e-6) - 1, 0) if errors != "none" else 0
        self._readings: deque[tuple[Time, list[Pose], list[Velocity]]] = deque(
            maxlen=ticks_late + 1
        )

    def _seconds(self) -> float:
        return self.nanoseconds * 1e-9

    def _on_policy(self, message: Any) -> None:
        self._record.policy_text = message.data

    def _on_evader_state(self, status: Status) -> None:
        before, self._status, self._evader_waits = self._status, status, not status.running
        begun = status.running or status.set_off
        if begun and not (before and before.kind == status.kind):
            doubt = ", not covered" if status.running and not status.covered else ""
            self._say(f"{status.state.value}{doubt}: {status.reason}")

    async def _on_reset(self, _: Any, response: Any) -> Any:
        """A goal is cancelled first, or its controller would see the robot leap."""
        if self._measured and self._cancel.service_is_ready():
            self._cancel.call_async(Trigger.Request())
        self._resets.append((time.monotonic() + _RESET_WAIT * self._measured, done := Future()))
        await done
        response.success, response.message = True, "the robots are back on their starts"
        return response

    def _reset(self) -> None:
        self._match.reset(judged=not (self._measured or open_game.missing(self.keys)))
        self._launched = time.monotonic()
        self._equip()
        self.log(OK, "reset")
        while self._resets:
            self._resets.pop()[1].set_result(None)

    @property
    def _lockstep(self) -> bool:
        lockstep = self.values["lockstep"]
        return bool(self.values["real_time_factor"] > 1 if lockstep is None else lockstep)

    def _awaited(self) -> list[SimRobot]:
        over = self._match.outcome and (self._evader_waits or not any(self._robots[0].command))
        if not self._lockstep or over or not self._readings:
            return []
        return [r for r in self._robots if (r.driven or self._expected(r)) and not r.answered]

    def _expected(self, robot: SimRobot) -> bool:
        """When lockstep was asked for, time stands until each awaited driver is first heard."""
        role = "evader" if robot is self._robots[0] else "pursuer"
        asked = self.values["lockstep"] and self.values[f"wait_for_{role}"]
        return bool(asked and robot.first_heard == float("inf"))

    def _on_command(self) -> None:
        if self._lockstep:
            self._try_step()

    def _ready(self) -> bool:
        evader, *pursuers = self._robots
        if self.values["wait_for_evader"] and not any(evader.command):
            return False
        # A pursuer's zeros may mean that it has no poses yet, or that it likes where it stands.
        settled = all(any(p.command) or time.monotonic() - p.first_heard > SETTLE for p in pursuers)
        return bool(settled or not self.values["wait_for_pursuer"])

    def _try_step(self) -> None:
        now = time.monotonic()
        if self._awaited():
            delay = 1.0  # a command or `_nudge` comes first
        else:
            if now >= self._due:
                self._step()
                factor = self.values["real_time_factor"]
                idle = self._evader_waits or not self._match.playing
                if self._lockstep and idle and self._robots[0].driven:
                    factor = min(factor, 1.0)  # a solver takes its real time, and needs the cores
                self._stepped = now
                self._due = max(self._due, now - 0.05) + self._tick * 1e-9 / factor
            delay = self._due - time.monotonic()
        self._timer.timer_period_ns = max(int(delay * 1e9), 1000)
        self._timer.reset()

    def _step(self) -> None:
        match, moving = self._match, any(self._robots[0].command)
        if not (match.started or match.outcome) and self._ready():
            match.started = True
            self._say("the game is on")
        if not (match.started or match.outcome) and moving and self._readings:
            self._publish()  # time stands too, or the evader would find its wheels not turning
            return
        if match.started:  # until then even a drift moves nobody
            if outcome := match.judge(evader_stopped=not moving):
                self._finish(outcome)
            for player, robot in enumerate(self._robots):
                if robot.fresh:  # the world's driver knows what its robot does when none come
                    match.world.command(player, *robot.command)
                robot.fresh = False
            match.world.advance(self._tick * 1e-9)
        self.nanoseconds += self._tick
        for robot in self._robots:
            robot.answered = False
        now, poses = self._seconds(), match.world.poses
        measured = [sensor.measure(now, pose) for sensor, pose in zip(self._sensors, poses)]
        self._readings.append((self._stamp(), measured, match.world.twists))
        if self._broadcaster:
            self._broadcast()
        self._publish()

    def _broadcast(self) -> None:
        stamp, poses, _ = self._readings[0]
        links = [robot.odometry_link(stamp, pose) for robot, pose in zip(self._robots, poses)]
        if self._seconds() - self._scanned >= SCAN_PERIOD:
            self._scanned = self._seconds()
            links += [robot.localiser_link() for robot in self._robots]
        self._broadcaster.sendTransform(links)

    def _publish(self) -> None:
        stamp, poses, twists = self._readings[0]
        for robot, pose, twist in zip(self._robots, poses, twists):
            robot.publish(stamp, pose, twist)
        self._clock_publisher.publish(Clock(clock=self._stamp()))

    def _stamp(self) -> Time:
        return Time(sec=self.nanoseconds // 10**9, nanosec=self.nanoseconds % 10**9)

    def _nudge(self) -> None:
        """Say it all again for whoever missed it, and give up on those who have fallen silent."""
        now = time.monotonic()
        if self._awaited() and now - self._stepped > 0.1:
            self._publish()
        if now - self._stepped > self.values["lockstep_timeout"]:
            for robot in self._awaited():
                if robot.driven:
                    self.log(WARN, f"no answer on {robot.input.topic}; going on without it")
                robot.driven = False
        if self._resets and (now >= self._resets[0][0] or not self._measured):
            self._reset()
        self._mind_the_start(now)
        self._write_result(now)
        self._try_step()

    def _mind_the_start(self, now: float) -> None:
        match, tour, limit = self._match, self._tour, self.values["start_timeout"] or float("inf")
        if tour:
            tour.advance(self._judged)
            stuck = tour.refused or now - tour.stalled > limit
        else:
            stuck = not (match.started or match.outcome) and now - self._launched > limit
        if stuck:
            match.outcome = _NOT_STARTED
            self._finish(_NOT_STARTED)

    def _finish(self, outcome: str) -> None:
        if outcome != _NOT_STARTED:
            self._judged += 1
            self._record.add(self._match)
        tour = self._tour
        last = tour is None or tour.on_last or outcome != "reached"
        count = self._judged if tour and last else int(outcome != _NOT_STARTED)
        result = self._record.result(outcome, count, draw=last)
        self._outcome_publisher.publish(String(data=json.dumps(result)))
        least = result["least_clearance"]
        clearance = "" if least is None else f", least clearance {least:.3f} m"
        self._say(f"outcome: {outcome} after {result['duration']:.1f} s{clearance}")
        if last:
            self._tour, self._result, self._ended_at = None, result, time.monotonic()

    def _write_result(self, now: float) -> None:
        """With the controller's counts, once it has stopped or has had the time to."""
        status, file = self._status, self.values["result_file"]
        if self._ended_at is None or (
            status and status.running and now - self._ended_at < _LAST_WORD
        ):
            return
        counts = {name: status and getattr(status, name) for name in _COUNTS}
        self._ended_at = None
        if file:
            write_atomic(file, json.dumps(self._result | counts))

    def _survey(self) -> None:
        for robot in self._robots:
            robot.input.check_peers()
        warnings = [robot.input.warning for robot in self._robots if robot.input.warning]
        match = self._match
        state = match.outcome or ("playing" if match.playing else "waiting for the evader")
        self.report(WARN if warnings else OK, "; ".join([state, *warnings]), {"state": state})


def _pose_parameters(scenario: Scenario) -> list[str]:
    names = (pursuer.name for pursuer in scenario.pursuers)
    return ["evader_pose", *(robot_parameter(robot_name(n), "pose", bool(n)) for n in names)]


def main(args: Sequence[str] | None = None) -> int:
    return run("sim", SimNode, args)


if __name__ == "__main__":
    sys.exit(main())
