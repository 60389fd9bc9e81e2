"""Who won. The referee sees true centres, and joins them up so that nothing slips between steps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.control.motion import TINY, crossing_time, dot, length, room_size
from pe_density_ros.control.route import Route
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Arena, Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sim.contacts import contacts, disc_entry
from pe_density_ros.sim.run import Recorder, Run

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

OUTCOMES = ("captured", "wall", "reached", "timeout")  # a tie goes to the first
CAPTURED, WALL, REACHED, TIMEOUT = range(4)
PLAYING = -1
_SKIN = 1e-12  # sizes of the arena: what rounding can hide of a wall
_CLEAR = 1e-9  # sizes of the arena: a move that misses everything by more needs no closer look
_CROSSINGS = 3  # of the arena, for which a game lasts
_OVERTIME = 1.1  # on a proved arrival time, so that a late arrival shows as one
_MOST_EXTENSION = 20  # times that limit: the bound for the whole region can be far too long


def time_limit(scenario: Scenario, policy: Policy | None = None) -> float:
    """Seconds to cross the arena, or to go the way round its walls, three times over.

    If need be, a little over the proved arrival time.
    """
    arena, size = scenario.arena, room_size(scenario)
    metres = 2 * size
    if not arena.open_plan:
        way = float(Route(scenario, 0.0).to_go(np.array([scenario.evader.start]))[0])
        metres = max(metres, way if way < np.inf else 2 * arena.size)
    limit = _CROSSINGS * (metres / size) * crossing_time(scenario)
    report = policy.report if policy is not None and policy.verdict == "certified" else {}
    if not isinstance(bound := report.get("region_arrival_bound"), (int, float)):
        return limit
    from_region = min(_OVERTIME * bound, _MOST_EXTENSION * limit)
    return max(limit, from_region, _OVERTIME * report.get("arrival_bound", 0.0))


def judge(scenario: Scenario, before: Array, after: Array) -> tuple[NDArray[np.intp], Array, Array]:
    """Judge straight moves between N states: the evader's centre, and then each pursuer's.

    Returns:
        For each game: its index in OUTCOMES or PLAYING, the share of the move that was played,
        and the least clearance over that share.
    """
    arena, moves = scenario.arena, after - before
    start, move, shape = before[:, :2], moves[:, :2], (len(before), before.shape[1] // 2 - 1, 2)
    apart = start[:, None] - before[:, 2:].reshape(shape)
    closing = move[:, None] - moves[:, 2:].reshape(shape)
    clearance = _closest(apart, closing) - scenario.capture_radius
    outcome, share = np.full(len(start), PLAYING), np.ones(len(start))
    asked: slice | NDArray[np.intp] = slice(None)
    if arena.open_plan:  # where it costs little to tell that most moves come near nothing
        room = np.minimum(arena.open_plan_clearance(start), _to_target(scenario, start))
        clear = np.minimum(room - length(move), clearance) > _CLEAR * arena.size
        if not len(asked := (~clear).nonzero()[0]):
            return outcome, share, clearance
    apart, closing = apart[asked], closing[asked]
    events = _events(scenario, start[asked], move[asked], apart, closing)
    first = events.min(0)
    if np.count_nonzero(over := first <= 1.0):
        outcome[asked] = np.where(over, events.argmin(0), PLAYING)
        share[asked] = played = np.minimum(first, 1.0)
        closing = played[:, None, None] * closing
        clearance[asked] = _closest(apart, closing) - scenario.capture_radius
    return outcome, share, clearance


def _to_target(scenario: Scenario, points: Array) -> Array | float:
    """An exit is met only where the wall is."""
    return math.inf if scenario.target.kind == "exit" else scenario.target.distance(points)


def _closest(apart: Array, closing: Array) -> Array:
    """The least distance to any pursuer, as offsets (N, P, 2) change by `closing`. -> (N,)."""
    share = np.minimum(np.maximum(-dot(apart, closing) / (dot(closing, closing) + TINY), 0.0), 1.0)
    return np.asarray(length(apart + share[..., None] * closing).min(1))


def _closest_one(before: list[float], after: list[float]) -> float:
    """The same between two states of one game."""
    least, start, end = math.inf, complex(*before[:2]), complex(*after[:2])
    for k in range(2, len(before), 2):
        apart = start - complex(before[k], before[k + 1])
        closing = end - complex(after[k], after[k + 1]) - apart
        share = -(apart * closing.conjugate()).real / (abs(closing) ** 2 + TINY)
        least = min(least, abs(apart + min(max(share, 0.0), 1.0) * closing))
    return least


def _events(scenario: Scenario, start: Array, move: Array, apart: Array, closing: Array) -> Array:
    """(3, N) the share of each move at which it is CAPTURED, at a WALL, or has REACHED; or inf."""
    target, arena = scenario.target, scenario.arena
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
    return events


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
        self._last: list[float] = []  # the time and the state
        # The centre and radius of a disc in which the evader meets neither wall nor target.
        self._free: tuple[Sequence[float], float] = ((0.0, 0.0), 0.0)
        self._began = 0.0
        self.outcome: str | None = None
        self.least_clearance = float("inf")

    def observe(
        self, time: float, evader: Sequence[float], *pursuers: Sequence[float]
    ) -> str | None:
        """Take in every centre; return the outcome, which is final, once there is one."""
        if len(pursuers) != (count := len(self._scenario.pursuers)):
            raise InputError(f"the referee was shown {len(pursuers)} of {count} pursuers")
        row = [float(time), *(float(pose[axis]) for pose in (evader, *pursuers) for axis in (0, 1))]
        if self.outcome or not all(map(math.isfinite, row)):
            return self.outcome
        if not self._last:
            self._last, self._began = row, time
        if not self._passes_freely(row):
            self._judge(np.array(self._last), np.array(row))
        self._recorder.add(np.array(self._last))
        if not self.outcome and self._limit is not None and time - self._began >= self._limit:
            self.outcome = OUTCOMES[TIMEOUT]
        return self.outcome

    def _passes_freely(self, row: list[float]) -> bool:
        """Take the move, if it clearly ends nothing."""
        scenario, (centre, radius) = self._scenario, self._free
        if not math.dist(centre, row[1:3]) < radius:
            return False
        clearance = _closest_one(self._last[1:], row[1:]) - scenario.capture_radius
        if free := clearance > _CLEAR * scenario.arena.size:
            self._last, self.least_clearance = row, min(self.least_clearance, clearance)
        return free

    def _judge(self, before: Array, after: Array) -> None:
        scenario = self._scenario
        outcome, share, clearance = judge(scenario, before[None, 1:], after[None, 1:])
        end = before + share[0] * (after - before)
        self._last = end.tolist()
        self.least_clearance = min(self.least_clearance, float(clearance[0]))
        if outcome[0] != PLAYING:
            self.outcome = OUTCOMES[outcome[0]]
        room = np.minimum(scenario.arena.clearance(end[1:3]), _to_target(scenario, end[1:3]))
        self._free = self._last[1:3], float(room) - _CLEAR * scenario.arena.size

    def run(self, pursuer_name: str = "") -> Run:
        """The game so far. One that has not ended counts as a timeout."""
        rows = self._recorder.rows().reshape(-1, 3 + 2 * len(self._scenario.pursuers))
        outcome = self.outcome or OUTCOMES[TIMEOUT]
        return Run.of(rows[:, 0], rows[:, 1:], outcome, self.least_clearance, pursuer_name)
