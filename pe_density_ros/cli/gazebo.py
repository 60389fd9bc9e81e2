"""`pe-density gazebo`."""

from __future__ import annotations

import argparse

from pe_density_ros.cli.output import SUCCESS, Result
from pe_density_ros.cli.paths import check_output, scenario_path
from pe_density_ros.files import write_atomic
from pe_density_ros.scenarios.reader import load_scenario
from pe_density_ros.sim.gazebo import world_sdf


def run(args: argparse.Namespace) -> Result:
    source = scenario_path(args.scenario)
    world = world_sdf(load_scenario(source), heading=args.heading)
    output = f"{source.stem}.sdf" if args.output is None else args.output
    check_output(output, source)
    write_atomic(output, world)
    return Result(SUCCESS, {"world": output}, f"wrote {output}")
