"""One certificate: a deadline, a control, and the evidence for what they claim."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pe_density_ros.game.geometry import Array, Disc, Point
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.tracking import Gear
from pe_density_ros.sos.condition import Evidence

VERSION = 2
"""Of the policy format, and so of the conditions."""


@dataclass(frozen=True)
class Gate(Disc):
    """A disc where a leg begins or ends. There the control's part across `heading` is less than
    `spread` times its part along it.
    """

    heading: Point
    spread: float


@dataclass(frozen=True, eq=False)
class Certificate:
    """The claim: from steered point e, `control` wins if the pursuer is within time deadline(e)
    of the `origin` disc, and the deadline is at least zero and at least `floor`.

    A robot's certificate has a `gear`, and is a *leg*: it speaks of the places inside its `sides`,
    and may end at a `gate`, from which certificate number `onward` goes on.

    Polynomials are Chebyshev coefficients over `frame`. Their unit of length is frame.size and
    their unit of speed is `speed`; all other fields are in SI units.
    """

    frame: Frame
    origin: Disc
    speed: float  # bounds the control, in the scenario's norm; for a leg, the speed made good
    horizon: float  # bounds the deadline, s
    opening: float | None  # the least deadline on the entry; None if that is not claimed
    deadline: Array  # (size,)
    control: Array  # (size, 2)
    pursuer_faces: tuple[float, ...] = ()  # see `reach.reach`
    sliding: tuple[int, ...] = ()  # the walls along which the pursuer is allowed for sliding
    witnesses: Mapping[str, Array] = field(default_factory=dict)
    evidence: Mapping[str, Evidence] = field(default_factory=dict)
    version: int = VERSION

    # For a control that is applied at the measured point:
    lipschitz: float = 0.0  # bounds the control's change per metre, 1/s
    bend: float = 0.0  # bounds the change of `steepness` per metre, 1/(s·m)
    steepness: Array = field(default_factory=lambda: np.zeros(1))  # a local `lipschitz`
    floor: Array = field(default_factory=lambda: np.zeros(1))  # of degree 1 at most

    # For a leg:
    gear: Gear | None = None
    sides: tuple[Array, ...] = ()  # polynomials that are non-negative inside
    entry: Gate | None = None  # None stands for the evader's start disc
    gate: Gate | None = None  # None stands for the target
    onward: int | None = None

    @property
    def time_unit(self) -> float:
        """Seconds per unit of `deadline`."""
        return max(self.frame.half) / self.speed
