"""How long the whole `synthesize` command takes to give up, with its best effort.

    python benchmarks/no_proof.py [SCENARIO ...] [--faster 1.6]

Every pursuer is made faster by that factor. With no scenario it takes the packaged ones.
"""

from __future__ import annotations

import argparse
import json
import statistics
import tempfile
from pathlib import Path

from maps import measure

from pe_density_ros import load_scenario, scenario_to_parameters
from pe_density_ros.cli.paths import scenario_path

PACKAGED = (
    *("burger_amcl", "burger_fast", "current", "keeper"),
    *("pack", "paper_middle", "paper_tail", "van_der_pol"),
)


def with_faster_pursuers(scenario: str, factor: float) -> dict:
    keys = scenario_to_parameters(load_scenario(scenario_path(scenario)))
    speeds = (key for key in keys if key.startswith("pursuer") and key.endswith(".max_speed"))
    return keys | {key: factor * keys[key] for key in speeds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="*", default=PACKAGED)
    parser.add_argument("--faster", type=float, nargs="+", default=[1.6])
    args = parser.parse_args()
    seconds = []
    for scenario in args.scenarios:
        for factor in args.faster:
            with tempfile.TemporaryDirectory() as folder:
                file = Path(folder, Path(scenario).stem + ".json")
                file.write_text(json.dumps(with_faster_pursuers(scenario, factor)))
                row = measure(file, runs=0)
            print(json.dumps({"faster": factor} | row), flush=True)
            seconds += [row["seconds"]] if row["verdict"] in ("unknown", "lost") else []
    if seconds:
        times = {"median_seconds": statistics.median(seconds), "most_seconds": max(seconds)}
        print(json.dumps({"not_certified": len(seconds)} | times))


if __name__ == "__main__":
    main()
