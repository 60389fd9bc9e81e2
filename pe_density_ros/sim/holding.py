"""Walls stop a simulated pursuer, in every world. The proof relies on it.

Of several pursuers, pass the one's own game from `Scenario.duels`.
"""

from __future__ import annotations

import math

import numpy as np

from pe_density_ros.control.motion import TINY, Mover, dot, length
from pe_density_ros.game.geometry import Array, Point, circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sim.contacts import contacts

_SKIN = 1e-7  # sizes of the arena kept from a wall, so that rounding cannot change the side
_LIFT = 1e-3  # rad by which a slide leaves its wall, for the same reason
_SLIDES = 3  # walls that one move may meet
_ROUNDING = 1e-12  # sizes of the arena
_WAYS_OFF = circle(16)  # in which a centre on the wall itself looks for the free side


def held(scenario: Scenario, before: Array, after: Array) -> Array:
    """Where a pursuer's straight moves (N, 2) end. It slides along walls, and gains no speed."""
    arena, footprint = scenario.arena, scenario.pursuer.footprint
    mover = Mover.of(scenario, scenario.pursuer)
    if arena.open_plan or arena.disc:
        after = mover.held_in(arena, before, after)
    if arena.open_plan:
        return after
    skin, outline = _SKIN * arena.size, [] if arena.disc else [(arena.outline, 0.0)]
    walls = contacts((*outline, *arena.pursuer_walls(footprint)), skin)
    ends, moving, move = before.copy(), np.arange(len(before)), after - before
    for _ in range(_SLIDES):
        share, normal = walls.first(ends[moving], move, may_leave=True)
        ends[moving] += np.minimum(share, 1.0)[:, None] * move
        stopped = share < 1.0
        if not stopped.any():
            break
        moving, normal = moving[stopped], normal[stopped]
        rest = (1.0 - share[stopped, None]) * move[stopped]
        sided = normal.any(1)
        if not sided.all():  # begun on the wall itself: step to its free side
            steps = np.minimum(length(rest[~sided]), skin)[:, None, None] * _WAYS_OFF
            around = ends[moving[~sided], None] + steps
            best = arena.pursuer_clearance(around, footprint).argmax(1)
            ends[moving[~sided]] = around[np.arange(len(best)), best]
        along = rest - dot(rest, normal)[:, None] * normal
        move = along + _LIFT * length(along)[:, None] * normal
        most = np.minimum(length(rest) / (length(move) + TINY), 1.0)
        if mover.box:
            most = np.minimum(most, mover.norm(rest) / (mover.norm(move) + TINY))
        move *= (most * sided)[:, None]
    if arena.disc:
        outside = arena.disc.distance(ends) > skin
        ends[outside] = before[outside]
    return ends


class WallStop:
    """`held` for one robot's many small steps, which looks at the walls only when they are near."""

    def __init__(self, scenario: Scenario, start: Point) -> None:
        self._scenario, self._anchor, self._last = scenario, start, start
        self._room, self._inside = 0.0, False  # one put down outside is free until it has come in
        self._look(start)

    def pull(self, to: Point) -> Point | None:
        """Where the centre is instead, if a wall is in the way of its step to there."""
        if math.dist(self._anchor, to) < self._room:
            self._last = to
            return None
        end = to
        if self._inside:
            end = tuple(held(self._scenario, np.array([self._last]), np.array([to]))[0].tolist())
        self._look(end)
        return end if math.dist(end, to) > _ROUNDING * self._scenario.arena.size else None

    def _look(self, place: Point) -> None:
        self._anchor = self._last = place
        footprint = self._scenario.pursuer.footprint
        self._room = float(self._scenario.arena.pursuer_clearance(place, footprint))
        self._inside |= self._room > -_SKIN * self._scenario.arena.size


Leash = WallStop  # a released name
