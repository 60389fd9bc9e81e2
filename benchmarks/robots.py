"""Does each robot win every game in MuJoCo, with the whole real loop at its stated bounds?

Each profile and a custom robot play one scenario under each `loop.poses` preset. Starts are on the
edges of the start discs with random headings; the pursuers and the kinds of pose error take turns.
The controller runs with default parameters, so a start that it refuses is a game lost.

    python benchmarks/robots.py --jobs 2
"""

from __future__ import annotations

import argparse
import itertools
import json
import multiprocessing
import sys
from functools import partial

import numpy as np

from pe_density_ros import synthesize
from pe_density_ros.control.controller import Controller
from pe_density_ros.files import data_path
from pe_density_ros.game.robots import PROFILES
from pe_density_ros.game.scenario import POSE_SOURCES
from pe_density_ros.scenarios.parameters import scenario_from_parameters
from pe_density_ros.scenarios.reader import read_parameters
from pe_density_ros.sim.loop import play_loop
from pe_density_ros.sim.pursuers import NAMES, team_drivers
from pe_density_ros.sim.referee import time_limit
from pe_density_ros.sim.results import Tally
from pe_density_ros.sim.sensing import POSE_ERRORS
from pe_density_ros.sim.starts import draw_starts, start_poses
from pe_density_ros.sim.world import make_world

ROBOTS = {name: {"evader.model": name} for name in PROFILES}
ROBOTS["custom"] = {
    "evader.model": "custom",
    "evader.top_speed": 0.35,
    "evader.track": 0.2,
    "evader.acceleration": 2.0,
    "evader.linear_step": 0.005,
    "evader.angular_step": 0.02,
}


def measure(args: argparse.Namespace, case: tuple[str, str]) -> dict:
    robot, poses = case
    game = read_parameters(args.scenario) | ROBOTS[robot] | {"loop.poses": poses}
    scenario = scenario_from_parameters(game)
    policy = synthesize(scenario)
    row = {"robot": robot, "poses": poses, "verdict": policy.verdict}
    if policy.verdict != "certified":
        return row
    rng, tally, limit = np.random.default_rng(args.seed), Tally(), time_limit(scenario, policy)
    starts = draw_starts(policy, "edges", args.games, rng)
    turns = itertools.cycle(itertools.product(POSE_ERRORS[1:], NAMES))
    for start, (errors, name) in zip(starts, turns):
        world = make_world(scenario, *start_poses(start))
        drivers = team_drivers(name, scenario, policy)
        tally.add(play_loop(scenario, world, Controller(policy), drivers, rng, limit, None, errors))
    shown = ("legs", "arrival_bound", "position_margin", "head_start")
    row |= {"speed_made_good": policy.certificates[0].speed}
    return row | tally.to_dict() | {name: policy.report[name] for name in shown}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scenario", default=data_path("config", "burger_amcl.yaml"))
    names = {name.removeprefix("turtlebot3_"): name for name in ROBOTS}
    parser.add_argument("--robot", choices=names, action="append", help="default: all")
    parser.add_argument("--poses", choices=POSE_SOURCES, action="append", help="default: all")
    parser.add_argument("--games", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    cases = [(names[r], p) for p in args.poses or POSE_SOURCES for r in args.robot or names]
    sound = True
    with multiprocessing.get_context("spawn").Pool(args.jobs) as pool:
        for row in pool.imap(partial(measure, args), cases):
            print(json.dumps(row), flush=True)
            sound &= row.get("won") == args.games and not row["not_covered"]
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
