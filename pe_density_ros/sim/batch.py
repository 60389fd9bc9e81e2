"""Playing a policy many times over."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from pe_density_ros.control.controller import POSE_TIMEOUT, Controller
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Array
from pe_density_ros.sim import referee
from pe_density_ros.sim.loop import play_loop
from pe_density_ros.sim.points import play_points
from pe_density_ros.sim.pursuers import Pursuer, team, team_drivers
from pe_density_ros.sim.results import Batch, Tally
from pe_density_ros.sim.run import Run
from pe_density_ros.sim.sensing import POSE_ERRORS
from pe_density_ros.sim.starts import STARTS, draw_starts, start_poses
from pe_density_ros.sim.strategies import NAMES, canonical_name
from pe_density_ros.sim.world import make_world

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

__all__ = ["MAX_RUNS", "STARTS", "WORLDS", "Batch", "simulate"]

WORLDS = ("point", "mujoco")
MAX_RUNS = 100_000
_TOGETHER = 1000  # games played at once in the point world
_DEFAULT_RUNS = {"policy": 100, "fallback": 20, "controller": 4}  # the slower, the fewer


def simulate(
    policy: Policy,
    pursuer: str | None = None,
    runs: int | None = None,
    seed: int = 0,
    *,
    starts: str = "discs",
    world: str = "point",
    bare: bool = False,
    pursuer_speed: float | None = None,
    time_limit: float | None = None,
    pose_errors: str | None = None,
    progress: Callable[[float, str], None] | None = None,
) -> Batch:
    """Play `runs` games against one strategy, or against each, from the same seeded starts.

    Args:
        runs: by default 100; 20 when the fallback, which is slower, drives; 4 in MuJoCo.
        starts: one of STARTS.
        world: `point` for ideal motion; `mujoco` for the real controller on simulated wheels,
            with the scenario's delay and noise at their bounds.
        bare: drive by the policy alone. Otherwise the evader does what a robot does with
            `allow_uncertified` set, and falls back wherever nothing is proved. A policy of the
            paper's method has no fallback, so this makes no difference to it.
        pursuer_speed: m/s; by default the scenario's, whatever the policy is proved for. With
            several pursuers it is the fastest's, and all change in proportion.
        time_limit: seconds after which a game is lost on time.
        pose_errors: one of POSE_ERRORS, or `mixed` for any but none. With this the point world
            too is played by the real controller, with the scenario's delay. MuJoCo's is `mixed`.
    """
    scenario = policy.scenario
    if world not in WORLDS:
        raise InputError(f"unknown world {world!r}: choose from {', '.join(WORLDS)}")
    if world == "mujoco" and scenario.evader.robot is None:
        raise InputError(
            "the mujoco world needs a robot, and this scenario's evader.model is point"
        )
    if pose_errors not in (None, "mixed", *POSE_ERRORS):
        raise InputError(
            f"unknown pose errors {pose_errors!r}: choose from {', '.join(POSE_ERRORS)}, mixed"
        )
    pose_errors = pose_errors or ("mixed" if world == "mujoco" else None)
    if runs is None:
        by_itself = bare or policy.paper or policy.verdict == "certified"
        driver = "policy" if by_itself else "fallback"
        runs = _DEFAULT_RUNS["controller" if pose_errors else driver]
    count = _whole("runs", runs, 1, MAX_RUNS)
    rng = seeded(seed)
    limit = referee.time_limit(scenario, policy) if time_limit is None else float(time_limit)
    if not 0.0 < limit < math.inf:
        raise InputError(f"the time limit must be a positive number of seconds, not {limit}")
    names = NAMES if pursuer in (None, "all") else (canonical_name(str(pursuer)),)
    teams = [team(name, scenario, policy, pursuer_speed) for name in names]
    rows = draw_starts(policy, starts, count, rng)

    def report(fraction: float) -> None:
        if progress:
            progress(fraction, f"playing {count * len(names)} games")

    if pose_errors is None:
        played = _in_points(policy, teams, rows, limit, bare, report)
    else:
        played = _in_the_loop(policy, teams, rows, limit, bare, report, rng, world, pose_errors)
    tallies = {name: Tally() for name in names}
    for run in played:
        tallies[run.pursuer_name].add(run)
    report(1.0)
    return Batch(
        policy, tallies, world, starts, bare, int(seed), _fastest(teams[0]), limit, pose_errors
    )


def seeded(seed: int) -> np.random.Generator:
    """The generator for a seed that a user gave."""
    return np.random.default_rng(_whole("seed", seed, 0, 2**64 - 1))


def _fastest(pursuers: list[Pursuer]) -> float:
    return max(pursuer.mover.speed for pursuer in pursuers)


def _whole(name: str, value: int, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}")
    return int(value)


def _in_points(
    policy: Policy,
    teams: list[list[Pursuer]],
    rows: Array,
    limit: float,
    bare: bool,
    report: Callable[[float], None],
) -> Iterator[Run]:
    parts = np.array_split(rows, math.ceil(len(rows) * len(teams) / _TOGETHER))
    for index, part in enumerate(parts):

        def within(share: float, done: int = index) -> None:
            report((done + share) / len(parts))

        yield from play_points(policy, teams, part, limit, bare, within)


def _in_the_loop(
    policy: Policy,
    teams: list[list[Pursuer]],
    rows: Array,
    limit: float,
    bare: bool,
    report: Callable[[float], None],
    rng: np.random.Generator,
    kind: str,
    errors: str,
) -> Iterator[Run]:
    scenario = policy.scenario
    timeout = max(POSE_TIMEOUT, 2 * scenario.loop.age)  # a slow loop is not a dead one
    for index, row in enumerate(rows):
        report(index / len(rows))
        for pursuers in teams:
            world = make_world(scenario, *start_poses(row), physics=kind == "mujoco")
            controller = Controller(policy, allow_uncertified=True, pose_timeout=timeout, bare=bare)
            drivers = team_drivers(pursuers[0].name, scenario, policy, _fastest(pursuers))
            yield play_loop(
                scenario,
                world,
                controller,
                drivers,
                rng,
                limit,
                None,
                None if errors == "mixed" else errors,
            )
