"""The control loop against bare rclpy: one step, pose-to-command latency, and memory.

- Step: the policy at one state, and a step of the state machine, over the median round trip to a
  process that answers each pose at once. A whole step also takes in a noisy pose of every player.
  Steps are timed all along the route of `--scenario`.
- Latency: from publishing a changed pose to receiving a command that shows it. The controller and a
  bare node of its design (store the pose, publish on a timer) hear the same poses at once.
- Memory: the controller's resident size after one game and after ten, in simulated time.

Latency is that of a Burger on a long straight run, and memory that of burger.yaml.
Markers are subscribed to throughout.

    python benchmarks/control.py
    python benchmarks/control.py --only-step --scenario config/house.yaml
    python benchmarks/control.py --only-step --rooms 41
"""

from __future__ import annotations

import argparse
import cmath
import contextlib
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from route_length import UNKNOWN, write_game
from visualization_msgs.msg import MarkerArray

from pe_density_ros import Policy, load_scenario, scenario_from_parameters, synthesize
from pe_density_ros.control.controller import Controller
from pe_density_ros.control.motion import start_state
from pe_density_ros.files import data_path
from pe_density_ros.nodes.support.processes import children
from pe_density_ros.nodes.support.processes.domain import private_domain
from pe_density_ros.nodes.support.shell import NEWEST
from pe_density_ros.sim.pursuers import PursuerDriver
from pe_density_ros.sim.sensing import Sensor
from pe_density_ros.sim.world import Pose, make_world

Results = dict[str, dict[str, float]]

LONG_RUN = {  # of ten minutes, in which to sample latencies
    "arena.radius": 80.0, "target.center": [60.0, 0.0], "target.radius": 2.0, "capture_radius": 0.3,
    "evader.model": "turtlebot3_burger", "evader.start": [-60.0, 0.0], "evader.start_radius": 0.05,
    "pursuer.start": [-60.0, 30.0], "pursuer.max_speed": 0.02,
}  # fmt: skip


def bare_node(rate: float) -> None:
    """Commands the turn that the latest pose's z holds: on a timer, or at once if `rate` is 0."""
    rclpy.init()
    node, command = rclpy.create_node("bare"), TwistStamped()
    publisher = node.create_publisher(TwistStamped, "bare/cmd_vel", 1)

    def publish() -> None:
        command.header.stamp = node.get_clock().now().to_msg()
        publisher.publish(command)

    def on_pose(message: Odometry) -> None:
        command.twist.angular.z = message.pose.pose.orientation.z
        if not rate:
            publish()

    node.create_subscription(Odometry, "evader/odom", on_pose, NEWEST)
    if rate:
        node.create_subscription(Odometry, "pursuer/odom", lambda _: None, NEWEST)
        node.create_timer(1 / rate, publish)
    rclpy.spin(node)


class Bench:
    """This process's node: it plays the pose source and the robot's driver."""

    def __init__(self) -> None:
        self.node = node = rclpy.create_node("bench")
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(node)
        self.on_command: Callable[[str, Any], None] = lambda who, command: None
        self._poses = [
            node.create_publisher(Odometry, f"{r}/odom", 1) for r in ("evader", "pursuer")
        ]
        for who in ("evader", "bare"):
            node.create_subscription(TwistStamped, f"{who}/cmd_vel", self._listener(who), 10)
        node.create_subscription(MarkerArray, "markers", lambda _: None, 1, raw=True)

    def _listener(self, who: str) -> Callable[[Any], None]:
        return lambda command: self.on_command(who, command)

    def publish(self, stamp: Any, *poses: Pose) -> float:
        """Returns the time just before the first pose went out."""
        messages = [Odometry() for _ in poses]
        for message, (x, y, heading) in zip(messages, poses):
            where, message.header.stamp = message.pose.pose, stamp
            where.position.x, where.position.y = float(x), float(y)
            where.orientation.z, where.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
        sent = time.perf_counter()
        for publisher, message in zip(self._poses, messages):
            publisher.publish(message)
        return sent

    def wait(self, done: Callable[[], object], limit: float) -> bool:
        end = time.perf_counter() + limit
        while not done() and (left := end - time.perf_counter()) > 0:
            self.executor.spin_once(timeout_sec=left)
        return bool(done())

    def latencies(self, policy: Policy, names: list[str], count: int, gap: float) -> dict[str, Any]:
        """Seconds from each small error in the evader's heading to the command that corrects it.

        The evader obeys its commands meanwhile, or the controller would stop it.
        """
        scenario, random_gap = policy.scenario, random.Random(0)
        ((ux, uy),) = policy.velocity([[*scenario.evader.start, *scenario.pursuer.start]])
        pursuer, course = Pose(*scenario.pursuer.start), math.atan2(uy, ux)
        arrivals: dict[str, float] = {}
        samples: list[list[float]] = []
        deadline = time.monotonic() + 60 + count * (1 + 3 * gap)
        error, warm_up = policy.certificates[0].gear.cone / 2, 20
        turns: dict[str, float] = {}
        place, speed, moved_at = complex(*scenario.evader.start), 0.0, time.monotonic()

        def drive() -> None:
            nonlocal place, course, moved_at
            now = time.monotonic()
            seconds, moved_at = now - moved_at, now
            place += cmath.rect(speed * seconds, course)
            course += turns.get("evader", 0.0) * seconds

        def on_command(who: str, command: Any) -> None:
            nonlocal speed
            if who == "evader":
                drive()
                speed = command.twist.linear.x
            turn = command.twist.angular.z
            corrects = (turn - turns.get(who, 0.0)) * error < 0
            if turn == math.sin(evader.heading / 2) if who == "bare" else corrects:
                arrivals.setdefault(who, time.perf_counter())
            turns[who] = turn

        self.on_command = on_command
        while len(samples) < warm_up + count:
            if time.monotonic() > deadline:
                raise SystemExit(f"too few answers from {names}")
            drive()
            error = -error
            evader = Pose(place.real, place.imag, course + (error if speed or not gap else 0.0))
            arrivals.clear()
            stamp = self.node.get_clock().now().to_msg()
            sent = self.publish(stamp, *((evader, pursuer) if gap else (evader,)))
            if self.wait(lambda: all(name in arrivals for name in names), 0.4):
                samples.append([arrivals[name] - sent for name in names])
            elif len(samples) > warm_up:  # an answer that never came counts as a slow one
                samples.append([arrivals.get(name, sent + 0.4) - sent for name in names])
            self.wait(lambda: False, random_gap.uniform(0, gap))
        return dict(zip(names, np.array(samples[warm_up:]).T))

    def play(self, policy: Policy, games: int) -> Iterator[float]:
        """Play in lockstep, putting the robots back each time. Yields the time after each game."""
        clock = self.node.create_publisher(Clock, "/clock", 1)
        client = self.node.create_client(SetParameters, "/controller/set_parameters")
        enable = SetParameters.Request(
            parameters=[Parameter("enabled", value=True).to_parameter_msg()]
        )
        period, now, latest = 1 / policy.scenario.loop.control_rate, Clock(), [TwistStamped()]
        self.on_command = lambda _, command: latest.__setitem__(0, command)
        ticks = 0
        for _ in range(games):
            world, chaser = make_world(policy.scenario), PursuerDriver("intercept", policy.scenario)
            moved, deadline = False, time.monotonic() + 600
            while time.monotonic() < deadline:
                ticks += 1
                now.clock.sec, now.clock.nanosec = divmod(ticks * int(period * 1e9), 10**9)
                self.publish(now.clock, world.evader, world.pursuer)
                clock.publish(now)
                self.wait(lambda: latest[0].header.stamp == now.clock, 0.5)
                v, turn = latest[0].twist.linear.x, latest[0].twist.angular.z
                if v or turn:
                    moved = True
                    world.command_evader(v, 0.0, turn)
                    world.command_pursuer(*chaser.command(world.time, world.evader, world.pursuer))
                    world.advance(period)
                elif moved and policy.scenario.target.distance(world.evader[:2]) < 0:
                    break
                elif not moved and ticks % 25 == 0:
                    self.wait(client.call_async(enable).done, 0.5)
            else:
                raise SystemExit("the evader did not arrive")
            yield ticks * period


@contextlib.contextmanager
def running(*args: object) -> Iterator[int]:
    command = [sys.executable, *map(str, args)]
    environment = children.python_environment({"OPENBLAS_NUM_THREADS": "1"})
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=environment, **quiet) as process:
        try:
            yield process.pid
        finally:
            process.kill()  # a bare node can miss SIGTERM while it waits for a message


def controller(file: Path, **parameters: object) -> contextlib.AbstractContextManager[int]:
    given = {"policy_file": file, "enabled": True, "enable_stamped_cmd_vel": True} | parameters
    args = [word for name, value in given.items() for word in ("-p", f"{name}:={value}")]
    return running("-m", "pe_density_ros.nodes.controller_node", "--ros-args", *args)


def step_times(policy: Policy) -> list[tuple[float, float]]:
    """From the start to the target, the seconds to take in each set of poses and to step."""
    scenario, machine, times = policy.scenario, Controller(policy), []
    world = make_world(scenario, physics=False)
    sensor = Sensor(scenario.loop, np.random.default_rng(0), "noise")
    machine.set_enabled(True)
    while True:
        now = world.time
        evader, *pursuers = (sensor.measure(now, pose) for pose in world.poses)
        began = time.perf_counter()
        machine.observe_evader(now, *evader)
        for player, pose in zip(scenario.pursuers, pursuers):
            machine.observe_pursuer(now, pose.x, pose.y, player.name)
        heard = time.perf_counter()
        command = machine.step(now)
        times.append((heard - began, time.perf_counter() - heard))
        if not command.covered:
            raise SystemExit(f"a step was not covered: {command.reason}")
        if not command.moving:
            return times
        world.command_evader(*command.twist)
        world.advance(1 / scenario.loop.control_rate)


def measure_step(bench: Bench, burger: Policy, policy: Policy, samples: int) -> Results:
    with running(__file__, "--bare", 0):
        trip = float(np.median(bench.latencies(burger, ["bare"], samples, 0.0)["bare"]))
    state, (hearing, stepping) = (
        start_state(policy.scenario).tolist(),
        np.transpose(step_times(policy)),
    )
    steps = hearing + stepping
    law = np.median(timeit.repeat(lambda: policy.steer(*state, keep=0), number=50, repeat=200)) / 50
    results = {
        name: {"us": seconds * 1e6, "round_trip_us": trip * 1e6, "ratio": seconds / trip}
        for name, seconds in (
            ("policy", float(law)),
            ("step", float(np.median(stepping))),
            ("whole step", float(np.median(steps))),
        )
    }
    results["whole step"] |= {
        "p99_us": float(np.percentile(steps, 99)) * 1e6,
        "worst_us": max(steps) * 1e6,
        "legs": policy.report["legs"],
        "pursuers": len(policy.scenario.pursuers),
    }
    return results


def resident_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def measure_node(bench: Bench, policy: Policy, file: Path, samples: int) -> Results:
    results, cruise = {}, synthesize(scenario_from_parameters(LONG_RUN))
    cruise.save(cruise_file := file.with_name("cruise.policy.json"))
    for rate in (cruise.scenario.loop.control_rate, 200.0):
        with running(__file__, "--bare", rate), controller(cruise_file, control_rate=rate):
            times = bench.latencies(cruise, ["evader", "bare"], samples, 1 / rate)
        ours, bare = (float(np.percentile(each, 99)) * 1e3 for each in times.values())
        results[f"latency p99 at {rate:g} Hz"] = {"ms": ours, "bare_ms": bare, "ratio": ours / bare}
    with controller(file, use_sim_time=True, pose_timeout=30) as pid:
        sizes = [(when, resident_megabytes(pid)) for when in bench.play(policy, 10)]
    (_, first), (length, last) = sizes[0], sizes[-1]
    results["memory"] = {"mb": last, "first_mb": first, "seconds": length, "ratio": last / first}
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--samples", type=int, default=1000, help="of each latency")
    parser.add_argument("--scenario", type=Path, metavar="FILE", help="of the step; default burger")
    parser.add_argument("--rooms", type=int, help="of route_length.py's game, with 8 pursuers")
    parser.add_argument("--only-step", action="store_true", help="leave out latency and memory")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--bare", type=float, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.bare is not None:
        return bare_node(args.bare)
    burger = synthesize(load_scenario(data_path("config", "burger.yaml")))
    with tempfile.TemporaryDirectory() as folder:
        file = write_game(Path(folder), args.rooms, 0, UNKNOWN, 8) if args.rooms else args.scenario
        policy = synthesize(load_scenario(file)) if file else burger
    if policy.verdict != "certified":
        raise SystemExit(f"the verdict is {policy.verdict}, so there is no route to follow")
    with private_domain() as domain, tempfile.TemporaryDirectory() as folder:
        os.environ.update(domain, ROS_LOG_DIR=folder)
        burger.save(file := Path(folder, "policy.json"))
        rclpy.init()
        bench = Bench()
        results = measure_step(bench, burger, policy, args.samples)
        if not args.only_step:
            results |= measure_node(bench, burger, file, args.samples)
        rclpy.shutdown()
    if args.json:
        return print(json.dumps(results))
    for name, figures in results.items():
        print(f"{name:24}", "  ".join(f"{key} {value:.4g}" for key, value in figures.items()))


if __name__ == "__main__":
    main()
