"""Who won. The referee sees true centres, and joins them up so that nothing slips between steps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.control.motion import TINY, crossing_time, dot, length, room_size
from pe_density_ros.control.route import Route
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Arena, Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import nearest_on_segment
from pe_density_ros.sim.contacts import contacts, disc_entry
from pe_density_ros.sim.run import Recorder, Run

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

OUTCOMES = ("captured", "wall", "reached", "timeout")  # a tie goes to the first
CAPTURED, WALL, REACHED, TIMEOUT = range(4)
PLAYING = -1
_SKIN = 1e-12  # sizes of the arena: what rounding can hide of a wall


def time_limit(scenario: Scenario, policy: Policy | None = None) -> float:
    """Seconds to cross the arena, or to go the way round its walls, three times over.

    If need be, a little over the proved arrival time.
    """
    arena, size = scenario.arena, room_size(scenario)
    metres = 2 * size
    if not arena.open_plan:
        way = float(Route(scenario, 0.0).to_go(np.array([scenario.evader.start]))[0])
        metres = max(metres, way if way < np.inf else 2 * arena.size)
    limit = 3 * (metres / size) * crossing_time(scenario)
    report = policy.report if policy is not None and policy.verdict == "certified" else {}
    if not isinstance(bound := report.get("region_arrival_bound"), (int, float)):
        return limit
    return max(limit, min(1.1 * bound, 20 * limit), 1.1 * report.get("arrival_bound", 0.0))


def judge(scenario: Scenario, before: Array, after: Array) -> tuple[NDArray[np.intp], Array, Array]:
    """Judge straight moves between N states: the evader's centre, and then each pursuer's.

    Returns:
        For each game: its index in OUTCOMES or PLAYING, the share of the move that was played,
        and the least clearance over that share.
    """
    target, arena = scenario.target, scenario.arena
    start, move = before[:, :2], after[:, :2] - before[:, :2]
    shape = len(start), before.shape[1] // 2 - 1, 2
    apart = start[:, None] - before[:, 2:].reshape(shape)
    closing = after[:, None, :2] - after[:, 2:].reshape(shape) - apart
    events = np.full((3, len(start)), np.inf)
    events[CAPTURED] = disc_entry(apart, closing, scenario.capture_radius).min(1)
    leaves = _leaving(arena, start, move)
    if target.kind == "exit":
        crossing = start + np.minimum(leaves, 1.0)[:, None] * move
        through = target.distance(crossing) <= 0.0
        events[REACHED] = np.where(through, leaves, np.inf)
        events[WALL] = np.where(through, np.inf, leaves)
    else:
        events[REACHED] = disc_entry(start - target.center, move, target.radius)
        events[WALL] = leaves
    for obstacle in arena.obstacles:
        events[WALL] = np.minimum(
            events[WALL], disc_entry(start - obstacle.center, move, obstacle.radius)
        )
    if arena.inner_walls:
        hits = contacts(tuple(arena.inner_walls), _SKIN * arena.size).first(start, move)[0]
        within = np.any([walls.is_solid(start) for walls, _ in arena.inner_walls], axis=0)
        events[WALL] = np.minimum(events[WALL], np.where(within, 0.0, hits))
    first = events.min(0)
    share = np.minimum(first, 1.0)
    nearest = nearest_on_segment(apart, apart + share[:, None, None] * closing, np.zeros(2))
    outcome = np.where(first <= 1.0, events.argmin(0), PLAYING)
    return outcome, share, length(nearest).min(1) - scenario.capture_radius


def _leaving(arena: Arena, start: Array, move: Array) -> Array:
    """The share of `move` at which it crosses the outer wall; inf if it stays inside."""
    if not arena.convex:
        shares = contacts(((arena.outline, 0.0),), _SKIN * arena.size).first(start, move)[0]
        return np.where(arena.outline.is_solid(start), 0.0, shares)
    out = arena.wall_clearance(start + move) < 0.0
    if not out.any():
        return np.full(len(start), np.inf)
    if arena.disc:
        offset, square = start - arena.disc.center, dot(move, move)
        outwards = dot(offset, move)
        room = outwards**2 + square * (arena.disc.radius**2 - dot(offset, offset))
        share = (np.sqrt(np.abs(room)) - outwards) / (square + TINY)
    else:
        normals, offsets = arena.faces
        share = ((offsets - start @ normals.T) / np.maximum(move @ normals.T, TINY)).min(1)
    return np.where(
        out, np.where(arena.wall_clearance(start) < 0.0, 0.0, np.clip(share, 0, 1)), np.inf
    )


class Referee:
    """Judges and records one game as it is played, in bounded memory."""

    def __init__(self, scenario: Scenario, time_limit: float | None = None) -> None:
        self._scenario, self._limit = scenario, time_limit
        self._recorder = Recorder()
        self._last: Array | None = None
        self._began = 0.0
        self.outcome: str | None = None
        self.least_clearance = float("inf")

    def observe(
        self, time: float, evader: Sequence[float], *pursuers: Sequence[float]
    ) -> str | None:
        """Take in every centre; return the outcome, which is final, once there is one."""
        if len(pursuers) != (count := len(self._scenario.pursuers)):
            raise InputError(f"the referee was shown {len(pursuers)} of {count} pursuers")
        row = np.array(
            [time, *(pose[axis] for pose in (evader, *pursuers) for axis in (0, 1))], dtype=float
        )
        if self.outcome or not np.isfinite(row).all():
            return self.outcome
        if self._last is None:
            self._last, self._began = row, time
        outcome, share, clearance = judge(self._scenario, self._last[None, 1:], row[None, 1:])
        self._last = self._last + share[0] * (row - self._last)
        self._recorder.add(self._last)
        self.least_clearance = min(self.least_clearance, float(clearance[0]))
        if outcome[0] != PLAYING:
            self.outcome = OUTCOMES[outcome[0]]
        elif self._limit is not None and time - self._began >= self._limit:
            self.outcome = OUTCOMES[TIMEOUT]
        return self.outcome

    def run(self, pursuer_name: str = "") -> Run:
        """The game so far. One that has not ended counts as a timeout."""
        rows = self._recorder.rows().reshape(-1, 3 + 2 * len(self._scenario.pursuers))
        outcome = self.outcome or OUTCOMES[TIMEOUT]
        return Run.of(rows[:, 0], rows[:, 1:], outcome, self.least_clearance, pursuer_name)
