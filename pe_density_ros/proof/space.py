"""Where the steered point may be, as exact polynomial inequalities in a certificate's frame."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Arena, Disc
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.margins import point_noise, position_margin
from pe_density_ros.sos.condition import Corners
from pe_density_ros.sos.polynomial import Polynomial


@dataclass(frozen=True)
class Wall:
    """The part of the curve barrier = 0 on which `where` holds. The free side is barrier > 0."""

    name: str
    barrier: Polynomial
    slope: Fraction  # bounds the length of the barrier's gradient on the curve
    where: tuple[Polynomial, ...] = ()
    corners: Corners = ()  # its two ends, if it is a side of a cell


@dataclass(frozen=True)
class Space:
    """Each set is given by polynomials that are non-negative on it."""

    free: tuple[Polynomial, ...]  # holds the steered point until the game is won
    seen: tuple[Polynomial, ...]  # convex, and holds every noisy measurement of it
    unfinished: tuple[Polynomial, ...]  # cuts a disc target out of `free`
    walls: tuple[Wall, ...]


BOX = tuple(1 - z * z for z in Polynomial.coordinates(2))
CLEAR = Space(free=BOX, seen=BOX, unfinished=(), walls=())
"""A straight leg's, whose cell is checked against the walls as a polygon."""


def clearance(scenario: Scenario) -> Fraction:
    """How far a point that is steered as measured keeps from all that the evader must not touch."""
    return Fraction(scenario.evader.offset) + position_margin(scenario)


def outline(arena: Arena, frame: Frame, inset: Fraction) -> list[Wall]:
    """The arena's outer wall, moved inwards by `inset`; nothing if it is not convex."""
    if not arena.convex:
        return []
    if arena.disc:
        radius = Fraction(arena.disc.radius) - inset
        if radius <= 0:
            raise ProofError("the arena is no larger than the robot's margins")
        return [Wall("wall", frame.inside(arena.disc.center, radius), 2 * radius / frame.size)]
    edges = zip(arena.vertices, (*arena.vertices[1:], arena.vertices[0]), strict=True)
    return [
        Wall(f"wall {index}", frame.left_of(start, end, inset), Fraction(1))
        for index, (start, end) in enumerate(edges)
    ]


def whole(scenario: Scenario) -> Frame:
    """The frame that holds all of the free space, and every measurement of a point in it."""
    margin = clearance(scenario) * (1 if scenario.target.kind == "exit" else -1)
    return Frame.around(scenario.arena, float(margin + 2 * point_noise(scenario)))


@lru_cache(maxsize=8)
def space(
    scenario: Scenario, frame: Frame, margin: Fraction, finish: Fraction, gate: Disc | None = None
) -> Space:
    """The free space within the frame. Sides of the frame that cut it count as walls.

    The steered point keeps `margin` from walls and obstacles. It has to get `finish` inside the
    target, or else into the `gate`.
    """
    arena, target = scenario.arena, gate or scenario.target
    if not arena.open_plan:
        raise ProofError("among walls, only straight legs can be checked")
    is_exit = gate is None and scenario.target.kind == "exit"
    radius = Fraction(target.radius) - (0 if gate else finish)
    if radius <= 0:
        raise ProofError(f"target.radius is no larger than its margin of {float(finish):.3g} m")
    off_target = -frame.inside(target.center, radius)
    inner = outline(arena, frame, margin)
    # Through an exit the point must get far enough out to take the robot's centre across.
    reach = -finish if is_exit else margin
    outer = outline(arena, frame, reach)
    obstacles = []
    for index, disc in enumerate(arena.obstacles):
        grown = Fraction(disc.radius) + margin
        barrier = -frame.inside(disc.center, grown)
        obstacles.append(Wall(f"obstacle {index}", barrier, 2 * grown / frame.size))
    sides = _cutting_sides(arena, frame, reach)
    # A disc that the frame holds is bounded by its own inequality.
    box = BOX if sides or not arena.disc else ()
    unfinished = () if is_exit else (off_target,)

    def barriers(walls: list[Wall], but: Wall | None = None) -> tuple[Polynomial, ...]:
        return tuple(w.barrier for w in walls if w is not but and w.barrier.bounds()[0] < 0)

    def along(wall: Wall, *where: Polynomial) -> Wall:
        return Wall(wall.name, wall.barrier, wall.slope, (*where, *box))

    walls = [along(wall, off_target, *barriers(inner, wall)) for wall in inner]
    walls += [along(wall, *unfinished, *barriers(outer)) for wall in (*obstacles, *sides)]
    if is_exit and margin:
        for wall in inner:
            jamb = Wall(f"exit beside {wall.name}", -off_target, 2 * radius / frame.size)
            walls.append(along(jamb, -wall.barrier, *barriers(outer)))
    return Space(
        free=(*barriers(outer), *barriers(obstacles), *box),
        seen=(*barriers(outline(arena, frame, reach - 2 * point_noise(scenario))), *box),
        unfinished=unfinished,
        walls=tuple(wall for wall in walls if _may_be_met(wall)),
    )


def _may_be_met(wall: Wall) -> bool:
    """False only where bounds over the whole box show that the wall has no point in it."""
    low, high = wall.barrier.bounds()
    return low <= 0 <= high and all(g.bounds()[1] >= 0 for g in wall.where)


def _cutting_sides(arena: Arena, frame: Frame, inset: Fraction) -> list[Wall]:
    """The frame's sides, less those that the arena, moved in by `inset`, surely misses."""
    faces = [wall.barrier for wall in outline(arena, frame, inset)]
    sides = []
    for axis, z in enumerate(Polynomial.coordinates(2)):
        for sign in (1, -1):
            half = Fraction(frame.half[axis])
            edge = sign * Fraction(frame.center[axis]) + half
            if frame.turn:
                clear = False
            elif arena.disc:
                extent = sign * Fraction(arena.disc.center[axis]) + Fraction(arena.disc.radius)
                clear = extent - inset <= edge
            else:
                middle = [Fraction(sign * (k == axis)) for k in (0, 1)]
                along = [Fraction(k != axis) for k in (0, 1)]
                extent = max(sign * Fraction(vertex[axis]) for vertex in arena.vertices)
                clear = inset >= 0 and extent - inset <= edge
                clear |= any(face.zoom(middle, along).bounds()[1] < 0 for face in faces)
            if not clear:
                name = f"window {'xy'[axis]}{'+' if sign > 0 else '-'}"
                sides.append(Wall(name, (1 - z * sign) * (half / frame.size), Fraction(1)))
    return sides
