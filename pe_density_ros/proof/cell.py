"""The cell of a straight leg: a convex polygon in its frame, which paths leave by its front."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Point
from pe_density_ros.proof.frame import Exact, Frame
from pe_density_ros.sos.condition import CORNER_UNIT, Corners, corners_at
from pe_density_ros.sos.polynomial import Polynomial, sqrt_above


@dataclass(frozen=True)
class Cell:
    """The corners run anticlockwise. The first two have x = 1, and the front lies between them."""

    frame: Frame
    corners: Corners

    @cached_property
    def edges(self) -> list[Corners]:
        """The front, and then the sides."""
        return list(zip(self.corners, (*self.corners[1:], self.corners[0])))

    @cached_property
    def planes(self) -> tuple[Polynomial, ...]:
        """For each edge, positive inside. In frame sizes, its gradient is at most 1 long."""
        (width, height), planes = (Fraction(h) / self.frame.size for h in self.frame.half), []
        for (ax, ay), (bx, by) in self.edges:
            by_x, by_y = ay - by, bx - ax
            slope = sqrt_above((by_x / width) ** 2 + (by_y / height) ** 2)
            level = Fraction(-by_x * ax - by_y * ay, CORNER_UNIT)
            planes.append(Polynomial.plane(level, by_x, by_y) * Fraction((1 - 2**-40) / slope))
        return tuple(planes)

    @cached_property
    def in_world(self) -> list[Exact]:
        return [self.place(Fraction(x), Fraction(y)) for x, y in self.corners]

    def place(self, x: Fraction, y: Fraction) -> Exact:
        """The world point for coordinates like those of the corners."""
        return self.frame.exactly_in_world(x / CORNER_UNIT, y / CORNER_UNIT)

    def last_stretch(self, depth: Fraction) -> list[Exact]:
        """The corners, in the world, of the part within `depth` metres of the front."""
        cut = CORNER_UNIT * (1 - depth / Fraction(self.frame.half[0]))
        found = [(Fraction(x), Fraction(y)) for x, y in self.corners if x >= cut]
        for (ax, ay), (bx, by) in self.edges:
            if min(ax, bx) < cut < max(ax, bx):
                found.append((cut, ay + (by - ay) * (cut - ax) / (bx - ax)))
        return [self.place(x, y) for x, y in found]


@lru_cache(maxsize=16)
def cell_of(frame: Frame, points: tuple[Point, ...]) -> Cell:
    """Raises ProofError unless the points, in the frame's coordinates, are a cell's corners."""
    cell = Cell(frame, corners_at(points))
    corners = cell.corners
    turns_left = (
        (bx - ax) * (y - ay) > (by - ay) * (x - ax)
        for index, ((ax, ay), (bx, by)) in enumerate(cell.edges)
        for x, y in (corners + corners)[index + 2 : index + len(corners)]
    )
    if len(corners) < 3 or not all(turns_left):
        raise ProofError("a leg's corners are not those of a convex polygon, anticlockwise")
    in_frame = max(abs(value) for corner in corners for value in corner) <= CORNER_UNIT
    if not (in_frame and corners[0][0] == corners[1][0] == CORNER_UNIT):
        raise ProofError("a leg's corners must lie in its frame, with the first two at its end")
    return cell
