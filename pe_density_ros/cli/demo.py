"""`pe-density demo`."""

from __future__ import annotations

import argparse
from pathlib import Path

from pe_density_ros.cli.output import NOT_WON, SUCCESS, Result
from pe_density_ros.cli.paths import scenario_path
from pe_density_ros.cli.synthesize import settings_from
from pe_density_ros.nodes.support.demo import run_demo
from pe_density_ros.settings import QUICK_PAPER_DEGREES


def run(args: argparse.Namespace) -> Result:
    pace = {} if args.real_time_factor is None else {"real_time_factor": args.real_time_factor}
    if paper := args.method == "paper":
        vars(args).update({n: d for n, d in QUICK_PAPER_DEGREES.items() if vars(args)[n] is None})
    demo = run_demo(
        None if args.scenario is None else scenario_path(args.scenario),
        policy_file=None if args.policy is None else Path(args.policy),
        pursuer=args.pursuer,
        output_dir=args.output.expanduser(),
        allow_uncertified=args.allow_uncertified or paper,
        pose_errors=args.pose_errors,
        goals=[(x, y) for x, y in args.goal or ()],
        settings=settings_from(args),
        simulator=args.simulator,
        gui=False if args.headless else None,
        world_file=None if args.world_file is None else Path(args.world_file).expanduser(),
        **pace,
    )
    status = SUCCESS if demo.won and (paper or demo.verdict == "certified") else NOT_WON
    return Result(status, demo.to_dict(), demo.summary())
