"""The whole `synthesize` and `verify` commands on each scenario in a folder, and then its games.

    python benchmarks/maps.py FOLDER [--match '*_1_*'] [--runs 4]

With no folder it plays the packaged house. `--runs` games are played against each pursuer, in
the point world and on wheels.
"""

from __future__ import annotations

import argparse
import json
import statistics
import sys
import tempfile
from pathlib import Path

from whole_command import PE_DENSITY, run

from pe_density_ros.files import data_path

WORLDS = ("point", "mujoco")


def measure(scenario: Path, runs: int) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "policy.json")
        made = run(*PE_DENSITY, "synthesize", scenario, "-o", file, "--json")
        if not file.exists():
            return {"scenario": scenario.stem, "verdict": "refused"}
        result, checked = json.loads(made.output), run(*PE_DENSITY, "verify", file)
        row = {
            "scenario": scenario.stem,
            "verdict": result["verdict"],
            "certified_pursuer_speed": result["certified_pursuer_speed"],
            "legs": result["report"].get("legs"),
            "seconds": round(made.wall_seconds, 2),
            "peak_megabytes": round(made.peak_megabytes),
            "verify_seconds": round(checked.wall_seconds, 2),
            "file_kilobytes": file.stat().st_size // 1000,
        }
        if runs and result["verdict"] == "certified":
            flags = (("--runs", runs, "--world", world) for world in WORLDS)
            row["all_won"] = not any(run(*PE_DENSITY, "simulate", file, *f).status for f in flags)
        return row


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--match", default="*", help="a pattern for the files' names")
    parser.add_argument("--runs", type=int, default=4)
    args = parser.parse_args()
    files = [data_path("config", "house.yaml")]
    if args.folder and not (files := sorted(args.folder.glob(f"{args.match}.yaml"))):
        parser.error(f"no scenario in {args.folder} matches {args.match}.yaml")
    rows = []
    for file in files:
        rows.append(measure(file, args.runs))
        print(json.dumps(rows[-1]), flush=True)
    seconds = [row["seconds"] for row in rows if "seconds" in row] or [0.0]
    summary = {
        "certified": f"{sum(row['verdict'] == 'certified' for row in rows)} of {len(rows)}",
        "median_seconds": statistics.median(seconds),
        "most_seconds": max(seconds),
        "certified_but_lost_a_run": [r["scenario"] for r in rows if r.get("all_won") is False],
    }
    print(json.dumps(summary))
    return int(bool(summary["certified_but_lost_a_run"]))


if __name__ == "__main__":
    sys.exit(main())
