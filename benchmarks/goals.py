"""Goal after goal: each game begins where the real controller has brought the robot to rest.

    python benchmarks/goals.py [SCENARIO ...] [--goals 40] [--poses mocap amcl] [--seed 0]

With no scenario it plays the packaged house. Goals are anywhere that the robot can drive to, some
beside a wall and some beside the robot, and some runs are stopped on the way. The pursuers are slow
and stand far off, so that what fails is the robot's own place. Every pose is wrong by the full
noise. A robot with no proof for lack of room at its start is `stranded`, and is carried away.
"""

from __future__ import annotations

import argparse
import json
import math
import statistics
import sys
import time
from collections import Counter, deque
from pathlib import Path

import numpy as np

from pe_density_ros.control.command import STILL, State
from pe_density_ros.control.controller import Controller
from pe_density_ros.errors import InputError
from pe_density_ros.files import data_path
from pe_density_ros.game.geometry import Array, Point, circle
from pe_density_ros.game.open_game import check_open, from_poses, has_arrived, with_places
from pe_density_ros.game.placing import floor_places
from pe_density_ros.game.pursuer_names import prefix
from pe_density_ros.game.reader import read_parameters
from pe_density_ros.game.scenario import POSE_SOURCES, Loop, Scenario
from pe_density_ros.policy.policy import Policy
from pe_density_ros.sim.pose import Pose
from pe_density_ros.sim.sensing import POSE_ERRORS, Sensor
from pe_density_ros.sim.world import make_world
from pe_density_ros.synthesis.synthesize import synthesize

ALLOWANCE = 3.0  # s for which the pursuers may move before the robot sets off
SLOW = 0.02  # of the evader's speed: the pursuers'
BY_A_WALL, BESIDE, STOPPED = 0.3, 0.15, 0.4  # shares of the goals, and of the runs
WALL_GAP = 0.3  # m from a wall to a goal beside it
FARTHEST = 12.0  # m to a goal, so that a run on a large map stays short
SETTLING = 1.0  # s of zero commands, after which the robot is at rest


class Chain:
    """One robot, and the goals that it is given in turn."""

    def __init__(self, file: Path, poses: str, seed: int) -> None:
        keys = {k: v for k, v in read_parameters(file).items() if not k.startswith("loop.")}
        self.keys = check_open(keys | {"loop.poses": poses})
        self.home = home = with_places(self.keys)
        for each in home.pursuers:
            self.keys[f"{prefix(each.name)}.max_speed"] = SLOW * home.evader.max_speed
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
        began, pursuers = time.process_time(), self._pursuers(goal)
        seen = {name: sensor.measure(0.0, Pose(*at))[:2] for name, at in pursuers.items()}
        said = f"from {here} to {goal} past {seen}"
        try:
            policy = synthesize(
                from_poses(self.keys, goal, here, seen, ALLOWANCE), best_effort=False
            )
        except InputError as error:
            return self._carried("no game"), f"{said}: {error}"
        self.seconds[policy.verdict == "certified"].append(time.process_time() - began)
        if policy.verdict != "certified":
            report = policy.report
            kind = f"no proof: {report.get('tightest', policy.verdict)}"
            at_start = "evader.start is" in report["summary"]
            return self._carried("stranded") if at_start else kind, f"{said}: {report['summary']}"
        if not _may_start(policy, self.pose[:2], list(pursuers.values())):
            self.refusals += 1
        return self._drive(policy, list(pursuers.values())), said

    refusals = 0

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

    def _pursuers(self, goal: Point) -> dict[str, Point]:
        """Each in turn far from the robot, the goal and the others."""
        taken, found = [self.pose[:2], goal], {}
        for each in self.home.pursuers:
            away = np.linalg.norm(self.places[:, None] - taken, axis=-1).min(1)
            fits = self.home.arena.pursuer_clearance(self.places, each.footprint) > 0
            x, y = self.places[(away * fits).argmax()].tolist()
            taken.append(found.setdefault(each.name, (x, y)))
        return found

    def _drive(self, policy: Policy, pursuers: list[Point]) -> str:
        scenario, stop = policy.scenario, self.rng.random() < STOPPED
        limit = policy.report["arrival_bound"] * (self.rng.uniform(0.1, 0.8) if stop else 1.1)
        errors = POSE_ERRORS[self.rng.integers(1, len(POSE_ERRORS))]
        sensor, loop = Sensor(scenario.loop, self.rng, errors), scenario.loop
        world = make_world(scenario, self.pose, *(Pose(*at) for at in pursuers), physics=False)
        controller, period = Controller(policy), 1 / loop.control_rate
        controller.set_enabled(True)
        late: deque[tuple[float, Pose]] = deque(maxlen=max(math.ceil(loop.delay / period), 1))
        state, moved = State.DISABLED, False
        while world.time < limit and state not in (State.ARRIVED, State.FALLBACK):
            late.append((world.time, sensor.measure(world.time, world.evader)))
            stamp, pose = late[0]
            controller.observe_evader(stamp, *pose)
            for each, place in zip(scenario.pursuers, pursuers):
                controller.observe_pursuer(stamp, *place, name=each.name)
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


def _may_start(policy: Policy, evader: Point, pursuers: list[Point]) -> bool:
    """Whichever way the next poses are wrong, and the pursuers have gone meanwhile."""
    scenario: Scenario = policy.scenario
    loop: Loop = scenario.loop
    ways: Array = circle(16)
    moved = [
        at + ways * (loop.pose_noise + ALLOWANCE * each.max_speed)
        for each, at in zip(scenario.pursuers, pursuers)
    ]
    return bool(policy.may_start(np.hstack([evader + loop.pose_noise * ways, *moved])).all())


def measure(file: Path, poses: str, goals: int, seed: int, verbose: bool) -> dict[str, object]:
    chain, outcomes = Chain(file, poses, seed), Counter[str]()
    for _ in range(goals):
        outcome, said = chain.play()
        outcomes[outcome] += 1
        if verbose and outcome not in ("arrived", "stopped", "already there"):
            print(f"{outcome}: {said}", file=sys.stderr)
    proofs, failures = (chain.seconds[proved] or [0.0] for proved in (True, False))
    return {
        "scenario": file.stem,
        "poses": poses,
        **dict(outcomes.most_common()),
        "may_start_refusals": chain.refusals,
        "median_seconds": round(statistics.median(proofs), 2),
        "most_seconds": round(max(proofs), 2),
        "most_seconds_to_fail": round(max(failures), 2),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", type=Path, nargs="*")
    parser.add_argument("--goals", type=int, default=40, help="in each chain")
    parser.add_argument("--poses", nargs="+", choices=POSE_SOURCES, default=["mocap", "amcl"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="say why each failure failed")
    args = parser.parse_args()
    try:
        for file in args.scenarios or [data_path("config", "house.yaml")]:
            for poses in args.poses:
                row = measure(file, poses, args.goals, args.seed, args.verbose)
                print(json.dumps(row), flush=True)
    except InputError as error:
        parser.error(str(error))
    return 0


if __name__ == "__main__":
    sys.exit(main())
