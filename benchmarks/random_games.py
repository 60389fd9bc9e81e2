"""How many winnable random games does default synthesis certify, and does it then win them all?

The games are frozen in fifty_games.json: the first 50 seeds of `random_game` whose worst start a
25⁴ grid wins by 3% of the arena's radius. The grid played each robot as an ideal point with the
speed in `random_games.ROBOT_SPEEDS`, so points and robots are also counted apart. Each certified
policy then plays every pursuer from the edges of the start discs and of its region.

    python benchmarks/random_games.py --evaders robots
    python benchmarks/random_games.py --first-seed 100 --cache out/grids    # other games
"""

from __future__ import annotations

import argparse
import itertools
import json
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from grid import add_grid_flags, solve_grid

from pe_density_ros import Scenario, scenario_from_parameters
from pe_density_ros.game.scenario import by_lookahead
from pe_density_ros.scenarios.random_games import random_game

MARGIN = 0.03


def winnable_games(args: argparse.Namespace) -> Iterator[tuple[int, Scenario, float]]:
    """Each game's seed, scenario and margin in arena radii."""
    if args.first_seed is None:
        for row in json.loads(Path(__file__).with_name("fifty_games.json").read_text()):
            yield row["seed"], scenario_from_parameters(row["scenario"]), row["grid_margin"]
        return
    for seed in itertools.count(args.first_seed):
        scenario = random_game(seed)
        grid = solve_grid(by_lookahead(scenario), args.points, args.cache)
        if (margin := -grid.worst_start() / scenario.arena.size) >= MARGIN:
            yield seed, scenario, margin


def play(scenario: Scenario, runs: int) -> dict:
    from pe_density_ros import synthesize
    from pe_density_ros.sim.batch import simulate

    began = time.perf_counter()
    policy = synthesize(scenario)
    row = {"verdict": policy.verdict, "seconds": round(time.perf_counter() - began, 2)}
    row["proved_share"] = (policy.certified_pursuer_speed or 0.0) / scenario.pursuer.max_speed
    if policy.verdict == "certified" and runs:
        batches = [simulate(policy, runs=runs, starts=starts) for starts in ("edges", "region")]
        row["all_won"] = all(batch.all_won for batch in batches)
    return row


def tally(rows: list[dict]) -> str:
    return f"{sum(row['verdict'] == 'certified' for row in rows)} of {len(rows)}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--games", type=int, default=50)
    parser.add_argument("--first-seed", type=int, help="pick new games by the grid, from this seed")
    parser.add_argument("--evaders", choices=("all", "points", "robots"), default="all")
    parser.add_argument("--runs", type=int, default=20, help="for each pursuer and kind of start")
    parser.add_argument("--grids-only", action="store_true", help="only list the games")
    add_grid_flags(parser, 25)
    args = parser.parse_args()
    rows = []
    for seed, scenario, margin in itertools.islice(winnable_games(args), args.games):
        if args.evaders not in ("all", "robots" if scenario.evader.robot else "points"):
            continue
        row = {"seed": seed, "model": scenario.evader.model, "norm": scenario.speed_norm}
        row |= {"target": scenario.target.kind, "grid_margin": round(margin, 4)}
        rows.append(row if args.grids_only else row | play(scenario, args.runs))
        print(json.dumps(rows[-1]), file=sys.stderr, flush=True)
    if args.grids_only or not rows:
        return 0
    result = {
        "certified": tally(rows),
        "certified_points": tally([row for row in rows if row["model"] == "point"]),
        "certified_robots": tally([row for row in rows if row["model"] != "point"]),
        "median_seconds": statistics.median(row["seconds"] for row in rows),
        "not_certified": [row["seed"] for row in rows if row["verdict"] != "certified"],
        "certified_and_played": sum("all_won" in row for row in rows),
        "certified_but_lost_a_run": [row["seed"] for row in rows if row.get("all_won") is False],
        "called_lost": [row["seed"] for row in rows if row["verdict"] == "lost"],
    }
    print(json.dumps(result, indent=2))
    return int(bool(result["certified_but_lost_a_run"] or result["called_lost"]))


if __name__ == "__main__":
    sys.exit(main())
