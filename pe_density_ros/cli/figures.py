"""`pe-density figures`."""

from __future__ import annotations

import argparse
import logging

from pe_density_ros.cli.output import NOT_WON, SUCCESS, Result, progress_bar
from pe_density_ros.cli.paths import make_folder
from pe_density_ros.cli.synthesize import flags_given, settings_from
from pe_density_ros.files import check_writable, data_path
from pe_density_ros.paper.figures import METHOD_TITLES, paper_figures
from pe_density_ros.policy.file import load_policy
from pe_density_ros.scenarios.reader import load_scenario
from pe_density_ros.synthesis.synthesize import synthesize

_log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> Result:
    settings = settings_from(args)
    given = {"tail": args.tail, "middle": args.middle}
    policies = {game: load_policy(path) for game, path in given.items() if path is not None}
    if len(policies) == len(given) and (flags := flags_given(args)):
        _log.warning(
            "nothing is solved, as both policies are given: %s ignored", ", ".join(flags.values())
        )
    folder = make_folder(args.output)
    for game in [game for game in given if game not in policies]:
        file = folder / f"paper_{game}.policy.json"
        check_writable(file)
        scenario = load_scenario(data_path("config", f"paper_{game}.yaml"))
        with progress_bar(f"paper_{game}") as progress:
            policies[game] = synthesize(scenario, settings, progress=progress)
        policies[game].save(file)
    policies = {game: policies[game] for game in given}
    with progress_bar("figures") as progress:
        drawn = paper_figures(
            policies,
            folder,
            burger=args.burger,
            animate=not args.no_animation,
            seed=args.seed,
            progress=progress,
        )
    lines = [
        f"{game} game, by {METHOD_TITLES[policy.method]}: {policy.verdict}. "
        f"{policy.report['summary']}"
        for game, policy in policies.items()
    ]
    lines.append(f"the evader {'won every' if drawn['all_won'] else 'lost a'} game that was played")
    lines += [f"wrote {file}" for file in drawn["files"]]
    return Result(SUCCESS if drawn["all_won"] else NOT_WON, drawn, "\n".join(lines))
