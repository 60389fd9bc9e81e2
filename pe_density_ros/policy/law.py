"""Evaluate one certificate: its control u = ψ̄/ρ̄ and its density ρ̄."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.game.geometry import Array, circle
from pe_density_ros.game.scenario import Scenario, room_to_pass
from pe_density_ros.policy.clocks import Clocks, clocks_of
from pe_density_ros.policy.polynomials import Polynomials
from pe_density_ros.proof.braking import braking_fault
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.conditions import margins
from pe_density_ros.proof.looks import look_time
from pe_density_ros.proof.margins import Margins, point_noise, position_margin
from pe_density_ros.proof.pursuit import chases
from pe_density_ros.proof.tracking import Tracking
from pe_density_ros.proof.version1 import MAX_SWING
from pe_density_ros.sos import basis

_START_SAMPLES = circle(64)  # round the edge of the places from which an evader may begin
_CURVATURE_FACTOR = 1.25  # on the deadline's slope at a point, to hold all over the noise's disc

Coordinate = Any
"""A float, or an array of them."""


def saturate(velocities: Array, speed: float, norm: str) -> Array:
    """The nearest velocities within the speed bound. (N, 2) -> (N, 2)."""
    if norm == "box":
        return np.asarray(velocities.clip(-speed, speed))
    lengths = np.hypot(velocities[:, 0], velocities[:, 1])
    return np.asarray(velocities * (speed / np.maximum(lengths, speed))[:, None])


class Law:
    """States are rows of ex, ey, and then px, py for each pursuer. The density is in metres.

    With no `pursuer_speed` nothing is proved, and the density is negative everywhere.
    `evaluate` takes many states and `one` a single state, for the control loop; they must agree.
    """

    def __init__(self, scenario: Scenario, pursuer_speed: float | None, c: Certificate) -> None:
        self.scenario, self.certificate = scenario, c
        self.margins: Margins | None = None
        self.tracking: Tracking | None = None
        self.clocks: list[Clocks] = []
        self.margin, self.finish = 0.0, 0.0
        self._noise = float(point_noise(scenario))
        self._pursuer_noise = float(position_margin(scenario)) - self._noise
        if pursuer_speed is not None:
            self.margins = margins(scenario, c)
            self.clocks = list(map(clocks_of, chases(scenario, pursuer_speed, c.pursuits)))
            self.margin = scenario.evader.offset + float(self.margins.position)
            self.finish = scenario.evader.offset + float(self.margins.finish)
            if c.gear and scenario.evader.robot:
                self.tracking = Tracking(scenario.evader.robot, scenario.loop, c.gear)
                self._noise += self.finish  # the robot is only near a path of the control
        # Seconds, m/s twice, and then roughly the metres inside each side.
        sides = [side.rounded * max(c.frame.half) for side in c.cell.planes[1:]] if c.cell else []
        sides += map(self._in_metres, c.sides)
        rows = [c.deadline * c.time_unit, *(c.control.T * c.speed)]
        self._fields, self.fields_and_sides = Polynomials.of(rows), Polynomials.of(rows + sides)
        self._field_planes = [part for plane in self._fields.planes for part in plane]
        self._placement = (*c.frame.center, *c.frame.half, *c.frame.axes[0].tolist())
        self._center, self._half = np.array(c.frame.center), np.array(c.frame.half)[:, None]
        self.floor = (np.pad(c.floor, (0, 3 - len(c.floor))) * c.time_unit).tolist()
        self._nearby = float(self.margins.nearby) if self.margins else 0.0
        self.box = scenario.speed_norm == "box" and not c.gear

    def evaluate(self, states: Array, tolerant: bool = False) -> tuple[Array, Array]:
        """The saturated control (N, 2) and ρ̄ (N,); for `tolerant`, see `density`."""
        local = self._local(states[:, :2])
        values = self.fields_and_sides.at(local)
        return self._saturated(values), self._density(states, local, values, values[0], tolerant)

    def fields(self, points: Array) -> tuple[Array, Array]:
        """The deadline (N,) in seconds and the saturated control (N, 2) at steered points."""
        values = self._fields.at(self._local(points))
        return values[0], self._saturated(values)

    def density(
        self, states: Array, deadline: Array, tolerant: bool = False, error: float = 0.0
    ) -> Array:
        """ρ̄, given the states' deadlines; if `tolerant`, its greatest value within the noise.

        Otherwise it is the least for any pursuers within `error` of these.
        """
        local = self._local(states[:, :2])
        values = self.fields_and_sides.at(local)
        return self._density(states, local, values, deadline, tolerant, error)

    def room(self, points: Array) -> Array:
        """How far the points are inside the cell, or inside the free space of `proof.space`."""
        local = self._local(points)
        return self._room(points, local, self.fields_and_sides.at(local))

    @cached_property
    def comes_to_rest(self) -> bool:
        """False for a certificate that widens the region, if a robot may brake into a wall."""
        return bool(self.certificate.corners) or not braking_fault(self.scenario, self.certificate)

    def may_start(
        self, states: Array, headings: Array | None, braking: bool = False
    ) -> NDArray[np.bool_]:
        """Whether every place that an evader at rest may begin from, as measured, is covered.

        With `braking`, a leg's robot may be moving in any way, and first comes to rest.
        """
        if self.margins is None or not self.comes_to_rest:
            return np.zeros(len(states), dtype=bool)
        evader, loop, centres = self.scenario.evader, self.scenario.loop, states[:, :2]
        radius, late = float(self.margins.start), float(self.margins.head_start)
        turns_first = self.tracking is None and evader.robot and not evader.robot.reverses
        if self.tracking is None:
            radius += self._noise
        elif braking:
            radius += self.tracking.stop_distance + 2 * loop.pose_noise
            late += self.tracking.stop_time + loop.age
        if turns_first:  # which swings a version 1 robot's point about the axle
            radius += evader.offset * (2 if headings is None else 1)
            if headings is not None:
                centres = centres - evader.offset * np.c_[np.cos(headings), np.sin(headings)]
        covered = np.ones(len(states), dtype=bool)
        for ring in (np.zeros((1, 2)), radius * _START_SAMPLES):  # most states fail at the centre
            points = (centres[covered, None] + ring).reshape(-1, 2)
            around = np.c_[points, states[covered, 2:].repeat(len(ring), axis=0)]
            fine = self.density(around, self.fields(points)[0] - late, error=loop.pose_noise) >= 0
            if turns_first:
                fine &= evader.offset * self._turning(points) < MAX_SWING
            covered[covered] = fine.reshape(-1, len(ring)).all(1)
        return covered

    def at(self, ex: float, ey: float) -> tuple[float, float, float, float]:
        """The deadline, the control before saturation, and the metres inside frame and sides."""
        (x, y), (hx, hy) = self._local_one(ex, ey), self.certificate.frame.half
        deadline, ux, uy, *sides = self.fields_and_sides.at_one(x, y)
        return deadline, ux, uy, min(hx * (1 - abs(x)), hy * (1 - abs(y)), *sides)

    @property
    def is_affine(self) -> bool:
        """Whether the deadline and the control are of degree 1."""
        return bool(self._field_planes)

    def field(self, ex: float, ey: float) -> Sequence[float]:
        """The first three of `at`. Tracing a path asks for them several times in each step."""
        x, y = self._local_one(ex, ey)
        if self._field_planes and -1.0 <= x <= 1.0 and -1.0 <= y <= 1.0:
            r, r_x, r_y, u, u_x, u_y, v, v_x, v_y = self._field_planes
            return r + r_x * x + r_y * y, u + u_x * x + u_y * y, v + v_x * x + v_y * y
        return self._fields.at_one(x, y)

    def spare(
        self, pursuers: Sequence[float], time: float, error: float = 0.0, tolerant: bool = False
    ) -> float:
        """The metres by which all the pursuers, as px, py, px, ..., are within a deadline.

        That is the least for any places within `error` of them, or if `tolerant`, the greatest.
        """
        time, least = max(time, 0.0), math.inf if self.clocks else -self.scenario.arena.size
        for clocks, x, y in zip(self.clocks, pursuers[::2], pursuers[1::2]):
            if (own := clocks.spare_one(x, y, time, error, tolerant)) < least:
                least = own
        return least

    @cached_property
    def look_time(self) -> float:
        """The deadline by which a branch is chosen at this leg's gate."""
        return float(look_time(self.scenario, self.certificate))

    def one(self, ex: float, ey: float, *pursuers: float) -> tuple[float, float, float]:
        """ux, uy and ρ̄ of one finite state."""
        c, (deadline, ux, uy, inside) = self.certificate, self.at(ex, ey)
        speed = c.speed
        if self.box and not c.full_speed:
            ux, uy = min(speed, max(-speed, ux)), min(speed, max(-speed, uy))
        elif (length := max(abs(ux), abs(uy)) if self.box else math.hypot(ux, uy)) > speed:
            ux, uy = ux * speed / length, uy * speed / length
        if not self.clocks:
            return ux, uy, -self.scenario.arena.size
        (cx, cy), (hx, hy), (level, by_y, by_x) = c.frame.center, c.frame.half, self.floor
        lead = (deadline - max(0.0, level + by_x * (ex - cx) / hx + by_y * (ey - cy) / hy)) * speed
        spare = self.spare(pursuers, deadline) + min(lead, 0.0)
        room = inside if c.corners else min(inside, float(self._free_room(np.array([ex, ey]))))
        return ux, uy, min(spare, lead, room)

    def to_go(self, x: float, y: float) -> float:
        """Roughly the metres to the place where this certificate's paths end; negative past it."""
        gate, target = self.certificate.gate, self.scenario.target
        if self.certificate.corners:
            return float(self._to_front(x, y))
        if gate:
            return math.dist((x, y), gate.center) - gate.radius
        if target.kind == "exit":
            return self.scenario.arena.wall_clearance_one(x, y) + self.finish
        return math.dist((x, y), target.center) - target.radius + self.finish

    def past_gate(self, x: Coordinate, y: Coordinate) -> Any:
        """Whether an evader that is measured to be here takes up the next leg."""
        c = self.certificate
        if c.gate is None or self.margins is None:
            return False
        past = bool(c.corners) and self._to_front(x, y) <= self._nearby
        if c.gear is None:
            return past
        dx, dy = x - c.gate.center[0], y - c.gate.center[1]
        return past | (dx * dx + dy * dy <= c.gate.radius**2)

    def _to_front(self, x: Coordinate, y: Coordinate) -> Coordinate:
        cx, cy, hx, _, cos, sin = self._placement
        return hx - cos * (x - cx) - sin * (y - cy)

    def _in_metres(self, side: Array) -> Array:
        middle, degree = np.zeros((1, 2)), basis.degree_of(2, len(side))
        slopes = [(basis.vandermonde(middle, degree, o) @ side)[0] for o in ((1, 0), (0, 1))]
        return side / (math.hypot(*np.divide(slopes, self.certificate.frame.half)) or 1.0)

    def _local(self, points: Array) -> Array:
        """`Frame.to_box`, with a row for each axis. (N, 2) -> (2, N)."""
        return np.asarray(self.certificate.frame.axes @ (points - self._center).T / self._half)

    def _local_one(self, x: float, y: float) -> tuple[float, float]:
        cx, cy, hx, hy, cos, sin = self._placement
        dx, dy = x - cx, y - cy
        return (cos * dx + sin * dy) / hx, (cos * dy - sin * dx) / hy

    def _saturated(self, values: Array) -> Array:
        c, wanted = self.certificate, values[1:3]
        if self.box and c.full_speed:  # clipping each axis would turn it
            return np.asarray((wanted * (c.speed / abs(wanted).max(0, initial=c.speed))).T)
        return saturate(wanted.T, c.speed, "box" if self.box else "euclidean")

    def _density(
        self,
        states: Array,
        local: Array,
        values: Array,
        deadline: Array,
        tolerant: bool,
        error: float = 0.0,
    ) -> Array:
        if not self.clocks:
            return np.full(len(states), -self.scenario.arena.size)
        c, (level, by_y, by_x) = self.certificate, self.floor
        room = self._room(states[:, :2], local, values)
        floor = level + np.dot((by_x, by_y), local) if by_x or by_y else level
        if tolerant and self._noise + self._pursuer_noise > 0:
            slope = np.hypot(*self._gradients(local)[:, 0])
            deadline = deadline + _CURVATURE_FACTOR * self._noise * slope
            floor = floor - self._noise * math.hypot(by_x / c.frame.half[0], by_y / c.frame.half[1])
            room, error = room + self._noise, self._pursuer_noise
        lead = (deadline - np.maximum(floor, 0.0)) * c.speed
        least, lag, time = np.minimum(lead, room), np.minimum(lead, 0.0), np.maximum(deadline, 0.0)
        for column, clocks in zip(count(2, 2), self.clocks):
            spare = clocks.spare(states[:, column : column + 2], time, error, tolerant)
            least = np.minimum(least, spare + lag)
        return np.asarray(least)

    def _gradients(self, local: Array) -> Array:
        """Of the deadline and the control, per metre along the frame's axes. (2, 3, N)."""
        return np.array([d.at(local) for d in self._fields.derivatives]) / self._half[..., None]

    def _turning(self, points: Array) -> Array:
        """How fast the control's direction can change, in rad/m."""
        local = self._local(points)
        u, slopes = self._fields.at(local)[1:], self._gradients(local)[:, 1:]
        across = [u[0] * slope[1] - u[1] * slope[0] for slope in slopes]
        return np.asarray(np.hypot(*across) / (u**2).sum(0).clip(1e-300))

    def _room(self, points: Array, local: Array, values: Array) -> Array:
        room = np.concatenate([(1 - abs(local)) * self._half, values[3:]]).min(0)
        if self.certificate.corners:
            return np.asarray(room)
        return np.asarray(np.minimum(room, self._free_room(points)))

    def _free_room(self, points: Array) -> Array:
        finish = None if self.certificate.gate else self.finish
        room = room_to_pass(self.scenario, points, self.margin, finish)
        if self.scenario.target.kind == "exit" and finish is not None:
            # The game is over once the point is that far out.
            room = np.minimum(room, self.scenario.arena.wall_clearance(points) + finish)
        return np.asarray(room)
