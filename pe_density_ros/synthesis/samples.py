"""The points at which a fit looks at a stage."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.game.geometry import Array, circle, mesh
from pe_density_ros.sos import basis
from pe_density_ros.sos.polynomial import Polynomial
from pe_density_ros.synthesis.stage import Stage, holds
from pe_density_ros.synthesis.threat import Threat

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Points:
    """Points of the box, with what the conditions need to know about each."""

    z: Array  # (N, 2)
    along_x: Array  # (2, N, degree + 1): Chebyshev polynomials and their slopes
    along_y: Array
    drift: Array  # (N, 2)
    matrix: Array  # (N, 2, 2)
    extra: Array  # (N, 2), whose meaning depends on the set

    @classmethod
    def at(cls, stage: Stage, z: Array, degree: int, extra: Array | None = None) -> Points:
        along_x, along_y = (
            np.array([basis.table(values, degree), basis.table(values, degree, 1) / stretch])
            for values, stretch in zip(z.T, stage.aspect)
        )
        return cls(z, along_x, along_y, *stage.dynamics(z), z if extra is None else extra)

    def fields(self, coefficients: Array) -> Array:
        """Polynomials (K, size) -> (K, 3, N): values, x slopes and y slopes."""
        plain, sloped = self.along_x[:, None] @ basis.dense(coefficients)
        pairs = ((plain, self.along_y[0]), (sloped, self.along_y[0]), (plain, self.along_y[1]))
        return np.stack([np.einsum("knj,nj->kn", x, y) for x, y in pairs], 1)

    def basis(self, rows: NDArray[np.intp], order: int) -> Array:
        """The basis (order 0), its x slope (1) or its y slope (2) at some of the points."""
        i, j = basis.exponents(2, self.along_x.shape[-1] - 1).T
        return np.asarray(
            self.along_x[int(order == 1), rows][:, i] * self.along_y[int(order == 2), rows][:, j]
        )

    def joined(self, other: Points, rows: NDArray[np.intp]) -> Points:
        """These points and some of another's."""
        return Points(
            np.r_[self.z, other.z[rows]],
            np.concatenate([self.along_x, other.along_x[:, rows]], 1),
            np.concatenate([self.along_y, other.along_y[:, rows]], 1),
            np.r_[self.drift, other.drift[rows]],
            np.r_[self.matrix, other.matrix[rows]],
            np.r_[self.extra, other.extra[rows]],
        )


def sample(
    stage: Stage, threat: Threat, degree: int, across: int, pinned: bool
) -> dict[str, Points]:
    """About `across` points across the box, in each set of `proof.space`.

    For "free", `extra` is the gap to the pursuer and 1 off the target; else an inward normal.
    With `pinned`, there are points on the target's "rim" too.
    """
    sets, steps = stage.space, np.arange(across**2)
    # A golden lattice has no rows for a thin ridge to hide between; it thickens at the edges.
    even = 2 * np.c_[(steps + 0.5) / len(steps), steps * _GOLDEN % 1] - 1
    lattice = np.sin(1.1 * even) / np.sin(1.1)

    def within(where: tuple[Polynomial, ...]) -> Array:
        z = np.concatenate([lattice, *(_trace(edge, across) for edge in where)])
        return np.asarray(z[holds(where, z, 1e-3)])

    target, inwards = stage.scenario.target, -circle(across)
    rim = (target.radius - stage.clearance) * inwards
    rings = [stage.frame.to_box(target.center - scale * rim) for scale in (1.001, 1.4, 2, 3)]
    free = in_the_open(stage, threat, degree, np.concatenate([within(sets.free), *rings]))
    places, normals = [np.zeros((0, 2))], [np.zeros((0, 2))]
    for wall in sets.walls:
        z = _trace(wall.barrier, 2 * across)
        z = z[holds(wall.where, z, 1e-3)]
        places.append(z)
        normals.append(
            np.c_[tuple(g(z) for g in stage.frame.gradient(wall.barrier))] / float(wall.slope)
        )
    walls = Points.at(stage, np.concatenate(places), degree, np.concatenate(normals))
    found = {"free": free, "walls": walls, "seen": Points.at(stage, within(sets.seen), degree)}
    if pinned and target.kind == "disc" and (kept := holds(sets.free, rings[0])).any():
        found["rim"] = Points.at(stage, rings[0][kept], degree, inwards[kept])
    return found


def in_the_open(stage: Stage, threat: Threat, degree: int, z: Array) -> Points:
    """Those of the points that are in the free space."""
    z = z[holds(stage.space.free, z, 1e-3)]
    unfinished = holds(stage.space.unfinished, z)
    return Points.at(stage, z, degree, np.c_[stage.gap(threat, z), unfinished])


def _trace(curve: Polynomial, lines: int) -> Array:
    """Points of a line or a circle within the box, where grid lines cross it."""
    ticks = np.linspace(-1.0001, 1.0001, lines)
    grid = mesh(ticks).reshape(lines, lines, 2)
    values = curve(grid.reshape(-1, 2)).reshape(lines, lines)
    found = []
    for z, v in ((grid, values), (grid.swapaxes(0, 1), values.T)):
        i, j = np.nonzero((v[:-1] < 0) != (v[1:] < 0))
        share = v[i, j] / (v[i, j] - v[i + 1, j])
        found.append(z[i, j] + share[:, None] * (z[i + 1, j] - z[i, j]))
    return np.concatenate(found)
