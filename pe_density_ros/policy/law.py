"""Evaluate one certificate: its control u = ψ̄/ρ̄ and its density ρ̄."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebder
from numpy.typing import NDArray

from pe_density_ros.game.geometry import Array, circle
from pe_density_ros.game.scenario import Scenario, room_to_pass
from pe_density_ros.policy.clocks import Clocks, clocks_of
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.conditions import margins
from pe_density_ros.proof.looks import look_time
from pe_density_ros.proof.margins import Margins, point_noise, position_margin
from pe_density_ros.proof.pursuit import chases
from pe_density_ros.proof.tracking import Tracking
from pe_density_ros.proof.version1 import MAX_SWING
from pe_density_ros.sos import basis

_RING = circle(64)

Coordinate = Any
"""A float, or an array of them."""


def saturate(velocities: Array, speed: float, norm: str) -> Array:
    """The nearest velocities within the speed bound. (N, 2) -> (N, 2)."""
    if norm == "box":
        return np.asarray(velocities.clip(-speed, speed))
    return np.asarray(velocities * (speed / np.hypot(*velocities.T).clip(speed))[:, None])


class Law:
    """States are rows of ex, ey, and then px, py for each pursuer. The density is in metres.

    With no `pursuer_speed` nothing is proved, and the density is negative everywhere.
    """

    def __init__(self, scenario: Scenario, pursuer_speed: float | None, c: Certificate) -> None:
        self.scenario, self.certificate = scenario, c
        self.margins: Margins | None = None
        self.tracking: Tracking | None = None
        self.clocks: list[Clocks] = []
        self._margin, self._finish = 0.0, 0.0
        self._noise = float(point_noise(scenario))
        self._pursuer_noise = float(position_margin(scenario)) - self._noise
        if pursuer_speed is not None:
            self.margins = margins(scenario, c)
            self.clocks = list(map(clocks_of, chases(scenario, pursuer_speed, c.pursuits)))
            self._margin = scenario.evader.lookahead + float(self.margins.position)
            self._finish = scenario.evader.lookahead + float(self.margins.finish)
            if c.gear and scenario.evader.robot:
                self.tracking = Tracking(scenario.evader.robot, scenario.loop, c.gear)
                self._noise += self._finish  # the robot is only near a path of the control
        # Seconds, m/s twice, and then roughly the metres inside each side.
        sides = [side.rounded * max(c.frame.half) for side in c.cell.planes[1:]] if c.cell else []
        sides += map(self._in_metres, c.sides)
        rows = [c.deadline * c.time_unit, *(c.control.T * c.speed), *sides]
        width = max(map(len, rows))
        self._tensor = basis.dense(np.array([np.pad(row, (0, width - len(row))) for row in rows]))
        self._orders = np.arange(float(self._tensor.shape[-1]))
        self._axis = c.frame.axes[0].tolist()
        self._floor = (np.pad(c.floor, (0, 3 - len(c.floor))) * c.time_unit).tolist()
        self._faces = [] if scenario.arena.disc or c.cell else np.c_[scenario.arena.faces].tolist()
        self._box = scenario.speed_norm == "box" and not c.gear

    def fields(self, points: Array) -> tuple[Array, Array]:
        """The deadline (N,) in seconds and the saturated control (N, 2) at steered points."""
        deadline, ux, uy = self._values(points, self._tensor[:3])
        c, wanted = self.certificate, np.stack([ux, uy], -1)
        if self._box and c.full_speed:  # clipping each axis would turn it
            return deadline, wanted * (c.speed / abs(wanted).max(1).clip(c.speed))[:, None]
        return deadline, saturate(wanted, c.speed, "box" if self._box else "euclidean")

    def density(
        self, states: Array, deadline: Array, tolerant: bool = False, error: float = 0.0
    ) -> Array:
        """ρ̄, given the states' deadlines; if `tolerant`, its greatest value within the noise.

        Otherwise it is the least for any pursuers within `error` of these.
        """
        c, points = self.certificate, states[:, :2]
        if not self.clocks:
            return np.full(len(states), -self.scenario.arena.size)
        room, (level, by_y, by_x) = self.room(points), self._floor
        floor = level + c.frame.to_box(points) @ (by_x, by_y)
        if tolerant and self._noise + self._pursuer_noise > 0:
            slope = np.hypot(*self._values(points, self._slopes[:, 0]))
            deadline = deadline + 1.25 * self._noise * slope  # a quarter more for curvature
            floor = floor - self._noise * math.hypot(by_x / c.frame.half[0], by_y / c.frame.half[1])
            room, error = room + self._noise, self._pursuer_noise
        spare = np.full(len(states), np.inf)
        for column, clocks in zip(count(2, 2), self.clocks):
            own = clocks.spare(states[:, column : column + 2], deadline.clip(0), error, tolerant)
            spare = np.minimum(spare, own)
        lead = (deadline - floor.clip(0)) * c.speed
        return np.asarray(np.minimum(spare + lead.clip(max=0), np.minimum(lead, room)))

    def may_start(
        self, states: Array, headings: Array | None, braking: bool = False
    ) -> NDArray[np.bool_]:
        """Whether every place that an evader at rest may begin from, as measured, is covered.

        With `braking`, a leg's robot may be moving in any way, and first comes to rest.
        """
        if self.margins is None:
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
            radius += evader.lookahead * (2 if headings is None else 1)
            if headings is not None:
                centres = centres - evader.lookahead * np.c_[np.cos(headings), np.sin(headings)]
        covered = np.ones(len(states), dtype=bool)
        for ring in (np.zeros((1, 2)), radius * _RING):  # most states fail at the centre
            points = (centres[covered, None] + ring).reshape(-1, 2)
            around = np.c_[points, states[covered, 2:].repeat(len(ring), axis=0)]
            fine = self.density(around, self.fields(points)[0] - late, error=loop.pose_noise) >= 0
            if turns_first:
                fine &= evader.lookahead * self._turning(points) < MAX_SWING
            covered[covered] = fine.reshape(-1, len(ring)).all(1)
        return covered

    def at(self, ex: float, ey: float) -> tuple[float, float, float, float]:
        """The deadline, the control before saturation, and the metres inside frame and sides.

        For one finite point, about ten times faster than through the arrays.
        """
        frame, orders, (cos, sin) = self.certificate.frame, self._orders, self._axis
        dx, dy, (hx, hy) = ex - frame.center[0], ey - frame.center[1], frame.half
        x, y = (cos * dx + sin * dy) / hx, (cos * dy - sin * dx) / hy
        along_x = np.cos(orders * math.acos(min(1.0, max(-1.0, x))))
        along_y = np.cos(orders * math.acos(min(1.0, max(-1.0, y))))
        deadline, ux, uy, *sides = (self._tensor @ along_y).dot(along_x).tolist()
        return deadline, ux, uy, min(hx * (1 - abs(x)), hy * (1 - abs(y)), *sides)

    def spare(
        self, pursuers: Sequence[float], time: float, error: float = 0.0, tolerant: bool = False
    ) -> float:
        """The metres by which all the pursuers, as px, py, px, ..., are within a deadline.

        That is the least for any places within `error` of them, or if `tolerant`, the greatest.
        """
        time, each = max(time, 0.0), zip(self.clocks, pursuers[::2], pursuers[1::2])
        spares = [clocks.spare_one(x, y, time, error, tolerant) for clocks, x, y in each]
        return min(spares, default=-self.scenario.arena.size)

    @cached_property
    def look_time(self) -> float:
        """The deadline by which a branch is chosen at this leg's gate."""
        return float(look_time(self.scenario, self.certificate))

    def one(self, ex: float, ey: float, *pursuers: float) -> tuple[float, float, float]:
        """ux, uy and ρ̄ of one finite state."""
        c, (deadline, ux, uy, inside) = self.certificate, self.at(ex, ey)
        speed = c.speed
        if self._box and not c.full_speed:
            ux, uy = min(speed, max(-speed, ux)), min(speed, max(-speed, uy))
        elif (length := max(abs(ux), abs(uy)) if self._box else math.hypot(ux, uy)) > speed:
            ux, uy = ux * speed / length, uy * speed / length
        if not self.clocks:
            return ux, uy, -self.scenario.arena.size
        (cx, cy), (hx, hy), (level, by_y, by_x) = c.frame.center, c.frame.half, self._floor
        lead = (deadline - max(0.0, level + by_x * (ex - cx) / hx + by_y * (ey - cy) / hy)) * speed
        spare = self.spare(pursuers, deadline) + min(lead, 0.0)
        return ux, uy, min(spare, lead, inside, math.inf if c.corners else self._room_one(ex, ey))

    def to_go(self, x: float, y: float) -> float:
        """Roughly the metres to the place where this certificate's paths end; negative past it."""
        gate, target = self.certificate.gate, self.scenario.target
        if self.certificate.corners:
            return float(self._to_front(x, y))
        if gate:
            return math.dist((x, y), gate.center) - gate.radius
        if target.kind == "exit":
            return self._wall_clearance(x, y) + self._finish
        return math.dist((x, y), target.center) - target.radius + self._finish

    def past_gate(self, x: Coordinate, y: Coordinate) -> Any:
        """Whether an evader that is measured to be here takes up the next leg."""
        c = self.certificate
        if c.gate is None or self.margins is None:
            return False
        dx, dy = x - c.gate.center[0], y - c.gate.center[1]
        in_gate = c.gear is not None and dx * dx + dy * dy <= c.gate.radius**2
        return in_gate | (bool(c.corners) and self._to_front(x, y) <= float(self.margins.nearby))

    def _to_front(self, x: Coordinate, y: Coordinate) -> Coordinate:
        frame, (cos, sin) = self.certificate.frame, self._axis
        return frame.half[0] - cos * (x - frame.center[0]) - sin * (y - frame.center[1])

    def _in_metres(self, side: Array) -> Array:
        middle, degree = np.zeros((1, 2)), basis.degree_of(2, len(side))
        slopes = [(basis.vandermonde(middle, degree, o) @ side)[0] for o in ((1, 0), (0, 1))]
        return side / (math.hypot(*np.divide(slopes, self.certificate.frame.half)) or 1.0)

    def _values(self, points: Array, tensor: Array) -> Array:
        """Polynomials (K, n, n) at the points, or at the nearest ones of the frame. -> (K, N)."""
        angles = np.arccos(self.certificate.frame.to_box(points).clip(-1, 1).T)
        along_x, along_y = np.cos(angles[..., None] * self._orders)
        return np.asarray(np.einsum("knj,nj->kn", along_x @ tensor, along_y))

    @cached_property
    def _slopes(self) -> Array:
        """Of the deadline and the control, per metre along the frame's axes. (2, 3, n, n)."""
        width, (hx, hy) = len(self._orders), self.certificate.frame.half
        derivative = np.pad(chebder(np.eye(width)), ((0, 1), (0, 0)))[:width]
        return np.array([derivative @ self._tensor[:3] / hx, self._tensor[:3] @ derivative.T / hy])

    def _turning(self, points: Array) -> Array:
        """How fast the control's direction can change, in rad/m."""
        u, *slopes = (self._values(points, t[1:3]) for t in (self._tensor, *self._slopes))
        across = [u[0] * slope[1] - u[1] * slope[0] for slope in slopes]
        return np.asarray(np.hypot(*across) / (u**2).sum(0).clip(1e-300))

    def room(self, points: Array) -> Array:
        """How far the points are inside the cell, or inside the free space of `proof.space`."""
        c = self.certificate
        room = ((1 - abs(c.frame.to_box(points))) * c.frame.half).min(1)
        if len(self._tensor) > 3:
            room = np.minimum(room, self._values(points, self._tensor[3:]).min(0))
        return np.asarray(room if c.corners else np.minimum(room, self._free_room(points)))

    def _free_room(self, points: Array) -> Array:
        arena, target, c = self.scenario.arena, self.scenario.target, self.certificate
        finish = None if c.gate else self._finish
        room = room_to_pass(self.scenario, points, self._margin, finish)
        if (
            target.kind == "exit" and finish is not None
        ):  # it is over once the point is that far out
            room = np.minimum(room, arena.wall_clearance(points) + finish)
        return np.asarray(room)

    def _wall_clearance(self, x: float, y: float) -> float:
        if disc := self.scenario.arena.disc:
            return disc.radius - math.dist((x, y), disc.center)
        return float(min(offset - nx * x - ny * y for nx, ny, offset in self._faces))

    def _room_one(self, x: float, y: float) -> float:
        target, depth = self.scenario.target, self._wall_clearance(x, y)
        room = depth - self._margin
        if target.kind == "exit" and self.certificate.gate is None:
            within = target.radius - math.dist((x, y), target.center)
            room = max(room, min(within - self._finish, depth + self._finish))
        for obstacle in self.scenario.arena.obstacles:
            room = min(room, math.dist((x, y), obstacle.center) - obstacle.radius - self._margin)
        return room
