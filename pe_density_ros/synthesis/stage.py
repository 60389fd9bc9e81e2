"""A game in one frame, in floating point, for the planner and the fit.

Points are in the frame's box coordinates. Lengths are multiples of the frame's size, and speeds
multiples of the control's bound, as in `proof.conditions`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Array, Disc, circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.conditions import start_radius
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.margins import Margins, point_margins
from pe_density_ros.proof.space import Space, clearance, space
from pe_density_ros.sos.polynomial import Polynomial
from pe_density_ros.synthesis.threat import Threat

USUAL_STEEPNESS = 3.0
"""A first guess of the control's Lipschitz constant: its full speed over a third of the frame."""

BEND = 3.0
"""The local Lipschitz constant may change by its maximum over a third of the frame."""

_MAX_STEEPNESS = 60.0


def holds(where: Sequence[Polynomial], points: Array, slack: float = 0.0) -> NDArray[np.bool_]:
    inside = np.ones(len(points), dtype=bool)
    for inequality in where:
        inside &= inequality(points) >= -slack
    return inside


@dataclass(frozen=True)
class Stage:
    scenario: Scenario
    frame: Frame

    @cached_property
    def size(self) -> float:
        return float(self.frame.size)

    @cached_property
    def aspect(self) -> Array:
        """Lengths per unit of each box coordinate."""
        return np.array(self.frame.half) / self.size

    @cached_property
    def space(self) -> Space:
        margin = clearance(self.scenario)
        return space(self.scenario, self.frame, margin, margin)

    @cached_property
    def clearance(self) -> float:
        """In metres."""
        return float(clearance(self.scenario))

    @cached_property
    def speed(self) -> float:
        """The bound on the control, in m/s, that leaves the most speed after the loop's errors."""
        best, failure = (-np.inf, 0.0), None
        for share in 0.9999 * 0.96 ** np.arange(60):
            speed = float(share * self.scenario.evader.max_speed)
            try:
                lipschitz = self._bounds(2.5 * USUAL_STEEPNESS, speed)[0]
                slip = point_margins(self.scenario, speed, lipschitz).slip
            except ProofError as error:
                failure = error
                continue
            if speed - slip < best[0]:
                break
            best = (speed - float(slip), speed)
        if best[0] <= 0:
            raise failure or ProofError("the loop's errors exceed the evader's speed: see loop.*")
        return best[1]

    @cached_property
    def max_steepness(self) -> float:
        """The largest Lipschitz constant that the robot and its loop can follow."""
        low, high = USUAL_STEEPNESS, _MAX_STEEPNESS
        for _ in range(14):
            middle = (low + high) / 2
            try:
                low, high = (middle, high) if self._exact_slip(middle)[0] < 1 else (low, middle)
            except ProofError:
                high = middle
        return low

    def bounds(self, steepness: float) -> tuple[float, float]:
        """A certificate's `lipschitz` and `bend`, in SI units."""
        return self._bounds(steepness, self.speed)

    def _bounds(self, steepness: float, speed: float) -> tuple[float, float]:
        lipschitz = float(steepness * speed / self.size)
        return lipschitz, BEND * lipschitz / self.size

    def margins(self, steepness: float) -> Margins:
        return point_margins(self.scenario, self.speed, self.bounds(steepness)[0])

    def slip(self, steepest: float) -> Array:
        """(a, b) such that the velocity error is at most a + b·(the local steepness)."""
        knots, table = self._slips
        return np.array([np.interp(steepest, knots, column) for column in table])

    @cached_property
    def _slips(self) -> tuple[Array, Array]:
        knots = np.linspace(0, self.max_steepness, 24)
        return knots, np.array([self._exact_slip(knot) for knot in knots]).T

    def _exact_slip(self, steepest: float) -> Array:
        budget, bend = self.margins(steepest), self.bounds(steepest)[1]
        base = float(budget.base_slip + budget.blur * budget.nearby * bend)
        return np.array([base / self.speed, float(budget.blur) / self.size])

    def start(self, steepness: float) -> tuple[Disc, float]:
        """The disc that the deadline must cover, and the least that it must be there."""
        budget = self.margins(steepness)
        disc = Disc(self.scenario.evader.start, float(start_radius(self.scenario, budget)))
        return disc, float(budget.head_start) * self.speed / self.size

    def around(self, disc: Disc, count: int = 48) -> Array:
        """Points on the edge of a world disc, halfway in, and at its centre."""
        rings = np.r_[circle(count), circle(count // 4) / 2, np.zeros((1, 2))]
        return self.frame.to_box(disc.center + disc.radius * rings)

    def dynamics(self, points: Array) -> tuple[Array, Array]:
        """The evader's drift (N, 2) and input matrix (N, 2, 2)."""
        world, dynamics = self.frame.to_world(points), self.scenario.evader.dynamics
        return dynamics.f(world) / self.speed, dynamics.g(world)

    def full_speed(self, directions: Array) -> Array:
        """The fastest admissible control along each direction."""
        order = np.inf if self.scenario.speed_norm == "box" else 2
        return np.asarray(directions / np.linalg.norm(directions, order, -1, True).clip(1e-9))

    def room(self, points: Array) -> Array:
        """The distance that the steered point has to spare from walls and obstacles."""
        spare = self.scenario.arena.clearance(self.frame.to_world(points)) - self.clearance
        return np.asarray(spare / self.size)

    def to_go(self, points: Array) -> Array:
        """Roughly the distance to the place where the game is won."""
        world, target = self.frame.to_world(points), self.scenario.target
        distance = target.distance(world) + self.clearance
        if target.kind == "exit":
            distance = np.maximum(
                distance, self.scenario.arena.wall_clearance(world) - self.clearance
            )
        return np.asarray(distance / self.size)

    def pace(self, threat: Threat) -> float:
        """The pursuer's top speed."""
        return float(threat.reach.top_speed) / self.speed

    def gap(self, threat: Threat, points: Array) -> Array:
        """`Threat.gap`, from zero up."""
        radius = self.scenario.capture_radius + self.clearance
        return np.asarray(threat.gap(self.frame.to_world(points), radius).clip(0) / self.size)
