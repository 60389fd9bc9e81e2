"""What the arena's wall does to a pursuer.

A pursuer with a drift or an input matrix slides: the wall takes away the part of its velocity that
points out. That can leave the set C of its free velocities. A plain pursuer's actual velocity keeps
within its limit, wall or no wall. Walls are numbered from the first vertex; a round one is 0.
"""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Arena, Disc
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.frame import cross, dot
from pe_density_ros.proof.margins import rounded_up
from pe_density_ros.proof.reach import NORMALS, Reach, polygon, reach
from pe_density_ros.sos.polynomial import sqrt_above

Vector = tuple[Fraction, Fraction]


@lru_cache(maxsize=256)
def velocities(
    scenario: Scenario, speed: float, faces: tuple[float, ...], sliding: tuple[int, ...]
) -> Reach:
    """C, widened to hold every velocity of a slide along the walls in `sliding`.

    Among walls a slide can go any way, but is no faster than the velocity that it is a part of.
    """
    free = reach(scenario, speed, faces)
    if not (scenario.arena.open_plan or scenario.pursuer.dynamics.is_integrator):
        return Reach(((Fraction(0), Fraction(0)),), rounded_up(free.top_speed))
    if not sliding:
        return free
    if not set(sliding) <= set(_walls(scenario.arena)):
        raise ProofError("the certificate names a wall that the arena does not have")
    supports = [_supports(free), *(_slides(scenario.arena, wall, free) for wall in sliding)]
    return polygon([Fraction(float(max(each)) * (1 + 2**-40)) for each in zip(*supports)])


def unheeded_walls(
    scenario: Scenario,
    speed: float,
    faces: tuple[float, ...],
    sliding: tuple[int, ...],
    origin: Disc,
    horizon: float,
) -> list[int]:
    """The other walls that may help a pursuer from `origin` beyond origin + t·C by `horizon`."""
    if scenario.pursuer.dynamics.is_integrator or not scenario.arena.open_plan:
        return []
    arena, allowed = scenario.arena, velocities(scenario, speed, faces, sliding)
    x, y, time = Fraction(origin.center[0]), Fraction(origin.center[1]), Fraction(horizon)
    ends = [(x, y), *((x + time * vx, y + time * vy) for vx, vy in allowed.corners)]
    # A convex wall pushes a pursuer towards every point inside. So if C is round, the wall keeps
    # it within origin + t·C for as long as the middle of that disc is inside.
    is_round = len(allowed.corners) == 1
    spread = 0 if is_round else Fraction(origin.radius) + time * allowed.radius
    return [
        wall
        for wall in _walls(arena)
        if wall not in sliding
        and min(_depth(arena, wall, end) for end in ends) <= spread
        and (is_round or _widens(arena, wall, reach(scenario, speed, faces)))
    ]


def _walls(arena: Arena) -> range:
    return range(len(arena.vertices) or 1)


def _edge(arena: Arena, wall: int) -> tuple[Vector, Vector]:
    """A straight wall's first corner, and the vector to its second."""
    (ax, ay), (bx, by) = (
        map(Fraction, arena.vertices[(wall + k) % len(arena.vertices)]) for k in (0, 1)
    )
    return (ax, ay), (bx - ax, by - ay)


def _depth(arena: Arena, wall: int, point: Vector) -> Fraction:
    """At most the distance of a point inside the wall; negative for one outside."""
    if arena.disc:
        offset = [a - Fraction(b) for a, b in zip(point, arena.disc.center)]
        return Fraction(arena.disc.radius) - sqrt_above(dot(offset, offset))
    corner, along = _edge(arena, wall)
    offset = [a - b for a, b in zip(point, corner)]
    return Fraction(cross(along, offset) / sqrt_above(dot(along, along)))


def _supports(free: Reach) -> list[Fraction]:
    return [free.exact_support(normal) for normal in NORMALS]


def _slides(arena: Arena, wall: int, free: Reach) -> list[Fraction]:
    """For each n in NORMALS, a bound on n·v over the free velocities' parts along the wall."""
    if arena.disc:
        # The part of v along any line lies on the circle that has v as a diameter.
        corners = polygon(_supports(free)).corners
        return [
            max(dot(n, v) + sqrt_above(dot(n, n) * dot(v, v)) for v in corners) / 2 for n in NORMALS
        ]
    along = _edge(arena, wall)[1]
    forth, back = free.exact_support(along), free.exact_support((-along[0], -along[1]))
    shares = (dot(normal, along) / dot(along, along) for normal in NORMALS)
    return [max(forth * share, -back * share) for share in shares]


def _widens(arena: Arena, wall: int, free: Reach) -> bool:
    """Whether a slide can leave a C that is a polygon with faces among NORMALS."""
    return any(slide > own for slide, own in zip(_slides(arena, wall, free), _supports(free)))
