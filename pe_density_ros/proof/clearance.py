"""The exact check that a cell keeps clear of walls, obstacles and a map's cells.

Each of those is a set of segments and a distance to keep from them. A cell is that far from a
segment if some direction separates the two by as much. Shapely suggests the direction, and integer
arithmetic confirms it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Arena, Array, Disc, circle
from pe_density_ros.game.walls import Walls, boxed, ring_edges
from pe_density_ros.proof.frame import Exact
from pe_density_ros.sos.polynomial import Integers

_CHORDS = 512  # stand for a round wall
_SAG = 2e-5  # of its radius: at least 1 − cos(π/_CHORDS), with room for any error in a cosine
_BITS = 40  # of the integers that stand for a cell's coordinates, and for a direction


class Barrier(NamedTuple):
    name: str
    segments: Array  # (K, 2, 2)
    kept: float  # m


@lru_cache(maxsize=8)
def barriers(arena: Arena, door: Disc | None = None) -> list[Barrier]:
    """What the evader's centre keeps clear of: the outer wall first, less its part in `door`."""
    if arena.disc:
        ring = arena.disc.center + arena.disc.radius * circle(_CHORDS)
        outer = Barrier("the wall", ring_edges(ring), _SAG * arena.disc.radius)
    else:
        outer = Barrier("the wall", ring_edges(arena.vertices), 0.0)
    if door:
        opening = Disc(door.center, door.radius - 2 * outer.kept - _rounding(outer.segments))
        outer = outer._replace(segments=_outside(outer.segments, opening))
    found = [outer]
    found += [Barrier("an obstacle", np.array([[o.center] * 2]), o.radius) for o in arena.obstacles]
    on_map = [(arena.map.round_free, arena.footprint)] if arena.map else []
    return found + _inner(arena, on_map)


def pursuer_barriers(arena: Arena, footprint: float) -> list[Barrier]:
    """The same for a pursuer's centre, which crosses round obstacles and unknown cells."""
    on_map = [(arena.map.round_occupied, footprint)] if arena.map else []
    return barriers(arena)[:1] + _inner(arena, on_map)


def _inner(arena: Arena, on_map: list[tuple[Walls, float]]) -> list[Barrier]:
    edges = [ring_edges(ring) for ring in arena.polygons]
    drawn = [Barrier("an obstacle", np.concatenate(edges), 0.0)] if edges else []
    return drawn + [Barrier("a cell of the map that is not free", w.segments, k) for w, k in on_map]


def check_clear(corners: Sequence[Exact], among: Sequence[Barrier], margin: Fraction) -> None:
    """Raise ProofError unless the corners' convex hull is over `margin` from each barrier."""
    points = np.array(corners, dtype=float)
    center, rounding = points.mean(0), _rounding(points)
    unit = 2.0 ** (math.frexp(np.ptp(points, axis=0).max() + rounding)[1] - _BITS)
    hull = shapely.convex_hull(shapely.multipoints(points - center))
    for name, segments, kept in among:
        needed = Fraction(kept) + margin
        reach = 2 * (float(needed) + rounding)
        near = boxed(segments, points.min(0) - reach, points.max(0) + reach)
        if not len(near):
            continue
        ends = shapely.get_coordinates(
            shapely.shortest_line(hull, shapely.linestrings(near - center))
        )
        away = ends[1::2] - ends[::2]
        normals = _integers(away / abs(away).max(1, keepdims=True).clip(1e-300) * 2.0**_BITS)
        ahead = (_integers((near - center) / unit) * normals[:, None]).sum(2).min(1)
        gaps = ahead - (normals @ _integers((points - center) / unit).T).max(1)
        # Rounding moved each point by less than a unit and its share of the floats' error.
        least = math.ceil((needed + Fraction(rounding + _rounding(near))) / Fraction(unit)) + 2
        clear = (gaps > 0) & (gaps * gaps > least * least * (normals * normals).sum(1))
        if not clear.all():
            x, y = center + ends[1::2][np.argmin(clear)]
            raise ProofError(f"the route comes too near {name} at ({x:.6g}, {y:.6g})")


def _integers(values: Array) -> Integers:
    return np.asarray(np.frompyfunc(round, 1, 1)(values))


def _rounding(coordinates: Array) -> float:
    """Metres: more than a few floating-point operations on these coordinates can be off by."""
    return 64 * math.ulp(float(abs(coordinates).max(initial=0.0)))


def _outside(segments: Array, disc: Disc) -> Array:
    """The segments, less pieces whose two ends are confirmed to lie in the disc."""
    kept = []
    for start, end in segments:
        along, offset = end - start, disc.center - start
        centre = offset @ along / (along @ along)
        spare = (1 - 1e-6) * disc.radius**2 - ((offset - centre * along) ** 2).sum()
        half = math.sqrt(max(spare, 0.0) / (along @ along))
        low, high = np.clip([centre - half, centre + half], 0, 1)
        cuts = [start + low * along, start + high * along]
        if low < high and all(within(disc, (Fraction(x), Fraction(y))) for x, y in cuts):
            kept += [(start, cuts[0])] * int(low > 0) + [(cuts[1], end)] * int(high < 1)
        else:
            kept.append((start, end))
    return np.array(kept).reshape(-1, 2, 2)


def within(disc: Disc, point: Exact, margin: Fraction = Fraction(0)) -> bool:
    """Whether a point is at least `margin` inside a disc."""
    x, y = (a - Fraction(b) for a, b in zip(point, disc.center, strict=True))
    spare = Fraction(disc.radius) - margin
    return spare >= 0 and x * x + y * y <= spare * spare


def holds(outer: Disc, inner: Disc, margin: Fraction = Fraction(0)) -> bool:
    """Whether one disc is at least `margin` inside another."""
    return within(outer, middle(inner), Fraction(inner.radius) + margin)


def middle(disc: Disc) -> Exact:
    return Fraction(disc.center[0]), Fraction(disc.center[1])
