"""Where straight moves first meet walls. Exact: no step is too long, and no wall too thin."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely

from pe_density_ros.control.motion import TINY, dot, length, unit
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.walls import Walls, nearest_on_segment

_SIDED = 0.25  # of the skin: nearer to a wall than this, rounding can hide a point's side


class Contacts:
    """Walls, each with a distance to keep from it, and `skin` metres more."""

    def __init__(self, walls: Sequence[tuple[Walls, float]], skin: float) -> None:
        self._skin = skin
        self._segments = np.concatenate([part.segments for part, _ in walls])
        self._kept = np.concatenate([np.full(len(part.segments), kept) for part, kept in walls])
        reach = self._kept[:, None] + 2 * skin
        low, high = self._segments.min(1) - reach, self._segments.max(1) + reach
        self._tree = shapely.STRtree(shapely.box(*low.T, *high.T))

    def first(self, start: Array, move: Array, may_leave: bool = False) -> tuple[Array, Array]:
        """The share (N,) of each move (N, 2) before it is too near a wall, and the normal there.

        The share is infinite for a move that stays clear. A move that begins too near gets zero,
        unless it `may_leave` and does. The normal is zero for one that begins on the wall itself.
        """
        shares, normals = np.full(len(start), np.inf), np.zeros_like(start)
        moves, walls = self._tree.query(shapely.linestrings(np.stack([start, start + move], 1)))
        if not len(moves):
            return shares, normals
        here, step, kept = start[moves], move[moves], self._kept[walls] + self._skin
        first, last = self._segments[walls, 0], self._segments[walls, 1]
        away = here - nearest_on_segment(first, last, here)
        distance = length(away)
        near = np.flatnonzero(distance <= kept + length(step))
        if not len(near):
            return shares, normals
        moves = moves[near]
        here, step, kept, first, last, away, distance = (
            part[near] for part in (here, step, kept, first, last, away, distance)
        )
        share = _side_entry(here - first, step, last - first, kept)
        for end in (first, last):
            share = np.minimum(share, disc_entry(here - end, step, kept))
        share[distance <= kept] = 0.0
        sided = distance > _SIDED * self._skin
        if may_leave:  # the distance to a segment is convex, so one that grows goes on growing
            share[sided & (dot(away, step) >= 0.0)] = np.inf
        hits = np.flatnonzero(share <= 1.0)
        hits = hits[np.argsort(share[hits], kind="stable")]
        hits = hits[np.unique(moves[hits], return_index=True)[1]]
        touch = here[hits] + share[hits, None] * step[hits]
        normal = unit(touch - nearest_on_segment(first[hits], last[hits], touch))
        shares[moves[hits]], normals[moves[hits]] = share[hits], normal * sided[hits, None]
        return shares, normals


@lru_cache(maxsize=8)
def contacts(walls: tuple[tuple[Walls, float], ...], skin: float) -> Contacts:
    return Contacts(walls, skin)


def disc_entry(offset: Array, move: Array, radius: float | Array) -> Array:
    """The share of `move` at which `offset` first comes within `radius` of zero; inf for never."""
    outside, inwards = dot(offset, offset) - radius**2, -dot(offset, move)
    room = dot(move, move) * radius**2 - _cross(offset, move) ** 2
    share = outside / (np.abs(inwards) + np.sqrt(np.abs(room)) + TINY)
    return np.where(outside <= 0.0, 0.0, np.where((room >= 0.0) & (inwards > 0.0), share, np.inf))


def _side_entry(offset: Array, move: Array, wall: Array, kept: Array) -> Array:
    """The same for the band of half-width `kept` beside the segment from zero to `wall`."""
    along = unit(wall)
    across = _cross(along, offset)
    closing = -np.sign(across) * _cross(along, move)
    share = np.maximum(np.abs(across) - kept, 0.0) / np.maximum(closing, TINY)
    foot = dot(offset, along) + share * dot(move, along)
    beside = (closing > 0.0) & (foot >= 0.0) & (foot <= length(wall))
    return np.where(beside, share, np.inf)


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
