"""Goal after goal: each game begins where the real controller has brought the robot to rest.

    python benchmarks/goals.py [ARENA ...] [--robots MODEL ...] [--poses mocap amcl] [--contested]

It plays config/navigation/turtlebot3.yaml in each arena: a map's YAML file, or a scenario's walls.
The default is the packaged house. Goals are anywhere that the robot can drive to, some beside a
wall and some beside the robot, and some runs are stopped on the way. Every pose is wrong by the
full noise. A robot with no proof for lack of room at its start is `stranded`, and is carried away.

The pursuer is slow and stands far off, so that what fails is the robot's own place. With
--contested it has the scenario's speed and stands anywhere, which shows how soon a failure comes.
"""

from __future__ import annotations

import argparse
import json
import math
import statistics
import sys
import time
from collections import Counter, deque
from itertools import product
from pathlib import Path

import numpy as np

from pe_density_ros.control.command import STILL, State
from pe_density_ros.control.controller import Controller
from pe_density_ros.errors import InputError
from pe_density_ros.files import data_path, read_text
from pe_density_ros.game.geometry import Point, circle
from pe_density_ros.game.robots import PROFILES
from pe_density_ros.game.scenario import POSE_SOURCES
from pe_density_ros.policy.policy import Policy
from pe_density_ros.scenarios.documents import parse_document
from pe_density_ros.scenarios.open_game import (
    Keys,
    check_open,
    from_poses,
    has_arrived,
    with_places,
)
from pe_density_ros.scenarios.placing import floor_places
from pe_density_ros.scenarios.reader import MAX_SCENARIO_BYTES, read_parameters
from pe_density_ros.sim.pose import Pose
from pe_density_ros.sim.sensing import POSE_ERRORS, Sensor
from pe_density_ros.sim.world import make_world
from pe_density_ros.synthesis.synthesize import synthesize

ALLOWANCE = 3.0  # s for which the pursuers may move before the robot sets off
SLOW = 0.02  # of the evader's speed: the pursuers'
BY_A_WALL, BESIDE, STOPPED = 0.3, 0.15, 0.4  # shares of the goals, and of the runs
WALL_GAP = 0.3  # m from a wall to a goal beside it
FARTHEST = 12.0  # m to a goal, so that a run on a large map stays short
POINT_SPEED = 0.2  # m/s: a Burger's
SETTLING = 1.0  # s of zero commands, after which the robot is at rest


class Chain:
    """One robot, and the goals that it is given in turn."""

    def __init__(self, keys: Keys, seed: int, contested: bool) -> None:
        self.keys, self.contested, self.refusals = check_open(keys), contested, 0
        self.home = home = with_places(self.keys)
        if not contested:
            self.keys["pursuer.max_speed"] = SLOW * home.evader.max_speed
        self.rng, self.pose = np.random.default_rng(seed), Pose(*home.evader.start)
        # Gaps that no proof could pass are left out: a robot needs about twice its noise.
        self.places = floor_places(home, home.evader.start, 2.5 * home.loop.pose_noise + 0.03)
        self.seconds: dict[bool, list[float]] = {True: [], False: []}

    def play(self) -> tuple[str, str]:
        """The outcome of the next goal, and some words on it."""
        sensor = Sensor(self.home.loop, self.rng, "noise")
        goal, here = self._goal(), sensor.measure(0.0, self.pose)[:2]
        if has_arrived(self.keys, goal, here):
            return "already there", ""
        pursuer, began = self._pursuer(goal), time.process_time()
        seen = sensor.measure(0.0, Pose(*pursuer))[:2]
        said = f"from {here} to {goal} past {seen}"
        try:
            policy = synthesize(
                from_poses(self.keys, goal, here, {"": seen}, ALLOWANCE), best_effort=False
            )
        except InputError as error:
            near = "is too near" in str(error)
            return "pursuer too near" if near else self._carried("stranded"), f"{said}: {error}"
        self.seconds[policy.verdict == "certified"].append(time.process_time() - began)
        if policy.verdict != "certified":
            report = policy.report
            kind = f"no proof: {report.get('tightest', policy.verdict)}"
            at_start = report.get("tightest") == "margins"
            return self._carried("stranded") if at_start else kind, f"{said}: {report['summary']}"
        self.refusals += not _may_start(policy, self.pose[:2], pursuer)
        return self._drive(policy, pursuer), said

    def _carried(self, outcome: str) -> str:
        self.pose = Pose(*self.home.evader.start)
        return outcome

    def _goal(self) -> Point:
        arena, draw = self.home.arena, self.rng.random()
        away = np.hypot(*(self.places - self.pose[:2]).T)
        places = self.places[away < (2 * self.home.target.radius if draw < BESIDE else FARTHEST)]
        places = places if len(places) else self.places
        if draw > 1 - BY_A_WALL:
            error = abs(arena.clearance(places) + arena.footprint - WALL_GAP)
            places = places[error <= np.quantile(error, 0.05)]
        x, y = self.rng.choice(places).tolist()
        return x, y

    def _pursuer(self, goal: Point) -> Point:
        away = np.linalg.norm(self.places[:, None] - [self.pose[:2], goal], axis=-1).min(1)
        merit = self.rng.random(len(away)) if self.contested else away
        fits = self.home.arena.pursuer_clearance(self.places, self.home.pursuer.footprint) > 0
        x, y = self.places[(merit * fits).argmax()].tolist()
        return x, y

    def _drive(self, policy: Policy, pursuer: Point) -> str:
        scenario, stop = policy.scenario, self.rng.random() < STOPPED
        limit = policy.report["arrival_bound"] * (self.rng.uniform(0.1, 0.8) if stop else 1.1)
        errors = POSE_ERRORS[self.rng.integers(1, len(POSE_ERRORS))]
        sensor, loop = Sensor(scenario.loop, self.rng, errors), scenario.loop
        world = make_world(scenario, self.pose, Pose(*pursuer), physics=False)
        controller, period = Controller(policy), 1 / loop.control_rate
        controller.set_enabled(True)
        late: deque[tuple[float, Pose]] = deque(maxlen=max(math.ceil(loop.delay / period), 1))
        state, moved = State.DISABLED, False
        while world.time < limit and state not in (State.ARRIVED, State.FALLBACK):
            late.append((world.time, sensor.measure(world.time, world.evader)))
            stamp, pose = late[0]
            controller.observe_evader(stamp, *pose)
            controller.observe_pursuer(stamp, *pursuer)
            command = controller.step(world.time)
            state, moved = command.state, moved or command.moving
            world.command_evader(*command.twist)
            world.advance(period)
        world.command_evader(*STILL)
        world.advance(SETTLING)
        self.pose = world.evader
        if state is State.ARRIVED:
            return "arrived"
        return "stopped" if stop and moved and state is not State.FALLBACK else state.name.lower()


def _may_start(policy: Policy, evader: Point, pursuer: Point) -> bool:
    """Whichever way the next poses are wrong, and the pursuer has gone meanwhile."""
    noise, ways = policy.scenario.loop.pose_noise, circle(16)
    moved = pursuer + ways * (noise + ALLOWANCE * policy.scenario.pursuer.max_speed)
    return bool(policy.may_start(np.hstack([evader + noise * ways, moved])).all())


def game(arena: Path, robot: str, poses: str) -> Keys:
    """The default game for goals, within the walls that a map or a scenario gives."""
    keys = read_parameters(data_path("config", "navigation", "turtlebot3.yaml"))
    document = parse_document(read_text(arena, MAX_SCENARIO_BYTES))
    if isinstance(document, dict) and "image" in document:
        keys["arena.map"] = str(arena)
    else:
        keys |= {k: v for k, v in read_parameters(arena).items() if k.startswith("arena.")}
    if "arena.map" not in keys:
        del keys["pursuer.footprint"]
    if robot == "point":
        keys["evader.max_speed"] = POINT_SPEED
    return keys | {"evader.model": robot, "loop.poses": poses}


def measure(chain: Chain, goals: int, verbose: bool) -> dict[str, object]:
    outcomes = Counter[str]()
    for _ in range(goals):
        outcome, said = chain.play()
        outcomes[outcome] += 1
        if verbose and outcome not in ("arrived", "stopped", "already there"):
            print(f"{outcome}: {said}", file=sys.stderr)
    row: dict[str, object] = {**dict(outcomes.most_common()), "may_have_to_wait": chain.refusals}
    for name, seconds in (("prove", chain.seconds[True]), ("fail", chain.seconds[False])):
        if seconds:
            row[f"median_seconds_to_{name}"] = round(statistics.median(seconds), 1)
            row[f"most_seconds_to_{name}"] = round(max(seconds), 1)
    return row


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("arenas", type=Path, nargs="*", metavar="ARENA")
    parser.add_argument("--goals", type=int, default=40, help="in each chain")
    parser.add_argument(
        "--robots", nargs="+", choices=[*PROFILES, "point"], default=["turtlebot3_burger"]
    )
    parser.add_argument("--poses", nargs="+", choices=POSE_SOURCES, default=["mocap", "amcl"])
    parser.add_argument("--contested", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="say why each failure failed")
    args = parser.parse_args()
    arenas = args.arenas or [data_path("config", "maps", "house.yaml")]
    try:
        for arena, robot, poses in product(arenas, args.robots, args.poses):
            chain = Chain(game(arena, robot, poses), args.seed, args.contested)
            row = {"arena": arena.stem, "robot": robot, "poses": poses}
            print(json.dumps(row | measure(chain, args.goals, args.verbose)), flush=True)
    except InputError as error:
        parser.error(str(error))
    return 0


if __name__ == "__main__":
    sys.exit(main())
