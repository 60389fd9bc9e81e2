"""The command line. Imports nothing heavy, so that help and mistakes answer at once."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import Any, NoReturn

from pe_density_ros import __version__
from pe_density_ros.errors import InputError
from pe_density_ros.settings import (
    COVER_TIME_BUDGET,
    MOST_LOOKS,
    QUICK_PAPER_DEGREES,
    TIME_BUDGET,
    Settings,
)
from pe_density_ros.sim.strategies import CHOICES as _PURSUERS

_EPILOG = """exit status: 0 success; 2 bad input; 3 not certified, or a game lost; 1 any other
failure. Every command takes --json and --help."""
_SCENARIO = "a scenario file, or the name of a packaged one such as burger"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def finite(text: str) -> float:
    if not math.isfinite(float(text)):
        raise ValueError(text)
    return float(text)


finite.__name__ = "number"  # argparse names the type in its message

# Each field of `Settings`, which holds the defaults and checks the values.
SETTINGS: dict[str, dict[str, Any]] = {
    "method": {"help": "certified (default), or paper for the paper's printed program"},
    "solver": {"help": "sampled (default), or through CVXPY: clarabel, scs or mosek"},
    "cover": {
        "action": "store_true",
        "help": "spend longer, to widen the proved region; for one pursuer and no inner walls",
    },
    "time_budget": {
        "type": finite,
        "metavar": "SECONDS",
        "help": f"try every way for this long. By default the search answers soon, and stops at "
        f"{TIME_BUDGET:g} s in any case; {COVER_TIME_BUDGET:g} with --cover",
    },
    "looks": {
        "type": int,
        "help": f"at a pursuer on one way, at most: 0 to {MOST_LOOKS} (default {Settings.looks})",
    },
    "degree": {
        "type": int,
        "help": "of whatever the solver finds; straight legs need none. Default: chosen",
    },
    "threads": {"type": int, "help": "BLAS threads (default 1, which is usually fastest)"},
    "alpha": {"type": finite, "help": "with --method paper: the density's exponent (default 18)"},
    "rho_degree": {"type": int, "help": "with --method paper: the degree of rho (default 10)"},
    "psi_degree": {"type": int, "help": "with --method paper: the degree of psi (default 10)"},
}


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pe-density",
        description="Drive a robot to a goal past hostile pursuers, with a proof.",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary, add_flags in (
        ("synthesize", "solve a scenario, check the proof and write the policy", _synthesize),
        ("verify", "repeat a policy's exact check, with no solver", _verify),
        ("simulate", "play a policy against pursuers, without ROS", _simulate),
        ("plot", "draw a scenario, a policy or a map, with coordinates", _plot),
        ("demo", "play one game as ROS 2 processes", _demo),
        ("figures", "solve, play and draw the paper's two games", _figures),
        ("gazebo", "write a Gazebo world for a scenario, or install Gazebo", _gazebo),
    ):
        command = commands.add_parser(name, help=summary, description=summary)
        add_flags(command)
        command.add_argument(
            "--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object"
        )
    return parser


def _settings(command: argparse.ArgumentParser, note: str | None = None) -> None:
    group = command.add_argument_group("synthesis", note)
    for name, options in SETTINGS.items():
        group.add_argument("--" + name.replace("_", "-"), default=None, **options)


def _synthesize(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("scenario", metavar="SCENARIO", help=_SCENARIO)
    add("-o", "--output", metavar="POLICY", help="default: NAME.policy.json, for NAME.yaml")
    _settings(command)


def _verify(command: argparse.ArgumentParser) -> None:
    command.add_argument("policy", metavar="POLICY")
    command.add_argument("--scenario", help="also require that the policy is for this scenario")


def _simulate(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("policy", metavar="POLICY")
    add("--pursuer", metavar="NAME", help=f"{_PURSUERS} (default: all)")
    add("--runs", type=int, metavar="N", help="for each pursuer (default 4)")
    add("--plot", metavar="FILE", help="draw the games to a .png, .svg or .pdf")
    add("--starts", default="discs", help="discs (default), their edges, or the region's edge")
    add("--world", default="point", help="point (default), or mujoco for wheeled robots")
    add("--pose-errors", metavar="KIND", help="none, bias, noise, jumps or mixed, with the delay")
    add("--pursuer-speed", type=finite, metavar="M/S", help="in place of pursuer.max_speed")
    add("--time-limit", type=finite, metavar="SECONDS", help="simulated time for each game")
    add("--bare", action="store_true", help="the policy alone, without the controller's fallback")
    add("--seed", type=int, default=0)


def _plot(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("source", metavar="SCENARIO|POLICY|MAP", help=f"{_SCENARIO}; a policy; or a map's YAML")
    add("-o", "--output", metavar="FILE", help="a .png, .svg or .pdf; default: NAME.plot.png")
    add(
        "--pursuer-at",
        nargs=2,
        type=finite,
        action="append",
        metavar=("X", "Y"),
        help="draw a policy for the pursuer here, not at its start; give it again for the next",
    )


def _demo(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("scenario", metavar="SCENARIO", nargs="?", help=f"{_SCENARIO} (the default)")
    add("--policy", help="play this policy, in place of solving")
    add(
        "--goal",
        nargs=2,
        type=finite,
        action="append",
        metavar=("X", "Y"),
        help="drive here in place of the target; give it again for the next. Writes demo.gif",
    )
    add("--pursuer", metavar="NAME", default="intercept", help=f"{_PURSUERS} (default intercept)")
    add("-o", "--output", metavar="FOLDER", type=Path, default=Path("out"), help="default: out")
    add("--real-time-factor", type=finite, metavar="X", help="the simulator's pace")
    add(
        "--pose-errors", metavar="KIND", default="none", help="none (default), bias, noise or jumps"
    )
    add("--allow-uncertified", action="store_true", help="drive even without a proof")
    add("--simulator", default="mujoco", help="mujoco (default) or gazebo")
    add("--headless", action="store_true", help="show no Gazebo window, even with a display")
    add("--world-file", metavar="SDF", help="for Gazebo, in place of the generated world")
    quick = " and ".join(f"--{n.replace('_', '-')} {d}" for n, d in QUICK_PAPER_DEGREES.items())
    _settings(command, f"Here --method paper implies --allow-uncertified, and defaults to {quick}.")


def _figures(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("-o", "--output", metavar="FOLDER", type=Path, default=Path("out"), help="default: out")
    add("--tail", metavar="POLICY", help="use this policy for the tail-chasing game")
    add("--middle", metavar="POLICY", help="use this policy for the go-to-middle game")
    add("--burger", action="store_true", help="also play both on the simulated Burger")
    add("--no-animation", action="store_true")
    add("--seed", type=int, default=0)
    _settings(command)


def _gazebo(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("scenario", metavar="SCENARIO", nargs="?", help=_SCENARIO)
    add("-o", "--output", metavar="WORLD", help="default: NAME.sdf, for NAME.yaml")
    add("--lidar", action="store_true", help="let the lidars scan, for which Gazebo needs OpenGL")
    add("--install", action="store_true", help="install Gazebo from conda-forge, if it is missing")
    add("--heading", type=finite, metavar="RAD", help="the evader's; default: towards the target")
