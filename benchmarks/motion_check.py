"""Does the motion check leave sound games alone, and how soon does it stop a faulty one?

`sound` plays games under each `loop.poses` preset with the errors at their bounds, and counts stops
and uncovered commands. `faults` puts each fault of test/control/faults.py on each TurtleBot, from
the start and in mid-run, and gives the worst travel, real or commanded, from its onset to rest.

    python benchmarks/motion_check.py sound
    python benchmarks/motion_check.py faults
"""

from __future__ import annotations

import argparse
import itertools
import json
import math
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from pe_density_ros import Policy, synthesize
from pe_density_ros.control.command import STILL, Command, State, Twist
from pe_density_ros.control.controller import Controller
from pe_density_ros.files import data_path
from pe_density_ros.game.robots import PROFILES
from pe_density_ros.game.scenario import POSE_SOURCES
from pe_density_ros.scenarios.parameters import scenario_from_parameters
from pe_density_ros.scenarios.reader import read_parameters
from pe_density_ros.sim.loop import play_loop
from pe_density_ros.sim.pursuers import PursuerDriver
from pe_density_ros.sim.referee import time_limit
from pe_density_ros.sim.sensing import POSE_ERRORS
from pe_density_ros.sim.starts import draw_starts, start_poses
from pe_density_ros.sim.world import Pose, World, make_world

sys.path.append(str(Path(__file__).parents[1] / "test" / "control"))
from bench import Bench, without_lag
from faults import FAULTS, SLIGHT_FAULTS, Outcome, suffer

ERRORS = POSE_ERRORS[1:]
PLANTS = ("mujoco", "lagging", "ideal", "lagging", "ideal")  # in turn; a point has no wheels
MOST_TRAVEL = 0.3  # m, with motion capture


def solved(name: str, poses: str, changes: dict[str, object]) -> Policy:
    keys = read_parameters(data_path("config", f"{name}.yaml"))
    policy = synthesize(scenario_from_parameters(keys | changes | {"loop.poses": poses}))
    if policy.verdict != "certified":
        raise SystemExit(f"{name} with {changes} is {policy.verdict} under {poses}")
    return policy


def turtlebots(poses: str) -> dict[str, Policy]:
    return {model: solved("burger_amcl", poses, {"evader.model": model}) for model in PROFILES}


class Idler(PursuerDriver):
    """Gives one command in so many steps, as the pursuer's thinking would take most of the time."""

    _steps, _twist = 0, STILL

    def command(self, now: float, evader: Pose, pursuer: Pose) -> Twist:
        if not self._steps % 10:
            self._twist = super().command(now, evader, pursuer)
        self._steps += 1
        return self._twist


def play(policy: Policy, plant: str, errors: str, rng: np.random.Generator) -> Counter[str]:
    """One game from the edges of the start discs, at any heading."""
    scenario, counts = policy.scenario, Counter({"games": 1, plant: 1})
    poses = start_poses(draw_starts(policy, "edges", 1, rng)[0])
    built = without_lag(scenario) if plant == "ideal" else scenario
    world = make_world(built, *poses, physics=plant == "mujoco")
    drivers = [Idler("tail", scenario, number=number) for number in range(len(scenario.pursuers))]

    def watch(_: World, command: Command) -> None:
        counts["commands"] += 1
        counts["uncovered"] += not command.covered
        counts["stopped"] |= not command.moving and command.state is not State.ARRIVED

    limit = time_limit(scenario, policy)
    run = play_loop(scenario, world, Controller(policy), drivers, rng, limit, watch, errors)
    counts["won"] += run.outcome == "reached"
    return counts


def sound(poses: str, args: argparse.Namespace) -> bool:
    policies = turtlebots(poses) | {
        "room": solved("room", poses, {}),
        "house": solved("house", poses, {}),
        "pack": solved(
            "pack", poses, {"pursuers.front.max_speed": 0.03, "pursuers.rear.max_speed": 0.08}
        ),
        "point": solved("burger_amcl", poses, {"evader.model": "point", "evader.max_speed": 0.2}),
    }
    rng, total = np.random.default_rng(args.seed), Counter[str]()
    # The three cycles have no common factor, so every combination has its turn.
    turns = zip(*map(itertools.cycle, (policies, ERRORS, PLANTS)))
    for name, errors, wheels in itertools.islice(turns, args.games):
        plant = wheels if policies[name].scenario.evader.robot else "point"
        total.update(counts := play(policies[name], plant, errors, rng))
        if counts["stopped"] or counts["uncovered"] or not counts["won"]:
            print(json.dumps({"game": name, "errors": errors, **counts}), flush=True)
    print(json.dumps({"poses": poses, **total}), flush=True)
    return total["won"] == args.games and not total["stopped"] and not total["uncovered"]


def trial(policy: Policy, fault: str, number: int, rng: np.random.Generator) -> Outcome:
    """From a random heading. The number says whether from the start, on which wheels and errors."""
    facing, after = rng.uniform((-math.pi, 0.05), (math.pi, 2.0)).tolist()
    errors, seed = ERRORS[number % len(ERRORS)], int(rng.integers(2**32))
    bench = Bench(policy, facing, errors, seed, lag=number % 4 < 2)
    return suffer(bench, *(FAULTS | SLIGHT_FAULTS)[fault], after * (number % 2))


def faults(poses: str, args: argparse.Namespace) -> bool:
    """For each fault, the most metres by each robot that did not arrive; and how all ended."""
    policies, rng, good = turtlebots(poses), np.random.default_rng(args.seed), True
    for fault in FAULTS | SLIGHT_FAULTS:
        metres, ends = {}, Counter[str]()
        for model, policy in policies.items():
            outcomes = [trial(policy, fault, number, rng) for number in range(args.trials)]
            halted = [o for o in outcomes if o.commands[-1].state is not State.ARRIVED]
            metres[model] = round(
                max((max(o.travelled, o.commanded) for o in halted), default=math.inf), 3
            )
            ends.update(outcome.commands[-1].state.value for outcome in outcomes)
            ends["named"] += sum(outcome.named for outcome in outcomes)
        if poses == "mocap" and fault in FAULTS:
            stopped = ends[State.MISMATCH.value] == args.trials * len(policies)
            good &= stopped and max(metres.values()) <= MOST_TRAVEL
        row = {"poses": poses, "fault": fault, **metres, **ends}
        print(json.dumps(row, ensure_ascii=False), flush=True)
    return good


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=("sound", "faults"))
    parser.add_argument("--poses", choices=POSE_SOURCES, action="append", help="default: all")
    parser.add_argument("--games", type=int, default=1000, help="under each preset")
    parser.add_argument("--trials", type=int, default=12, help="of each fault, preset and robot")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    measure = sound if args.part == "sound" else faults
    passed = [measure(poses, args) for poses in args.poses or POSE_SOURCES]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
