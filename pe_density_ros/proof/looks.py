"""The exact check of a look: wherever the pursuer can be at a gate, some branch is proved for it.

Places are measured from the centre of the pursuer's origin. docs/looks.md has the argument.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Array, circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.frame import Plane
from pe_density_ros.proof.margins import exact_tracking, rounded_up
from pe_density_ros.proof.pursuit import Bound, Chase
from pe_density_ros.proof.reach import SQUARE
from pe_density_ros.sos.polynomial import sqrt_above

_Triple = tuple[int, int, int]
Polygon = list[_Triple]
"""Convex, with an area; or empty. A corner (w, x, y) is the point (x/w, y/w), and w is positive."""

MAX_PIECES = 2000
_NORMALS = (1000 * circle(48)).round().astype(int).tolist()  # of a polygon round a pursuer's reach
_THICKNESS = Fraction(1, 2**30)  # of the capture radius: added all round, so that there is an area


def look_time(scenario: Scenario, leg: Certificate) -> Fraction:
    """The latest, on the scale of the deadlines, that the pose behind the choice can be."""
    stopping = rounded_up(exact_tracking(scenario, leg.gear).gate_time) if leg.gear else 0
    return Fraction(leg.horizon) + stopping


def whereabouts(chase: Chase, time: Fraction) -> Polygon:
    """It holds every place at which the pursuer is within this deadline."""
    reach, radius = chase.reach, Fraction(chase.pursuit.origin.radius)
    spare = _THICKNESS * Fraction(chase.alone.capture_radius)
    far = rounded_up(radius + spare + time * reach.top_speed)
    sides = [side(chase, bound, time, -spare) for bound in chase.pursuit.bounds]
    for x, y in _NORMALS:
        most = (radius + spare) * sqrt_above(Fraction(x * x + y * y))
        most += time * reach.exact_support((x, y))
        sides.append(Plane(rounded_up(most), Fraction(-x), Fraction(-y)))
    square = [(far.denominator, far.numerator * x, far.numerator * y) for x, y in SQUARE]
    return _within(square, map(_whole, sides))


def side(chase: Chase, bound: Bound, time: Fraction, margin: Fraction) -> Plane:
    """Non-negative where a bound holds for this deadline, with `margin` metres to spare."""
    x, y, level = map(Fraction, bound)
    if x * x + y * y > 1:
        raise ProofError("the direction of a bound on a pursuer is more than 1 long")
    return Plane(level + time * chase.speed_along(x, y) - margin, -x, -y)


def left_over(
    pieces: Iterable[Polygon], chase: Chase, bounds: Sequence[Bound], time: Fraction
) -> list[Polygon]:
    """What of the pieces a branch with these bounds does not take up.

    It takes up a place that is inside by twice the noise. The measured place is then inside by
    the noise, so whichever branch it is deepest in holds the true one.
    """
    margin = 2 * Fraction(chase.alone.loop.pose_noise)
    sides, left = [_whole(side(chase, bound, time, margin)) for bound in bounds], []
    for piece in pieces:
        if not _within(piece, sides):
            left.append(piece)
            continue
        for level, by_x, by_y in sides:
            if outside := _within(piece, [(-level, -by_x, -by_y)]):
                left.append(outside)
                piece = _within(piece, [(level, by_x, by_y)])
    if len(left) > MAX_PIECES:
        raise ProofError("a look's branches overlap in too many ways to check")
    return left


def check_cover(chase: Chase, time: Fraction, branches: Iterable[Sequence[Bound]]) -> None:
    """Raise ProofError unless the branches take up all that the pursuer can have done."""
    pieces = [polygon] if (polygon := whereabouts(chase, time)) else []
    for bounds in branches:
        pieces = left_over(pieces, chase, bounds, time)
    if pieces:
        x, y = corners(pieces[0])[0] + chase.pursuit.origin.center
        raise ProofError(f"no branch is proved for a pursuer that is seen near ({x:.6g}, {y:.6g})")


def corners(polygon: Polygon) -> Array:
    """(K, 2) in floating point."""
    return np.array([(x / w, y / w) for w, x, y in polygon])


def _whole(plane: Plane) -> _Triple:
    """A positive multiple in integers, which are ten times as quick as fractions."""
    common = math.lcm(*(part.denominator for part in plane))
    level, by_x, by_y = (part.numerator * (common // part.denominator) for part in plane)
    return level, by_x, by_y


def _within(polygon: Polygon, sides: Iterable[_Triple]) -> Polygon:
    """The part where all the planes are non-negative, or nothing if that has no area."""
    for level, by_x, by_y in sides:
        values = [level * w + by_x * x + by_y * y for w, x, y in polygon]
        if max(values, default=0) <= 0:
            return []
        kept = []
        for index, (b, after) in enumerate(zip(polygon, values)):
            a, before = polygon[index - 1], values[index - 1]
            if before < 0 < after or after < 0 < before:
                w, x, y = (abs(after) * i + abs(before) * j for i, j in zip(a, b))
                common = math.gcd(w, x, y)
                kept.append((w // common, x // common, y // common))
            if after >= 0:
                kept.append(b)
        polygon = kept
    return polygon
