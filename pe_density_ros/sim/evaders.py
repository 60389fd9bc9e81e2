"""The controller's choices for many games at once, with ideal motion."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.control.fallback import Fallback
from pe_density_ros.control.lookahead import LookAhead
from pe_density_ros.control.motion import Mover, direction, length, wrapped
from pe_density_ros.game.geometry import Array
from pe_density_ros.sim.starts import steered_states

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


class Evaders:
    """The policy while it is proved, else the fallback. Rows are all centres and a heading.

    A policy of the paper's method steers throughout, as it does in the controller.
    """

    def __init__(self, policy: Policy, count: int, bare: bool) -> None:
        self._policy, self._scenario = policy, policy.scenario
        self._bare = bare or policy.paper is not None
        self._fallback = Fallback(policy)
        self._mover = Mover.of(self._scenario, self._fallback.evader)
        self._wheels = LookAhead(self._scenario, self._fallback.evader)
        self._certified = policy.verdict == "certified"
        self._keep = np.full(count, -1)
        self._plans = np.zeros((count, 2))
        self._planned_at = np.full(count, -np.inf)
        self._spin, self._backwards = np.zeros(count), np.zeros(count, dtype=bool)
        self.covered = np.full(count, self._certified)
        self._legs = _leg_table(policy) if self._certified else np.zeros(0)

    def advance(self, now: float, games: Indices, rows: Array, dt: float) -> tuple[Array, Array]:
        """The centres (n, 2) and headings (n,) of `games` after dt seconds, from n rows."""
        fresh = self._keep[games] < 0
        inputs, proved = self._steer(games, rows, fresh)
        if not (self._bare or proved.all()):
            inputs[~proved] = self._evade(now, games[~proved], rows[~proved])
        if self._scenario.evader.robot is None:
            return self._mover.advance(rows[:, :2], inputs, dt), rows[:, -1]
        on_legs = proved & bool(len(self._legs))
        if on_legs.all():
            return self._along_legs(games, rows, inputs, fresh, dt)
        centres, headings = np.empty((len(rows), 2)), np.empty(len(rows))
        if (mine := on_legs).any():
            moved = self._along_legs(games[mine], rows[mine], inputs[mine], fresh[mine], dt)
            centres[mine], headings[mine] = moved
        mine = ~on_legs
        steered = self._mover.saturate(inputs[mine])
        centres[mine], headings[mine] = self._by_lookahead(games[mine], rows[mine], steered, dt)
        return centres, headings

    def _steer(self, games: Indices, rows: Array, fresh: Mask) -> tuple[Array, Mask]:
        """The policy's inputs, and where it is proved."""
        if not (self._certified or self._bare):
            return np.zeros((len(games), 2)), np.zeros(len(games), dtype=bool)
        states, keep = steered_states(self._scenario, rows), self._keep[games]
        if np.count_nonzero(fresh):
            keep[fresh] = self._policy.starter(states[fresh], rows[fresh, -1])
        ux, uy, _, index, proved = self._policy.steer_many(states, keep)
        proved = proved & (keep >= 0) & self._certified
        if np.count_nonzero(changed := fresh | ~proved | (index != keep)):
            self._keep[games] = np.where(proved | self._bare, index, -1)
            self.covered[games] &= proved
            for row in np.flatnonzero(changed & proved):
                due = self._policy.after_gates(int(keep[row]), states[row].tolist())
                self.covered[games[row]] &= index[row] == due
        return np.array([ux, uy]).T, proved

    def _evade(self, now: float, games: Indices, rows: Array) -> Array:
        states = rows[:, :-1].copy()
        states[:, :2] += self._fallback.evader.lookahead * direction(rows[:, -1])
        due = self._fallback.is_due(now - self._planned_at[games])
        if due.any():
            self._plans[games[due]] = self._fallback.plan(states[due], self._plans[games[due]])
            self._planned_at[games[due]] = now
        return self._fallback.inputs(states[:, :2], self._plans[games], rows[:, -1])

    def _by_lookahead(
        self, games: Indices, rows: Array, inputs: Array, dt: float
    ) -> tuple[Array, Array]:
        heading = rows[:, -1]
        v, omega, self._spin[games] = self._wheels.ideal_twists(heading, inputs, self._spin[games])
        turn = omega * dt
        chord = v * dt * np.sinc(turn / (2 * np.pi))
        return rows[:, :2] + chord[:, None] * direction(heading + turn / 2), heading + turn

    def _along_legs(
        self, games: Indices, rows: Array, inputs: Array, fresh: Mask, dt: float
    ) -> tuple[Array, Array]:
        """Turn on the spot until facing the control, then move along it, never past a gate.

        This is the motion that `Follower` keeps near, and that the proof of a leg speaks of.
        """
        legs, robot = self._legs.take(self._keep[games], 0), self._scenario.evader.robot
        assert robot is not None
        speed, spin, head_start = legs[:, :3].T
        course = np.arctan2(inputs[:, 1], inputs[:, 0])
        error, most = wrapped(course - rows[:, -1]), spin * dt
        if np.count_nonzero(fresh):
            backwards = robot.reverses & (abs(error) > spin * head_start)
            self._backwards[games[fresh]] = backwards[fresh]
        self._spin[games] = 0.0
        error = wrapped(error + np.pi * self._backwards[games])
        step = np.minimum(speed * dt, length(legs[:, 3:] - rows[:, :2])) * (abs(error) <= most)
        turn = np.minimum(np.maximum(error, -most), most)
        return rows[:, :2] + step[:, None] * direction(course), rows[:, -1] + turn


def _leg_table(policy: Policy) -> Array:
    """Rows of speed, spin, head start and the gate's centre; none unless the policy has legs."""
    rows = []
    for c, allowed in zip(policy.certificates, policy.all_margins):
        if c.gear:
            end = c.gate.center if c.gate else (np.inf, np.inf)
            rows.append((c.gear.speed, c.gear.spin, float(allowed.head_start), *end))
    return np.array(rows)
