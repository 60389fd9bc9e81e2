"""The simulated world: takes the robots' commands, gives their odometry and /clock, and referees.

In lockstep, time moves on only once each robot's driver has answered the latest pose. So however
fast the simulation runs, and however loaded the machine, no command is late in simulated time.
"""

from __future__ import annotations

import json
import math
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from pe_density_ros.errors import InputError
from pe_density_ros.files import check_writable, write_atomic
from pe_density_ros.game.pursuer_names import robot_name
from pe_density_ros.nodes.commands import ZERO, CommandInput, Velocity
from pe_density_ros.nodes.declarations import SIM, loop_rate, robot_parameter
from pe_density_ros.nodes.scenario_shell import ScenarioShell, run
from pe_density_ros.nodes.shell import ERROR, LATCHED, OK, WARN
from pe_density_ros.sim.referee import Referee, time_limit
from pe_density_ros.sim.sensing import Sensor
from pe_density_ros.sim.world import Pose, make_world

SETTLE = 3.0  # s of real time


class _Robot:
    """One robot's topics."""

    def __init__(self, node: SimNode, name: str, on_command: Callable[[], None]) -> None:
        self.name = name
        self.command = ZERO
        self.driven = False  # someone sends commands, and has not since timed out
        self.answered = False  # since the latest pose
        self.fresh = False  # the command has yet to reach the world
        self.first_heard = math.inf
        self._node, self._on_command = node, on_command
        self.input = CommandInput(node, f"{name}/cmd_vel", self._take)
        self._publisher = node.create_publisher(Odometry, f"{name}/odom", 10)
        self._odometry = Odometry(child_frame_id=f"{name}/base_footprint")
        self._odometry.header.frame_id = node.values["world_frame"] or "world"

    def _take(self, velocity: Velocity | None, stamp: float | None) -> None:
        self.command, self.driven, self.fresh = velocity or ZERO, True, True
        self.first_heard = min(self.first_heard, time.monotonic())
        self.answered = stamp is None or stamp > self._node.nanoseconds * 1e-9 - 1e-6
        self._on_command()

    def publish(self, stamp: Time, pose: Pose, velocity: Velocity) -> None:
        self._odometry.header.stamp = stamp
        where, twist = self._odometry.pose.pose, self._odometry.twist.twist
        where.position.x, where.position.y = float(pose.x), float(pose.y)
        where.orientation.z = math.sin(pose.heading / 2)
        where.orientation.w = math.cos(pose.heading / 2)
        twist.linear.x, twist.linear.y, twist.angular.z = map(float, velocity)
        self._publisher.publish(self._odometry)


class SimNode(ScenarioShell):
    def __init__(self, params_files: Sequence[str] = ()) -> None:
        super().__init__("sim", SIM, params_files)
        self._scenario, self._policy = scenario, policy = self.game()
        for path in filter(None, (self.values["plot_file"], self.values["result_file"])):
            check_writable(path)
        self._world = make_world(scenario, *self._start_poses())
        self._referee = Referee(scenario, time_limit(scenario, policy))
        rate = loop_rate(scenario.loop.control_rate, sim_time=True)
        self._tick = int(1 / rate * 1e9)  # ns, rounded as rclpy rounds the others' timers
        self.nanoseconds = 0
        self._started = False
        self._ended_at = math.inf
        self._outcome: str | None = None
        self._launched = self._stepped = self._due = time.monotonic()
        names = ["evader", *(robot_name(pursuer.name) for pursuer in scenario.pursuers)]
        self._robots = [_Robot(self, name, self._on_command) for name in names]
        errors, rng = self.values["pose_errors"], np.random.default_rng(0)
        self._sensors = [Sensor(scenario.loop, rng, errors) for _ in names]
        # The last tick of the delay is left for the messages and the nodes.
        ticks_late = max(int(scenario.loop.delay * rate + 1e-6) - 1, 0) if errors != "none" else 0
        self._readings: deque[tuple[Time, list[Pose], list[Velocity]]] = deque(
            maxlen=ticks_late + 1
        )
        self._clock_publisher = self.create_publisher(Clock, "/clock", 10)
        self._outcome_publisher = self.create_publisher(String, "outcome", LATCHED)
        self._timer = self.every(0.001, self._try_step)
        self.every(0.1, self._nudge)
        self.every(1.0, self._survey)
        if self.values["wait_for_evader"]:
            self.log(OK, "holding the pursuer until the evader is first told to move")

    def _start_poses(self) -> list[Pose | None]:
        names = ["evader_pose"]
        for pursuer in self._scenario.pursuers:
            names.append(robot_parameter(robot_name(pursuer.name), "pose", bool(pursuer.name)))
        for name, value in self.values.items():
            if value and name not in names and name.startswith(("pursuer_pose", "start_poses.")):
                raise InputError(
                    f"{name} is for no robot of this game, which has {', '.join(names)}"
                )
        return [Pose(*start) if (start := self.values.get(name)) else None for name in names]

    @property
    def _playing(self) -> bool:
        return self._started and not self._outcome

    @property
    def _lockstep(self) -> bool:
        lockstep = self.values["lockstep"]
        return bool(self.values["real_time_factor"] > 1 if lockstep is None else lockstep)

    def _awaited(self) -> list[_Robot]:
        if not self._lockstep or self._outcome or not self.nanoseconds:
            return []
        return [r for r in self._robots if (r.driven or self._expected(r)) and not r.answered]

    def _expected(self, robot: _Robot) -> bool:
        """When lockstep was asked for, time stands until each awaited driver is first heard."""
        role = "evader" if robot is self._robots[0] else "pursuer"
        asked = self.values["lockstep"] and self.values[f"wait_for_{role}"]
        return bool(asked and robot.first_heard == math.inf)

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
                if self._lockstep and not self._playing and self._robots[0].driven:
                    factor = min(factor, 1.0)  # no hurry: leave the cores to a solver
                self._stepped = now
                self._due = max(self._due, now - 0.05) + self._tick * 1e-9 / factor
            delay = self._due - time.monotonic()
        self._timer.timer_period_ns = max(int(delay * 1e9), 1000)
        self._timer.reset()

    def _step(self) -> None:
        world = self._world
        if not (self._started or self._outcome) and self._ready():
            self._started = True
            self.log(OK, "the game is on")
        if not (self._started or self._outcome) and any(self._robots[0].command) and self._readings:
            self._publish()  # time stands too, or the evader would find its wheels not turning
            return
        if self._started:  # until then even a drift moves nobody
            self._judge()
            for player, robot in enumerate(self._robots):
                if robot.fresh:  # the world's driver knows what its robot does when none come
                    world.command(player, *robot.command)
                robot.fresh = False
            world.advance(self._tick * 1e-9)
        self.nanoseconds += self._tick
        for robot in self._robots:
            robot.answered = False
        now, poses = self.nanoseconds * 1e-9, world.poses
        measured = [sensor.measure(now, pose) for sensor, pose in zip(self._sensors, poses)]
        self._readings.append((self._stamp(), measured, world.twists))
        self._publish()

    def _publish(self) -> None:
        stamp, poses, twists = self._readings[0]
        for robot, pose, twist in zip(self._robots, poses, twists):
            robot.publish(stamp, pose, twist)
        self._clock_publisher.publish(Clock(clock=self._stamp()))

    def _stamp(self) -> Time:
        return Time(sec=self.nanoseconds // 10**9, nanosec=self.nanoseconds % 10**9)

    def _judge(self) -> None:
        """Announce the referee's word once the evader has had a moment to stop."""
        world = self._world
        if self._playing and (end := self._referee.observe(world.time, *world.poses)):
            self._ended_at = min(self._ended_at, world.time)
            if not any(self._robots[0].command) or world.time > self._ended_at + 1.0:
                self._finish(end)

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
        limit = self.values["start_timeout"]
        if not (self._started or self._outcome) and limit and now - self._launched > limit:
            self._finish("not started")
        self._try_step()

    def _finish(self, outcome: str) -> None:
        self._outcome = outcome
        played = self._started
        result: dict[str, Any] = {
            "outcome": outcome,
            "least_clearance": float(self._referee.least_clearance) if played else None,
            "duration": float(self._ended_at) if played else 0.0,
            "picture": None,
        }
        try:
            if played and (path := self.values["plot_file"]):
                from pe_density_ros.sim.plots import plot_run  # matplotlib is slow to import

                game = self._referee.run(self.values["strategy"] or "")
                plot_run(path, self._scenario, game, self._policy)
                result["picture"] = path
        except InputError as error:
            self.log(ERROR, str(error))
        self._outcome_publisher.publish(String(data=json.dumps(result)))
        clearance = f", least clearance {result['least_clearance']:.3f} m" if played else ""
        self.log(OK, f"outcome: {outcome} after {result['duration']:.1f} s{clearance}")
        if self.values["result_file"]:
            write_atomic(self.values["result_file"], json.dumps(result))

    def _survey(self) -> None:
        for robot in self._robots:
            robot.input.check_peers()
        warnings = [robot.input.warning for robot in self._robots if robot.input.warning]
        state = self._outcome or ("playing" if self._playing else "waiting for the evader")
        self.report(WARN if warnings else OK, "; ".join([state, *warnings]), {"state": state})


def main(args: Sequence[str] | None = None) -> int:
    return run(SimNode, args)


if __name__ == "__main__":
    sys.exit(main())
