"""Many games at once, with ideal motion: no noise, delay, rounding or acceleration limit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.control.motion import crossing_time, greatest_speed
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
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
_KEPT_STEPS = 600  # the most that are recorded: enough for a smooth picture
_REPORT_STEPS = 100  # between two calls of `progress`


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


class _Chasers:
    """One pursuer, in every game. Each of the `strategies` plays `count` games."""

    def __init__(self, duel: Scenario, strategies: list[Pursuer], count: int, dt: float) -> None:
        self._duel, self._strategies, self._dt = duel, strategies, dt
        self._firsts = count * np.arange(len(strategies) + 1)
        self._every = [max(1, int(each.aim_period / dt)) for each in strategies]
        self._aims = np.zeros((self._firsts[-1], 2))
        # A call costs about the same for any number of games, so those that move alike share one.
        alike = groupby(range(len(strategies)), lambda team: strategies[team].motion)
        self._alike = [list(teams) for _, teams in alike]
        self._bounds: list[int] = self._firsts.tolist()

    def keep(self, playing: NDArray[np.bool_], games: NDArray[np.intp]) -> None:
        """Drop the games that are over. `games` has the numbers of the rest."""
        self._aims, self._bounds = self._aims[playing], games.searchsorted(self._firsts).tolist()

    def advance(self, step: int, evader: Array, velocity: Array, here: Array) -> Array:
        """Its places (n, 2) after this step, in the games that are left."""
        bounds, inputs = self._bounds, np.empty_like(here)
        for pursuer, every, first, last in zip(self._strategies, self._every, bounds, bounds[1:]):
            if first < last and step % every == 0:
                mine = slice(first, last)
                self._aims[mine] = pursuer.aim(evader[mine], here[mine], velocity[mine])
        for teams in self._alike:
            if (first := bounds[teams[0]]) < (last := bounds[teams[-1] + 1]):
                pursuer, mine = self._strategies[teams[0]], slice(first, last)
                inputs[mine] = pursuer.towards(here[mine], self._aims[mine], self._dt)
        return held(self._duel, here, self._strategies[0].mover.advance(here, inputs, self._dt))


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
    chasers = [
        _Chasers(duel, [team[number] for team in teams], len(starts), dt)
        for number, duel in enumerate(scenario.duels)
    ]
    outcome, ended = np.full(len(rows), TIMEOUT), np.full(len(rows), np.inf)
    least = np.full(len(rows), np.inf)
    recorder = Recorder(_KEPT_STEPS)
    recorder.add(np.append(0.0, rows[:, :-1]))

    # Column by column in memory, on which NumPy works several times faster.
    before, step, steps = np.array(rows, order="F"), 0, int(np.ceil(limit / dt))
    while len(games) and step < steps:
        after, evader = np.empty_like(before), before[:, :2]
        after[:, :2], after[:, -1] = evaders.advance(step * dt, games, before, dt)
        velocity = (after[:, :2] - evader) / dt
        for number, chaser in enumerate(chasers, 1):
            own = slice(2 * number, 2 * number + 2)
            after[:, own] = chaser.advance(step, evader, velocity, before[:, own])
        result, share, clearance = judge(scenario, before[:, :-1], after[:, :-1])
        least[games] = np.minimum(least[games], clearance)
        if np.count_nonzero(over := result != PLAYING):
            rows[games[over]] = (before + share[:, None] * (after - before))[over]
            outcome[games[over]], ended[games[over]] = result[over], (step + share[over]) * dt
            games, after = games[~over], np.asfortranarray(after[~over])
            for chaser in chasers:
                chaser.keep(~over, games)
        before, step = after, step + 1
        if recorder.keeps_next or step == steps or not len(games):
            rows[games] = before
            recorder.add(np.append(step * dt, rows[:, :-1]))
        else:
            recorder.skip()
        if progress and step % _REPORT_STEPS == 0:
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
