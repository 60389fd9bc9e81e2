"""The arena of the paper's program, a disc or a convex polygon, in that program's coordinates."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from pe_density_ros.game.geometry import Arena, Array
from pe_density_ros.proof.frame import Frame, cross
from pe_density_ros.sos.polynomial import Polynomial


def frame_of(arena: Arena) -> Frame:
    """The coordinates of each player. In them, the box round the arena is [−1, 1]²."""
    if arena.disc:
        return Frame(arena.disc.center, (arena.disc.radius,) * 2)
    return Frame.around(arena)


def walls(arena: Arena, inset: Fraction) -> list[Polynomial]:
    """Quadratics that are all non-negative just where a point is `inset` metres inside or more.

    A polygon has one for the strip between each wall and the corner farthest from it, which two
    parallel walls share. Linear ones would leave the highest degree with no multiplier.
    """
    frame = frame_of(arena)
    if arena.disc:
        return [frame.inside(arena.disc.center, frame.size - inset)]
    corners = [(Fraction(x), Fraction(y)) for x, y in arena.vertices]
    strips: dict[tuple[Fraction, Fraction], Polynomial] = {}
    for start, end in zip(arena.vertices, (*arena.vertices[1:], arena.vertices[0])):
        side = frame.left_of(start, end, inset)
        plane = frame.plane(side)
        if all(cross(plane[1:], normal) for normal in strips):
            width = max(map(plane.at, corners)) - inset / frame.size
            strips[plane.by_x, plane.by_y] = side * (width - side)
    return list(strips.values())


def middle(arena: Arena) -> Array:
    """A point well inside the wall, in metres."""
    return np.array(arena.disc.center) if arena.disc else np.mean(arena.vertices, axis=0)


def gauges(arena: Arena) -> Array:
    """(K, 2): for each wall of a polygon, the a with a·(x − middle) = 1 along it."""
    normals, offsets = arena.faces
    return np.asarray(normals / (offsets - normals @ middle(arena))[:, None])


def drawn_in(arena: Arena, points: Array) -> Array:
    """Points (N, 2) in metres; any beyond the wall is moved onto it, towards the `middle`."""
    offsets = points - (centre := middle(arena))
    if arena.disc:
        gauge = np.hypot(*offsets.T) / arena.disc.radius
    else:
        gauge = (offsets @ gauges(arena).T).max(1)
    return np.asarray(centre + offsets / gauge.clip(1.0)[:, None])


def scattered(arena: Arena, count: int, rng: np.random.Generator) -> Array:
    """Up to `count` pairs of points, uniform inside the wall, in metres. -> (2, N, 2)."""
    if arena.disc:
        pairs = rng.uniform(-1, 1, (2, count, 2))
        return frame_of(arena).to_world(pairs[:, (np.linalg.norm(pairs, axis=2) < 1).all(0)])
    first = np.array(arena.vertices) - middle(arena)
    second = np.roll(first, -1, axis=0)
    areas = cross(first.T, second.T)
    triangle = rng.choice(len(areas), (2, count), p=areas / areas.sum())
    shares = rng.dirichlet(np.ones(3), (2, count))
    offsets = shares[..., :1] * first[triangle] + shares[..., 1:2] * second[triangle]
    return np.asarray(middle(arena) + offsets)
