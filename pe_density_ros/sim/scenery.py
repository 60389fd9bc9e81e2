"""A game as plain shapes, for plots, markers and the simulators' worlds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pe_density_ros.control.itinerary import follows_route, is_proved
from pe_density_ros.game.geometry import Array, Point, circle, mesh
from pe_density_ros.game.occupancy import OccupancyMap
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import Mask, ring_edges
from pe_density_ros.proof.frame import Frame

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

_DISC_SIDES = 72
_SLIVER = 1e-6  # of a wall: a piece this short beside an exit is only rounding
_FEWEST_SAMPLES = 6  # along each side of a leg's frame


def wall_pieces(scenario: Scenario) -> Iterator[tuple[Point, Point]]:
    """The outer wall, less what lies inside an exit, and the polygons' sides."""
    arena, target = scenario.arena, scenario.target
    disc = arena.disc
    corners = disc.center + disc.radius * circle(_DISC_SIDES) if disc else arena.vertices
    for start, end in ring_edges(corners).tolist():
        a, b = complex(*start), complex(*end)
        seen = (complex(*target.center) - a) / (b - a)  # the target, with this piece as 0 to 1
        half = (target.radius / abs(b - a)) ** 2 - seen.imag**2
        spans = [(0.0, 1.0)]
        if target.kind == "exit" and half > 0:
            spans = [(0.0, min(seen.real - half**0.5, 1.0)), (max(seen.real + half**0.5, 0.0), 1.0)]
        for low, high in spans:
            if high - low > _SLIVER:
                p, q = a + low * (b - a), a + high * (b - a)
                yield (p.real, p.imag), (q.real, q.imag)
    for ring in arena.polygons:
        yield from zip(ring, ring[1:] + ring[:1])


def rectangles(cells: Mask) -> NDArray[np.intp]:
    """(K, 2, 2) lower and upper corners of few rectangles that cover just these cells, once each.

    Runs along the second axis are joined where they are alike in successive rows.
    """
    padded = np.pad(cells, ((0, 0), (1, 1)))
    rows, ends = np.nonzero(padded[:, 1:] != padded[:, :-1])
    runs = np.column_stack([rows[::2], ends[::2], ends[1::2]])
    runs = runs[np.lexsort((runs[:, 0], runs[:, 2], runs[:, 1]))]
    begins = (np.diff(runs, axis=0, prepend=-2) != (1, 0, 0)).any(1)
    first, last = runs[begins], runs[np.roll(begins, -1)]
    return np.stack([first[:, :2], last[:, ::2] + (1, 0)], 1)


def coarsened(cells: NDArray[np.uint8], factor: int) -> NDArray[np.uint8]:
    """The greatest value in each square of cells, so that no wall is lost."""
    for axis in (0, 1):
        cells = np.maximum.reduceat(cells, np.arange(0, cells.shape[axis], factor), axis)
    return cells


def map_boxes(grid: OccupancyMap, state: int, most: int | None = None) -> Array:
    """(K, 2, 2) lower and upper corners in metres of boxes that cover the cells in that state.

    If that takes more than `most`, they cover the cells of a coarser map.
    """
    factor, found = 1, rectangles(grid.cells == state)
    while most is not None and len(found) > most:
        factor *= 2
        found = rectangles(coarsened(grid.cells, factor) == state)
    return grid.place(np.minimum(factor * found, grid.cells.shape))


def proved_cells(policy: Policy, pursuers: ArrayLike, count: int) -> list[tuple[Frame, Mask]]:
    """Where the steered point is proved to win with the pursuers here, on about count² cells.

    Each frame is cut into equal cells. A route gets a frame for each leg, since legs can be thin.
    """
    frames = [Frame.between(*policy.scenario.arena.bounds)]
    if follows_route(policy):
        frames = [certificate.frame for certificate in policy.certificates]
        count = max(round(count / len(frames) ** 0.5), _FEWEST_SAMPLES)
    points = np.vstack([cell_centres(frame, count).reshape(-1, 2) for frame in frames])
    return list(zip(frames, is_proved(policy, points, pursuers).reshape(-1, count, count)))


def cell_centres(frame: Frame, count: int) -> Array:
    """(count, count, 2)"""
    return frame.to_world(mesh((2 * np.arange(count) + 1) / count - 1)).reshape(count, count, 2)
