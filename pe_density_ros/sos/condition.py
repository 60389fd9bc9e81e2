"""A polynomial inequality on a set, and the evidence that it holds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.sos.polynomial import Polynomial

Expression = Any
"""A `Polynomial`, or an `Affine` while a solver has yet to choose the unknowns."""

FACTOR_BITS = 40

Corners = tuple[tuple[int, int], ...]
"""Points of the plane, in multiples of 1/CORNER_UNIT."""

CORNER_UNIT = 2**40


def corners_at(points: Iterable[tuple[float, float]]) -> Corners:
    return tuple((round(x * CORNER_UNIT), round(y * CORNER_UNIT)) for x, y in points)


@dataclass(frozen=True)
class Condition:
    """value > ‖norm‖ at each point of [−1, 1]ⁿ where every polynomial in `where` is ≥ 0.

    `norm` is empty (value > 0) or a pair. If there are `corners`, their convex hull holds the set.
    The other two fields only guide a solver: `slack` is this condition's share of the common
    margin that it maximises, and `degree` the least degree of the sums of squares.
    """

    name: str
    value: Expression
    where: tuple[Polynomial, ...] = ()
    norm: tuple[Expression, ...] = ()
    slack: float = 1.0
    degree: int = 0
    corners: Corners = ()

    @property
    def needs_evidence(self) -> bool:
        """With degree 1, value − ‖norm‖ is concave, and so it is least at one of the corners."""
        parts = (self.value, *self.norm)
        linear = all(isinstance(part, Polynomial) and part.degree <= 1 for part in parts)
        return not (self.corners and linear)


@dataclass(frozen=True, eq=False)
class Factor:
    """The sum of squares ‖Lᵀ·basis‖², with L = entries / 2^shift in the Chebyshev basis.

    For a condition with a norm, L stacks two such halves and gives a 2×2 matrix of polynomials.
    """

    entries: NDArray[np.int64]
    shift: int


Evidence = tuple[Factor, ...]
"""One free sum of squares, then one multiplier for each member of the condition's `where`."""
