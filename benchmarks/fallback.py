"""How often is the evader caught outside the proof, when it stops, drives on or falls back?

Two trials for each scenario, against every pursuer, in the point world:
  unproved  random states outside the proved region, at least 5% of a room from capture,
            walls and obstacles
  too fast  the start discs, against a pursuer twice as fast as proved

    python benchmarks/fallback.py

Each scenario takes about ten minutes.
"""

from __future__ import annotations

import argparse
import json
from collections import Counter
from itertools import product

import numpy as np

from pe_density_ros import Controller, Policy, load_scenario, synthesize
from pe_density_ros.control.command import Command, State, stop
from pe_density_ros.control.motion import length, room_size
from pe_density_ros.files import data_path
from pe_density_ros.sim.batch import play_among_points, play_points
from pe_density_ros.sim.pursuers import NAMES, team
from pe_density_ros.sim.referee import OUTCOMES, time_limit
from pe_density_ros.sim.starts import draw_starts, steered_states


class Standing(Controller):
    """Never moves."""

    def step(self, now: float, wall: float | None = None) -> Command:
        return stop(State.DISABLED, "stands still")


def unproved_starts(policy: Policy, count: int, rng: np.random.Generator) -> np.ndarray:
    scenario, arena = policy.scenario, policy.scenario.arena
    (low, high), players = arena.bounds, 1 + len(scenario.pursuers)
    least, most = [*np.tile(low, players), -np.pi], [*np.tile(high, players), np.pi]
    rows = rng.uniform(least, most, (100 * count, len(least)))
    evader, pursuers = rows[:, :2], rows[:, 2:-1].reshape(len(rows), -1, 2)
    apart = length(evader[:, None] - pursuers).min(1)
    room = np.minimum(arena.clearance(evader), apart - scenario.capture_radius)
    free = (room > 0.05 * room_size(scenario)) & (arena.clearance(pursuers) > 0).all(1)
    unproved = ~policy.certified(steered_states(scenario, rows))
    return rows[free & unproved & (scenario.target.distance(evader) > 0)][:count]


def trial(policy: Policy, starts: np.ndarray, speed: float) -> dict:
    """The percentage of each outcome, for each way of driving."""
    scenario, shares = policy.scenario, {}
    limit = time_limit(scenario)
    for driver in ("stopping", "bare", "fallback"):
        stands = driver == "stopping"
        teams = [team(name, scenario, None if stands else policy, speed) for name in NAMES]
        if stands:
            games = product(teams, starts)
            runs = [play_among_points(scenario, Standing(), *game, limit) for game in games]
        else:
            runs = play_points(policy, teams, starts, limit, bare=driver == "bare")
        counts = Counter(run.outcome for run in runs)
        shares[driver] = {name: round(100 * counts[name] / len(runs), 1) for name in OUTCOMES}
    return {"games": len(starts) * len(NAMES), **shares}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="*", default=["burger", "room"])
    parser.add_argument("--starts", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    for name in args.scenarios:
        policy = synthesize(load_scenario(data_path("config", f"{name}.yaml")))
        rng, speed = np.random.default_rng(args.seed), policy.scenario.fastest_pursuer
        trials = {
            "unproved": (unproved_starts(policy, args.starts, rng), speed),
            "too fast": (draw_starts(policy, "discs", args.starts, rng), 2 * speed),
        }
        for label, setting in trials.items():
            print(
                json.dumps({"scenario": name, "trial": label, **trial(policy, *setting)}),
                flush=True,
            )


if __name__ == "__main__":
    main()
