"""One certificate: a deadline, a control, and the evidence for what they claim."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Array, Disc, Point
from pe_density_ros.proof.cell import Cell, cell_of
from pe_density_ros.proof.frame import Frame, Plane
from pe_density_ros.proof.pursuit import Pursuit
from pe_density_ros.proof.tracking import Gear
from pe_density_ros.sos.condition import Evidence
from pe_density_ros.sos.polynomial import Polynomial

VERSION = 2
"""Of the policy format, and so of the conditions."""


@dataclass(frozen=True)
class Gate(Disc):
    """A disc where a leg begins or ends. There a robot's control has a part across `heading` of
    less than `spread` times its part along it.
    """

    heading: Point = (1.0, 0.0)
    spread: float = 1.0


@dataclass(frozen=True, eq=False)
class Certificate:
    """The claim: from steered point e, `control` wins if each pursuer is within time deadline(e)
    by the clocks of its `Pursuit`, and the deadline is at least zero and at least `floor`.

    A *leg* speaks of the places in its cell, and may end at a `gate`, from which certificate number
    `onward` goes on; or after a *look* at pursuer number `watched`, one of the `branches`. The cell
    of a straight leg has `corners`; any other has `sides`.

    Polynomials are Chebyshev coefficients over `frame`. Their unit of length is frame.size and
    their unit of speed is `speed`; all other fields are in SI units.
    """

    frame: Frame
    pursuits: tuple[Pursuit, ...]  # in order of name
    speed: float  # bounds the control, in the scenario's norm; for a leg, the speed made good
    horizon: float  # bounds the deadline, s
    opening: float | None  # the least deadline on the entry; None if that is not claimed
    deadline: Array  # (size,)
    control: Array  # (size, 2)
    witnesses: Mapping[str, Array] = field(default_factory=dict)
    evidence: Mapping[str, Evidence] = field(default_factory=dict)
    version: int = VERSION

    # For a control that is not saturated:
    lipschitz: float = 0.0  # bounds the control's change per metre, 1/s
    bend: float = 0.0  # bounds the change of `steepness` per metre, 1/(s·m)
    steepness: Array = field(default_factory=lambda: np.zeros(1))  # a local `lipschitz`
    floor: Array = field(default_factory=lambda: np.zeros(1))  # of degree 1 at most

    # For a leg:
    gear: Gear | None = None  # a robot's
    full_speed: bool = False  # a point takes only the direction of its control, as a robot does
    corners: tuple[Point, ...] = ()  # in the frame's coordinates; see `cell.Cell`
    sides: tuple[Array, ...] = ()  # polynomials that are non-negative inside
    entry: Gate | None = None  # None stands for the evader's start disc
    gate: Gate | None = None  # None stands for the target
    onward: int | None = None
    branches: tuple[int, ...] = ()
    watched: int = 0

    @property
    def successors(self) -> tuple[int, ...]:
        return self.branches if self.onward is None else (self.onward, *self.branches)

    @property
    def saturated(self) -> bool:
        return self.gear is not None or self.full_speed

    @property
    def is_leg(self) -> bool:
        return self.saturated or bool(self.corners or self.sides)

    @property
    def cell(self) -> Cell | None:
        return cell_of(self.frame, self.corners) if self.corners else None

    @property
    def deadline_plane(self) -> Plane:
        """In seconds, of world coordinates."""
        deadline = Polynomial.from_chebyshev(2, self.deadline)
        if deadline.degree > 1:
            raise ProofError("this leg's deadline must be of degree 1")
        return self.frame.plane(deadline).times(self.frame.size / Fraction(self.speed))

    @property
    def time_unit(self) -> float:
        """Seconds per unit of `deadline`."""
        return max(self.frame.half) / self.speed
