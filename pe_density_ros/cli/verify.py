"""`pe-density verify`, and the report on a policy that `synthesize` shares."""

from __future__ import annotations

import argparse
import textwrap
import time
from itertools import repeat
from typing import Any

from pe_density_ros.cli.output import NOT_WON, SUCCESS, Result
from pe_density_ros.cli.paths import scenario_path
from pe_density_ros.errors import ProofError
from pe_density_ros.policy.file import load_policy
from pe_density_ros.policy.policy import Policy


def run(args: argparse.Namespace) -> Result:
    began = time.perf_counter()
    policy = load_policy(args.policy)
    if args.scenario is not None:
        from pe_density_ros.scenarios.reader import load_scenario

        if changed := policy.differences(load_scenario(scenario_path(args.scenario))):
            raise ProofError(f"its scenario and {args.scenario} differ in {changed}")
    return describe(policy, args.policy, time.perf_counter() - began)


def describe(policy: Policy, path: str, seconds: float) -> Result:
    asked, proved = policy.scenario.fastest_pursuer, policy.certified_pursuer_speed
    data: dict[str, Any] = {
        "verdict": policy.verdict,
        "certified_pursuer_speed": proved,
        "pursuer_max_speed": asked,
        "method": policy.method,
        "policy": path,
        "seconds": round(seconds, 3),
        "report": policy.report,
    }
    report = policy.report
    lines = [f"verdict: {policy.verdict}", textwrap.fill(str(report["summary"]), 100)]
    if policy.scenario.pursuer.name:
        data["pursuers"] = pursuers = _pursuers(policy)
        lines += [_speed_line(name, **speeds) for name, speeds in pursuers.items()]
    if proved is not None:
        slip = "a loss of speed" if policy.certificates[0].gear else "a velocity error"
        lines += [
            f"allows for: {slip} of {report['slip']:.3g} m/s, "
            f"a position margin of {report['position_margin']:.3g} m, "
            f"a head start of {report['head_start']:.3g} s",
            f"the paper's divergence inequality holds on the region at alpha = {report['alpha']}",
        ]
    lines.append(f"policy: {path} ({seconds:.1f} s)")
    return Result(SUCCESS if policy.verdict == "certified" else NOT_WON, data, "\n".join(lines))


def _pursuers(policy: Policy) -> dict[str, dict[str, Any]]:
    scenario, proved = policy.scenario, policy.certified_pursuer_speed
    speeds = repeat(None) if proved is None else scenario.pursuer_speeds(proved)
    return {
        pursuer.name: {"max_speed": pursuer.max_speed, "certified_speed": speed}
        for pursuer, speed in zip(scenario.pursuers, speeds)
    }


def _speed_line(name: str, max_speed: float, certified_speed: float | None) -> str:
    line = f"pursuer {name}: {max_speed:g} m/s"
    if certified_speed is None or certified_speed >= max_speed:
        return line
    return f"{line}, proved for about {certified_speed:.3g} m/s"
