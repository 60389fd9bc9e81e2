"""Moving many players at once: speed norms, dynamics and walls. Points are (..., 2) arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pe_density_ros.game.dynamics import Dynamics
from pe_density_ros.game.geometry import Arena, Array, circle
from pe_density_ros.game.scenario import Player, Scenario
from pe_density_ros.moved import forward_names

TINY = 1e-30
_ROOM = 8.0  # capture radii, or robots' widths, that make the size of a room
_SMALLEST_ROOM = 0.08  # of the arena's size
_DAMPING = 1e-7  # of a gain's square: enough to solve for a singular one, too little to show
_SPEED_SAMPLES = 7  # along each side of the arena; a drift is of low degree, so few will do
_PROJECTIONS = 8  # onto one wall after another, which settles a point in all but a sharp corner
_ROUNDING = 1e-12  # sizes of the arena


def dot(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]


def length(vectors: Array) -> Array:
    squares = vectors * vectors
    return np.sqrt(squares[..., 0] + squares[..., 1])


def unit(vectors: Array) -> Array:
    """Zero stays zero."""
    return vectors / (length(vectors)[..., None] + TINY)


def direction(angles: Array) -> Array:
    """(...) radians -> (..., 2) unit vectors."""
    vectors = np.empty((*np.shape(angles), 2))
    vectors[..., 0], vectors[..., 1] = np.cos(angles), np.sin(angles)
    return vectors


def wrapped(angles: Array) -> Array:
    """Into [−π, π). For one angle, `math.remainder` by τ does this."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


@dataclass(frozen=True)
class Mover:
    """A player's dynamics with its input bounded by `speed`, on each axis if `box`."""

    dynamics: Dynamics
    speed: float
    box: bool

    @classmethod
    def of(cls, scenario: Scenario, player: Player, speed: float | None = None) -> Mover:
        limit = player.max_speed if speed is None else speed
        return cls(player.dynamics, limit, scenario.speed_norm == "box")

    def norm(self, vectors: Array) -> Array:
        if self.box:
            sizes = np.abs(vectors)
            return np.maximum(sizes[..., 0], sizes[..., 1])
        return length(vectors)

    def saturate(self, inputs: Array) -> Array:
        return inputs * np.minimum(1.0, self.speed / (self.norm(inputs) + TINY))[..., None]

    def extreme_inputs(self) -> Array:
        """(8, 2) inputs at the bound, which in the box norm take in its corners."""
        return self.saturate(2 * self.speed * circle(8))

    def track(self, points: Array, velocity: Array) -> Array:
        """The input that gives as much of `velocity` as it can without turning it aside.

        Where the drift is too strong for that, the input comes as near as it can.
        """
        if self.dynamics.is_integrator:
            return self.saturate(velocity)
        wanted, drift = velocity, self.dynamics.f(points)
        if not self.dynamics.has_unit_gain:
            gain = self.dynamics.g(points)
            wanted, drift = _solve(gain, wanted), _solve(gain, drift)
        if self.box:
            shares = (self.speed + np.sign(wanted) * drift) / (np.abs(wanted) + TINY)
            share = np.minimum(shares[..., 0], shares[..., 1])
        else:
            square, along = dot(wanted, wanted), dot(wanted, drift)
            room = along**2 + square * (self.speed**2 - dot(drift, drift))
            share = (along + np.sqrt(np.maximum(room, 0.0))) / (square + TINY)
        inputs = share.clip(0.0, 1.0)[..., None] * wanted - drift
        return np.clip(inputs, -self.speed, self.speed) if self.box else self.saturate(inputs)

    def advance(self, points: Array, inputs: Array, dt: float) -> Array:
        """Where the points are after holding the inputs for dt seconds (Runge-Kutta 4)."""
        if self.dynamics.is_integrator:
            return points + dt * inputs
        first = self.dynamics.velocity(points, inputs)
        second = self.dynamics.velocity(points + dt / 2 * first, inputs)
        third = self.dynamics.velocity(points + dt / 2 * second, inputs)
        fourth = self.dynamics.velocity(points + dt * third, inputs)
        return points + dt / 6 * (first + 2 * second + 2 * third + fourth)

    def held_in(self, arena: Arena, before: Array, after: Array) -> Array:
        """Where a pursuer's move ends, with a convex wall in its way. See `proof.sliding`."""
        ends = confine(arena, after, 0.0, obstacles=False)
        if ends is after or not (self.box and self.dynamics.is_integrator):
            return ends
        # Along a slanted wall, part of a move can be longer on one axis than the whole was.
        share = np.minimum(1.0, self.norm(after - before) / (self.norm(ends - before) + TINY))
        return before + share[..., None] * (ends - before)


def _solve(matrix: Array, vector: Array) -> Array:
    """The least-squares solution of many 2×2 systems, singular ones too."""
    left, right = matrix[..., 0], matrix[..., 1]
    a, b, c = dot(left, left), dot(left, right), dot(right, right)
    damping = _DAMPING * (a + c) + TINY
    a, c = a + damping, c + damping
    p, q = dot(left, vector), dot(right, vector)
    return np.stack([c * p - b * q, a * q - b * p], -1) / (a * c - b * b)[..., None]


def start_state(scenario: Scenario) -> Array:
    """The centres of the start discs: ex, ey, and then px, py of each pursuer."""
    return np.ravel([player.start for player in (scenario.evader, *scenario.pursuers)]).astype(
        float
    )


def _speeds(scenario: Scenario, player: Player) -> Array:
    """The fastest that the player can move at each of some points that span the arena."""
    low, high = scenario.arena.bounds
    grid = np.stack(np.meshgrid(*np.linspace(low, high, _SPEED_SAMPLES).T), -1).reshape(-1, 1, 2)
    points, inputs = np.broadcast_arrays(
        confine(scenario.arena, grid, 0.0),
        Mover.of(scenario, player).extreme_inputs(),
    )
    return np.asarray(length(player.dynamics.velocity(points, inputs)).max(1))


def greatest_speed(scenario: Scenario, player: Player) -> float:
    """About the most that the player can do anywhere, drift included, in m/s."""
    return float(_speeds(scenario, player).max())


def room_size(scenario: Scenario) -> float:
    """The metres over which a chase is decided: `arena.size`, or in a large building much less."""
    arena = scenario.arena
    if arena.open_plan:
        return arena.size
    near = _ROOM * max(scenario.capture_radius, 2 * arena.footprint)
    return min(max(near, _SMALLEST_ROOM * arena.size), arena.size)


def crossing_time(scenario: Scenario) -> float:
    """About how many seconds the evader needs to travel `room_size`."""
    evader, size = scenario.evader, room_size(scenario)
    if evader.dynamics.is_integrator:
        return size / evader.max_speed
    return size / max(float(np.median(_speeds(scenario, evader))), math.ulp(1.0))


def confine(arena: Arena, points: Array, pad: float, obstacles: bool = True) -> Array:
    """Points moved to about `pad` from any round obstacle, then from the outer wall, if nearer.

    If none has to move, a convex arena gives back the very same array.
    """
    for obstacle in arena.obstacles if obstacles else ():
        offset = points - obstacle.center
        depth = obstacle.radius + pad - length(offset)
        if np.count_nonzero(depth > 0.0):
            points = points + unit(offset) * np.maximum(depth, 0.0)[..., None]
    if arena.disc:
        offset, radius = points - arena.disc.center, arena.disc.radius - pad
        if not np.count_nonzero((distance := length(offset)) > radius):
            return points
        return points - offset * np.maximum(1.0 - radius / (distance + TINY), 0.0)[..., None]
    if not arena.convex:
        feet, room = arena.outline.nearest(points), arena.wall_clearance(points)[..., None]
        return np.where(room < pad, feet + unit(points - feet) * np.sign(room) * pad, points)
    normals, offsets = arena.faces
    for _ in range(_PROJECTIONS):
        beyond = points @ normals.T - (offsets - pad)
        if not np.count_nonzero(beyond > _ROUNDING * arena.size):
            break
        points = points - normals[beyond.argmax(-1)] * np.maximum(beyond.max(-1), 0.0)[..., None]
    return points


def slide(arena: Arena, points: Array, moves: Array, pad: float, obstacles: bool = True) -> Array:
    """In an open plan, the moves turned along all that they meet, at nearly their full length."""
    free = points + moves
    if (ends := confine(arena, free, pad, obstacles)) is free:
        return moves
    turned = unit(ends - points)
    return confine(arena, points + turned * length(moves)[..., None], pad, obstacles) - points


forward_names(__name__)
