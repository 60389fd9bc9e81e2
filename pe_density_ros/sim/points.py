"""Many games at once, with ideal motion: no noise, delay, rounding or acceleration limit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pe_density_ros.control.motion import crossing_time, greatest_speed
from pe_density_ros.game.geometry import Array
from pe_density_ros.sim.evaders import Evaders
from pe_density_ros.sim.holding import held
from pe_density_ros.sim.pursuers import Pursuer
from pe_density_ros.sim.referee import OUTCOMES, PLAYING, TIMEOUT, judge
from pe_density_ros.sim.run import Recorder, Run

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_PROVED_STEPS, _UNPROVED_STEPS = 2000, 400  # to cross a room
_ROUTE_STEPS = 200  # the same on a long route of legs,
_WIDTH_STEPS = 4  # if that leaves so many to cross the narrowest


def time_step(policy: Policy) -> float:
    """The control period, or longer in a slow game; longer still with no proof to test."""
    scenario, crossing = policy.scenario, crossing_time(policy.scenario)
    certified, period = policy.verdict == "certified", 1 / scenario.loop.control_rate
    step = crossing / (_PROVED_STEPS if certified else _UNPROVED_STEPS)
    if certified and not scenario.arena.open_plan:
        step = crossing / _ROUTE_STEPS
    if certified and any(c.gate for c in policy.certificates):
        widths = [2 * min(c.frame.half) for c in policy.certificates]
        if not scenario.evader.follows_paths:  # a point does not stop, and must not miss a gate
            widths += [2 * c.gate.radius for c in policy.certificates if c.gate]
        step = min(step, min(widths) / _WIDTH_STEPS / greatest_speed(scenario, scenario.evader))
    if scenario.evader.follows_paths:  # its path does not depend on how often it is steered
        period = min(period, crossing / _UNPROVED_STEPS)
    return max(step, period)


def play_points(
    policy: Policy,
    teams: Sequence[Sequence[Pursuer]],
    starts: Array,
    limit: float,
    bare: bool = False,
    progress: Callable[[float], None] | None = None,
) -> list[Run]:
    """Play every `team` of pursuers from every row of `draw_starts`, for at most `limit` seconds.

    A robot is a unicycle that changes speed at once.
    """
    scenario, dt = policy.scenario, time_step(policy)
    rows = np.tile(starts, (len(teams), 1))
    owner = np.repeat(np.arange(len(teams)), len(starts))
    evaders, games = Evaders(policy, len(rows), bare), np.arange(len(rows))
    velocity, *aims = np.zeros((1 + len(scenario.pursuers), len(rows), 2))
    outcome, ended = np.full(len(rows), TIMEOUT), np.full(len(rows), np.inf)
    least = np.full(len(rows), np.inf)
    recorder = Recorder(600)
    recorder.add(np.append(0.0, rows[:, :-1]))

    step, steps = 0, int(np.ceil(limit / dt))
    while len(games) and step < steps:
        before = rows[games]
        after = before.copy()
        after[:, :2], after[:, -1] = evaders.advance(step * dt, games, before, dt)
        velocity[games] = (after[:, :2] - before[:, :2]) / dt
        bounds = np.searchsorted(games, len(starts) * np.arange(len(teams) + 1)).tolist()
        inputs = np.empty((len(games), 2))
        for number, duel in enumerate(scenario.duels):
            own, aim = slice(2 + 2 * number, 4 + 2 * number), aims[number]
            for team, first, last in zip(teams, bounds, bounds[1:]):
                if first == last:
                    continue
                pursuer, mine, here = team[number], games[first:last], before[first:last, own]
                if step % max(1, int(pursuer.patience / dt)) == 0:
                    aim[mine] = pursuer.aim(before[first:last, :2], here, velocity[mine])
                inputs[first:last] = pursuer.towards(here, aim[mine], dt)
            moved = teams[0][number].mover.advance(before[:, own], inputs, dt)
            after[:, own] = held(duel, before[:, own], moved)
        result, share, clearance = judge(scenario, before[:, :-1], after[:, :-1])
        rows[games] = before + share[:, None] * (after - before)
        least[games] = np.minimum(least[games], clearance)
        over = result != PLAYING
        outcome[games[over]], ended[games[over]] = result[over], (step + share[over]) * dt
        games, step = games[~over], step + 1
        recorder.add(np.append(step * dt, rows[:, :-1]))
        if progress and step % 100 == 0:
            progress(max(step / steps, 1 - len(games) / len(rows)))

    record = recorder.rows()
    times, paths = record[:, 0], record[:, 1:].reshape(len(record), len(rows), -1)
    runs = []
    for game in range(len(rows)):
        path = paths[: np.searchsorted(times, ended[game]) + 1, game].copy()
        runs.append(
            Run.of(
                np.minimum(times[: len(path)], ended[game]), path,
                OUTCOMES[outcome[game]], float(least[game]), teams[owner[game]][0].name,
                bool(evaders.covered[game]),
            )
        )  # fmt: skip
    return runs
