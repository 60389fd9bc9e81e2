"""`pe-density gazebo`."""

from __future__ import annotations

import argparse
import sys
from functools import partial

from pe_density_ros.cli.output import SUCCESS, Result
from pe_density_ros.cli.paths import check_output, scenario_path
from pe_density_ros.errors import InputError
from pe_density_ros.files import write_atomic
from pe_density_ros.scenarios.reader import load_scenario
from pe_density_ros.sim.gazebo import world_sdf
from pe_density_ros.sim.gazebo.installation import install


def run(args: argparse.Namespace) -> Result:
    if args.scenario is None and not args.install:
        raise InputError("give a SCENARIO, or --install (see pe-density gazebo --help)")
    data, lines = {}, []
    if args.scenario is not None:
        source = scenario_path(args.scenario)
        world = world_sdf(load_scenario(source), heading=args.heading, lidar=args.lidar)
        data["world"] = output = f"{source.stem}.sdf" if args.output is None else args.output
        check_output(output, source)
        write_atomic(output, world)
        lines.append(f"wrote {output}")
    if args.install:
        data["gazebo"] = install(partial(print, file=sys.stderr, flush=True)).description
        lines.append(f"Gazebo is ready: {data['gazebo']}")
    return Result(SUCCESS, data, "\n".join(lines))
