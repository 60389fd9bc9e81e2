"""A policy's ρ̄ and ψ̄ as SymPy expressions. They restate `Law`, `Clocks` and `Legs`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import shapely
import sympy
from sympy import Expr

from pe_density_ros.game.geometry import Arena, Disc
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.paper import printed, room
from pe_density_ros.policy.claims import Claims
from pe_density_ros.policy.clocks import Clocks
from pe_density_ros.policy.law import Law
from pe_density_ros.policy.legs import Legs
from pe_density_ros.policy.sympy_functions import Max, Min, implemented
from pe_density_ros.proof.clock import Clock
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.reach import SQUARE, Reach
from pe_density_ros.sos import basis
from pe_density_ros.sos.polynomial import Polynomial

Place = tuple[Expr, Expr]
Pair = tuple[Expr, Expr]


def places(scenario: Scenario) -> list[Place]:
    """(ex, ey) and (px, py); then (px2, py2) and so on, for further pursuers in order of name."""
    later = (f"px{k} py{k}" for k in range(2, len(scenario.pursuers) + 1))
    return [sympy.symbols(names) for names in ("ex ey", "px py", *later)]


def expressions(policy: Claims, trees: Sequence[Legs]) -> tuple[Expr, Pair]:
    """What `Policy.to_sympy` returns. `trees` are the policy's, in the order that it asks them."""
    scenario = policy.scenario
    evader, *pursuers = places(scenario)
    if policy.paper:
        frame = room.frame_of(scenario.arena)
        local = (*_to_box(frame, evader), *_to_box(frame, pursuers[0]))
        rho, psi_x, psi_y = (_polynomial(policy.paper.polynomials[n], local) for n in printed.LAW)
        return rho, (scenario.evader.max_speed * psi_x, scenario.evader.max_speed * psi_y)

    grids = {c.grid: None for law in policy.laws for c in law.clocks if c.grid}
    shown = {
        grid: implemented(f"clock{number}", partial(grid.greatest, radius=0.0))
        for number, grid in enumerate(grids, 1)
    }
    legs = [_Leg(law, evader, pursuers, shown) for law in policy.laws]
    if len(legs) == 1:
        rho, (ux, uy) = legs[0].density, legs[0].control
        return rho, (rho * ux, rho * uy)
    rho = Max(*(_first([(leg.density, leg.in_frame), (leg.in_frame, None)]) for leg in legs))
    choices = [pair for tree in trees for pair in _choices(tree, legs, len(trees) == 1)]
    ux, uy = (_first([(leg.control[axis], test) for leg, test in choices]) for axis in (0, 1))
    return rho, (rho * ux, rho * uy)


class _Leg:
    """One certificate. `shown` has the function that reads each clock round walls."""

    def __init__(
        self, law: Law, evader: Place, pursuers: Sequence[Place], shown: dict[Clock, Any]
    ) -> None:
        self.law, self._evader, self._pursuers, self._shown = law, evader, pursuers, shown
        frame = law.certificate.frame
        self._local = _to_box(frame, evader)
        table = law.fields_and_sides.table
        rows = table[(..., *basis.exponents(2, table.shape[-1] - 1).T)]
        self.deadline, ux, uy, *self._sides = (_polynomial(row, self._local) for row in rows)
        self.control = _saturated(law, ux, uy)
        edges = [h * (1 + sign * z) for z, h in zip(self._local, frame.half) for sign in (1, -1)]
        self.in_frame = Min(*edges)
        self.outline = shapely.Polygon(frame.to_world(np.array(SQUARE, dtype=float)))

    @cached_property
    def room(self) -> Expr:
        law, scenario = self.law, self.law.scenario
        if law.certificate.corners:
            return Min(self.in_frame, *self._sides)
        wall = _wall_clearance(scenario.arena, self._evader)
        free = [_distance(disc, self._evader) - law.margin for disc in scenario.arena.obstacles]
        if scenario.target.kind == "exit" and not law.certificate.gate:
            in_exit = -_distance(scenario.target, self._evader) - law.finish
            free += [Max(wall - law.margin, in_exit), wall + law.finish]
        else:
            free.append(wall - law.margin)
        return Min(self.in_frame, *self._sides, *free)

    @cached_property
    def density(self) -> Expr:
        law, (x, y) = self.law, self._local
        if not law.clocks:
            return sympy.Float(-law.scenario.arena.size)
        level, by_y, by_x = law.floor
        lead = (self.deadline - Max(level + by_x * x + by_y * y, 0)) * law.certificate.speed
        spare = Min(*map(self._spare, law.clocks, self._pursuers))
        return Min(lead, self.room, spare + Min(lead, 0))

    def _spare(self, clocks: Clocks, pursuer: Place) -> Expr:
        origin, time = clocks.origin, Max(self.deadline, 0)
        dx, dy = (a - b for a, b in zip(pursuer, origin.center))
        spares = [origin.radius - _beyond(clocks.reach, dx, dy, time)]
        spares += [level + speed * time - x * dx - y * dy for x, y, level, speed in clocks.bounds]
        if clocks.grid:
            by_walls = float(clocks.reach.top_speed) * time - self._shown[clocks.grid](*pursuer)
            spares.append(Max(by_walls, -_distance(origin, pursuer)))
        return Min(*spares)


def _choices(tree: Legs, legs: Sequence[_Leg], alone: bool) -> Iterator[tuple[_Leg, Expr]]:
    """The tree's legs, last first, each with a test that is non-negative where `Legs.best` is it.

    If the tree is `alone`, that holds once the tests before it have failed. Otherwise the test also
    asks that the leg's density is non-negative, as another tree may steer where it is not.
    """
    numbers = sorted(tree.horizons, reverse=True)
    looks = any(legs[k].law.certificate.branches for k in numbers)
    depth = {k: legs[k].density if looks else legs[k].room for k in numbers}
    latest = tree.horizons[numbers[-1]]
    worth = {k: Max(legs[k].deadline + (latest - tree.horizons[k]), 0) for k in numbers}
    for k in numbers:
        rivals = (j for j in numbers if (j < k if alone else j != k))
        beats = (
            Max(-depth[j], worth[k] - worth[j])
            for j in rivals
            if legs[k].outline.intersects(legs[j].outline)
        )
        yield legs[k], Min(depth[k] if alone else legs[k].density, *beats)


def _first(pieces: Sequence[tuple[Expr, Expr | None]]) -> Expr:
    """The first value whose test is non-negative, or else the last."""
    tested = [(value, sympy.Ge(test, 0, evaluate=False)) for value, test in pieces[:-1]]
    return sympy.Piecewise(*tested, (pieces[-1][0], True), evaluate=False)


def _to_box(frame: Frame, place: Place) -> Pair:
    dx, dy = (a - b for a, b in zip(place, frame.center))
    x, y = ((a * dx + b * dy) / half for (a, b), half in zip(frame.axes.tolist(), frame.half))
    return x, y


def _polynomial(chebyshev: Sequence[float] | basis.Array, local: Sequence[Expr]) -> Expr:
    """In powers of the frame's coordinates, as powers of the world's would cancel badly."""
    exact = Polynomial.from_chebyshev(len(local), chebyshev)
    terms = (
        sympy.Mul(
            exact.numerators[tuple(powers)] / exact.denominator,
            *(z**power for z, power in zip(local, powers)),
        )
        for powers in np.argwhere(exact.numerators != 0).tolist()
    )
    return sympy.Add(*terms)


def _saturated(law: Law, ux: Expr, uy: Expr) -> Pair:
    speed = law.certificate.speed
    if law.box and not law.certificate.full_speed:
        return Min(speed, Max(-speed, ux)), Min(speed, Max(-speed, uy))
    share = speed / (Max(speed, ux, -ux, uy, -uy) if law.box else Max(speed, _length(ux, uy)))
    return ux * share, uy * share


def _length(x: Expr, y: Expr) -> Expr:
    return sympy.sqrt(x**2 + y**2)


def _distance(disc: Disc, place: Place) -> Expr:
    return _length(place[0] - disc.center[0], place[1] - disc.center[1]) - disc.radius


def _wall_clearance(arena: Arena, place: Place) -> Expr:
    if arena.disc:
        return -_distance(arena.disc, place)
    if not arena.convex:
        return implemented("wall_clearance", arena.wall_clearance)(*place)
    return Min(*(k - x * place[0] - y * place[1] for x, y, k in np.c_[arena.faces].tolist()))


def _beyond(reach: Reach, dx: Expr, dy: Expr, time: Expr) -> Expr:
    """`Reach.beyond`."""
    corners = np.array(reach.corners, dtype=float).tolist()
    lengths = list(map(math.dist, corners, [*corners[1:], corners[0]]))
    if not max(lengths):
        (x, y), radius = corners[0], float(reach.radius)
        return _length(dx - time * x, dy - time * y) - radius * time
    outs, squares = [], []
    for (x, y), (to_x, to_y), length in zip(corners, [*corners[1:], corners[0]], lengths):
        if length > 1e-12 * max(lengths):
            tx, ty = (to_x - x) / length, (to_y - y) / length
            along = dx * tx + dy * ty - time * (x * tx + y * ty)
            outs.append(dx * ty - dy * tx - time * (x * ty - y * tx))
            squares.append(Max(0, -along, along - time * length) ** 2 + outs[-1] ** 2)
    deepest = Max(*outs)
    return Min(deepest, 0) + Max(sympy.sign(deepest), 0) * sympy.sqrt(Min(*squares))
