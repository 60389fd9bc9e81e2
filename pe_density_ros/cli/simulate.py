"""`pe-density simulate`."""

from __future__ import annotations

import argparse

from pe_density_ros.cli.output import NOT_WON, SUCCESS, Result, progress_bar
from pe_density_ros.cli.paths import check_output
from pe_density_ros.policy.file import load_policy
from pe_density_ros.sim.batch import simulate


def run(args: argparse.Namespace) -> Result:
    policy = load_policy(args.policy)
    if args.plot is not None:
        from pe_density_ros.plots import drawing, games

        check_output(args.plot, args.policy)
        drawing.picture_format(args.plot)
    with progress_bar("simulate") as progress:
        batch = simulate(
            policy,
            None if args.pursuer == "all" else args.pursuer,
            args.runs,
            args.seed,
            starts=args.starts,
            world=args.world,
            bare=args.bare,
            pursuer_speed=args.pursuer_speed,
            time_limit=args.time_limit,
            pose_errors=args.pose_errors,
            progress=progress,
        )
    text = batch.summary()
    if args.plot is not None:
        games.plot_batch(args.plot, batch)
        text += f"\npicture: {args.plot}"
    data = {"verdict": policy.verdict, **batch.to_dict(), "plot": args.plot}
    return Result(SUCCESS if batch.all_won else NOT_WON, data, text)
