"""`pe-density demo`."""

from __future__ import annotations

import argparse
from pathlib import Path

from pe_density_ros.cli.output import NOT_WON, SUCCESS, Result
from pe_density_ros.cli.paths import scenario_path
from pe_density_ros.nodes.support.demo import run_demo


def run(args: argparse.Namespace) -> Result:
    pace = {} if args.real_time_factor is None else {"real_time_factor": args.real_time_factor}
    demo = run_demo(
        None if args.scenario is None else scenario_path(args.scenario),
        policy_file=None if args.policy is None else Path(args.policy),
        pursuer=args.pursuer,
        output_dir=args.output.expanduser(),
        allow_uncertified=args.allow_uncertified,
        pose_errors=args.pose_errors,
        goals=[(x, y) for x, y in args.goal or ()],
        **pace,
    )
    status = SUCCESS if demo.verdict == "certified" and demo.won else NOT_WON
    return Result(status, demo.to_dict(), demo.summary())
