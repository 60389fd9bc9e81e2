"""What looks add in keeper.yaml, for its point and for a Burger; and what more pursuers cost.

Each speed is asked for in turn, from the slowest, until one is not certified. The pursuers of the
second part all start by the one of the packaged house, so that each threatens the same route.

    python benchmarks/looks.py
"""

from __future__ import annotations

import argparse
import json
import time

from pe_density_ros import load_scenario, scenario_from_parameters, synthesize
from pe_density_ros import scenario_to_parameters as parameters
from pe_density_ros.files import data_path
from pe_density_ros.proof.clock import clock_of
from pe_density_ros.scenarios.reader import read_parameters

BURGER = {"evader.model": "turtlebot3_burger", "evader.max_speed": None}
SPEEDS = {"point": (0.05, 0.06, 0.062, 0.063, 0.064, 0.065), "burger": (0.024, 0.025, 0.026, 0.028)}


def timed(keys: dict, **settings: int) -> dict:
    scenario = scenario_from_parameters(keys)
    clock_of.cache_clear()
    began = time.process_time()
    policy = synthesize(scenario, **settings)
    row = {"verdict": policy.verdict, "proved": policy.certified_pursuer_speed}
    row |= {name: policy.report.get(name) for name in ("looks", "routes", "legs", "certificates")}
    return row | {"cpu_seconds": round(time.process_time() - began, 2)}


def keepers() -> None:
    for evader, speeds in SPEEDS.items():
        keys = read_parameters(data_path("config", "keeper.yaml"))
        keys |= BURGER if evader == "burger" else {}
        print(json.dumps({"evader": evader} | timed(keys, looks=0)), flush=True)
        for speed in speeds:
            row = timed(keys | {"pursuer.max_speed": speed})
            print(json.dumps({"evader": evader, "asked": speed} | row), flush=True)
            if row["verdict"] != "certified":
                break


def crowds() -> None:
    house = parameters(load_scenario(data_path("config", "house.yaml")))
    own = {
        k.removeprefix("pursuer."): house.pop(k) for k in list(house) if k.startswith("pursuer.")
    }
    x, y = own["start"]
    for count in (1, 1, 8, 16):  # the first also tunes the robot's gears, once
        starts = [[x - 0.01 * k, y + 0.01 * k] for k in range(count)]
        pursuers = {f"p{k}": own | {"start": start} for k, start in enumerate(starts)}
        print(json.dumps({"pursuers": count} | timed(house | {"pursuers": pursuers})), flush=True)


def main() -> None:
    parts = {"keepers": keepers, "crowds": crowds}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
