"""Playing a policy many times over."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from pe_density_ros.control.controller import Controller
from pe_density_ros.control.motion import crossing_time, greatest_speed
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.moved import formerly
from pe_density_ros.sim import referee
from pe_density_ros.sim.loop import play_loop
from pe_density_ros.sim.pose import Pose
from pe_density_ros.sim.pursuers import Pursuer, PursuerDriver, team, team_drivers
from pe_density_ros.sim.results import Batch, Tally
from pe_density_ros.sim.run import Run
from pe_density_ros.sim.sensing import POSE_ERRORS
from pe_density_ros.sim.starts import STARTS, draw_starts, start_poses
from pe_density_ros.sim.strategies import NAMES, canonical_name
from pe_density_ros.sim.world import PointWorld, RobotAmongPoints, make_world

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

__all__ = ["MAX_RUNS", "STARTS", "WORLDS", "Batch", "play_points", "simulate"]

WORLDS = ("point", "mujoco")
MAX_RUNS = 100_000
_PROVED_STEPS, _UNPROVED_STEPS = 1000, 400  # to cross a room
_RUNS = 4  # for each strategy, by default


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

    Each is driven by a `Controller`, as a real robot is.

    Args:
        runs: by default 4.
        starts: one of STARTS.
        world: `point` for wheels that never slip, against pursuers that are points; `mujoco`
            for simulated wheels, with the scenario's delay and noise at their bounds.
        bare: drive by the policy alone. Otherwise the evader does what a robot does with
            `allow_uncertified` set, and falls back wherever nothing is proved. A policy of the
            paper's method has no fallback, so this makes no difference to it.
        pursuer_speed: m/s; by default the scenario's, whatever the policy is proved for. With
            several pursuers it is the fastest's, and all change in proportion.
        time_limit: seconds after which a game is lost on time.
        pose_errors: one of POSE_ERRORS, or `mixed` for any but none. With this the point world
            too has the scenario's delay, and a robot's pursuers are robots. MuJoCo's is `mixed`.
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
    count = _whole("runs", _RUNS if runs is None else runs, 1, MAX_RUNS)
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

    tallies = {name: Tally() for name in names}
    for done, (row, pursuers) in enumerate(product(rows, teams)):
        report(done / count / len(teams))
        if pose_errors is None:
            run = _without_errors(policy, pursuers, row, limit, bare)
        else:
            run = _with_errors(policy, pursuers, row, limit, bare, rng, world, pose_errors)
        tallies[run.pursuer_name].add(run)
    report(1.0)
    return Batch(
        policy, tallies, world, starts, bare, int(seed), _fastest(teams[0]), limit, pose_errors
    )


def seeded(seed: int) -> np.random.Generator:
    """The generator for a seed that a user gave."""
    return np.random.default_rng(_whole("seed", seed, 0, 2**64 - 1))


def _fastest(pursuers: Sequence[Pursuer]) -> float:
    return max(pursuer.mover.speed for pursuer in pursuers)


def _whole(name: str, value: int, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}")
    return int(value)


@formerly(pursuers="teams")
def play_points(
    policy: Policy,
    teams: Sequence[Sequence[Pursuer] | Pursuer],
    starts: Array,
    limit: float,
    bare: bool = False,
    progress: Callable[[float], None] | None = None,
) -> list[Run]:
    """Play every team of pursuers from every row of `draw_starts`, for at most `limit` seconds.

    The pursuers are points, and the poses are exact and prompt.
    """
    games = [
        ([each] if isinstance(each, Pursuer) else each, row) for each in teams for row in starts
    ]
    runs = []
    for pursuers, row in games:
        runs.append(_without_errors(policy, pursuers, row, limit, bare))
        if progress:
            progress(len(runs) / len(games))
    return runs


def time_step(policy: Policy) -> float:
    """The control period. A slow point is steered less often, as its path hardly changes."""
    scenario, certified = policy.scenario, policy.verdict == "certified"
    period = 1 / scenario.loop.control_rate
    if scenario.evader.robot and certified:
        return period
    return max(crossing_time(scenario) / (_PROVED_STEPS if certified else _UNPROVED_STEPS), period)


def _careful_steps(policy: Policy, longest: float) -> Callable[[Pose], float]:
    """Steps that are shorter than `longest` near a gate, which the evader must not step over."""
    scenario = policy.scenario
    period, speed = 1 / scenario.loop.control_rate, greatest_speed(scenario, scenario.evader)
    gates = [c.gate for c in policy.certificates if c.gate] if policy.verdict == "certified" else []

    def step(evader: Pose) -> float:
        gaps = (max(math.dist(evader[:2], gate.center), gate.radius) for gate in gates)
        return max(min(longest, min(gaps, default=math.inf) / 2 / speed), period)

    return step if longest > period else lambda _: period


def play_among_points(
    scenario: Scenario,
    controller: Controller,
    pursuers: Sequence[Pursuer],
    row: Array,
    limit: float,
    steps: Callable[[Pose], float] | None = None,
) -> Run:
    """One game from a row of `draw_starts`, with exact poses. `steps` is as for `play_loop`."""
    poses, robot = start_poses(row), scenario.evader.robot
    world = RobotAmongPoints(scenario, robot, *poses) if robot else PointWorld(scenario, *poses)
    drivers = [PursuerDriver(p.name, scenario, number=n, point=p) for n, p in enumerate(pursuers)]
    return play_loop(scenario, world, controller, drivers, seeded(0), limit, None, "none", steps)


def _without_errors(
    policy: Policy, pursuers: Sequence[Pursuer], row: Array, limit: float, bare: bool
) -> Run:
    scenario, step = policy.scenario, time_step(policy)
    prompt = replace(scenario, loop=replace(scenario.loop, delay=0.0, control_rate=1 / step))
    controller = Controller(policy, allow_uncertified=True, pose_timeout=3 * step, bare=bare)
    controller.check_timing = False
    return play_among_points(prompt, controller, pursuers, row, limit, _careful_steps(policy, step))


def _with_errors(
    policy: Policy,
    pursuers: Sequence[Pursuer],
    row: Array,
    limit: float,
    bare: bool,
    rng: np.random.Generator,
    kind: str,
    errors: str,
) -> Run:
    scenario = policy.scenario
    world = make_world(scenario, *start_poses(row), physics=kind == "mujoco")
    controller = Controller(policy, allow_uncertified=True, bare=bare)
    drivers = team_drivers(pursuers[0].name, scenario, policy, _fastest(pursuers))
    chosen = None if errors == "mixed" else errors
    return play_loop(scenario, world, controller, drivers, rng, limit, errors=chosen)
