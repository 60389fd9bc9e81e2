"""One leg straight for the target, from all of an open-plan arena that has it in plain sight."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pe_density_ros.game.geometry import Array, circle
from pe_density_ros.game.scenario import Scenario, room_to_pass
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.frame import Frame
from pe_density_ros.sos.solvers import Solver
from pe_density_ros.synthesis.cells import blank_leg
from pe_density_ros.synthesis.evaders import EvaderModel
from pe_density_ros.synthesis.free_space import depth_in_target, from_xy, to_xy
from pe_density_ros.synthesis.programs import Unproved, kept_in
from pe_density_ros.synthesis.pursuers import Pursuers
from pe_density_ros.synthesis.steering import steered_radially

_INSIDE_SIDES = 0.1  # of its aim's depth in the target: the leg's room at its sides
_SATURATED = 2.2  # the least length of the control, for which the conditions ask 2 at most
_RINGS = np.linspace(0, 1, 30)[:, None, None] * circle(90)  # places in the target, in its radii
_SHALLOW, _BAND = 0.15, 0.04  # an aim's depth, of the greatest; and more, of the target's radius
_LEAST_DEPTH = 4.0  # of a point's pose error: with less, the control near the aim is too uncertain
_RAYS, _FEW_RAYS = circle(720), circle(90)  # through a door, and against a drift
_DOOR_SAMPLES, _RANGE_SAMPLES = 100, 60  # along those
_DOOR_SPARE = 1.2  # on the room at a leg's sides, for what falls between the samples
_JAMBS = (0.0, 0.002, 0.006)  # of the arena's size: a solver cannot tell a thinner gap from none
_DIAGONAL = 2.9  # arena sizes: farther than any two places in it
_HEADWAY = 0.15  # of the input's bound: the least speed against a drift that a solver will find
_RANGES = (1.0, 0.6)  # of the distance within which there is that headway


def radial_leg(
    scenario: Scenario,
    model: EvaderModel,
    pursuers: Pursuers,
    solver: Solver,
    aim: Array | None = None,
) -> Certificate | None:
    """With no deadline yet, for the first of `aims` by default. None if it has no room."""
    arena, target = scenario.arena, scenario.target
    if not arena.open_plan:
        return None
    aim = aims(scenario, model, 1)[0] if aim is None else aim
    depth = float(_depths(scenario, model, aim[None])[0])
    inside = _INSIDE_SIDES * depth + model.error
    if depth <= 2 * inside:
        return None
    frame = Frame.around(arena, 2 * (model.finish + depth) if target.kind == "exit" else 0.0)
    x, y = (part * frame.size for part in frame.offset(aim.tolist()))
    planes: list[tuple[Array, float]] = []  # each keeps n·(e − aim) below a distance
    for obstacle in arena.obstacles:
        away, room = np.subtract(obstacle.center, aim), float(obstacle.distance(aim)) - model.margin
        planes.append((away / np.hypot(*away), room - _INSIDE_SIDES * depth))
    control = [part * (-_SATURATED / (depth - 2 * model.error)) for part in (x, y)]

    for door in _doors(scenario, model, aim, inside):
        limits = planes + [(normal, inside) for normal in door]
        sides = [(float(m) - x * float(n[0]) - y * float(n[1])) * (1 / depth) for n, m in limits]
        leg = blank_leg(model, pursuers, frame, control, sides)
        if not scenario.evader.dynamics.is_integrator:
            return _steered(scenario, model, leg, aim, depth, solver)
        with contextlib.suppress(Unproved):
            return kept_in(scenario, leg, solver) if door else leg
    return None


def _steered(
    scenario: Scenario,
    model: EvaderModel,
    leg: Certificate,
    aim: Array,
    depth: float,
    solver: Solver,
) -> Certificate | None:
    """With a control that the solver finds, for as much of the cell as it can."""
    farthest, frame = _range(scenario, model, aim), leg.frame
    for share in _RANGES:
        radius = Fraction(share * farthest)
        disc = frame.inside(aim.tolist(), radius) * (frame.size / radius)
        with contextlib.suppress(Unproved):
            within = replace(leg, sides=(*leg.sides, disc.rounded))
            return steered_radially(scenario, within, aim, depth, solver)
    return None


def aims(scenario: Scenario, model: EvaderModel, count: int) -> list[Array]:
    """Places to head for: the deepest in the target, and then shallow ones that lie far apart.

    A shallow aim is in sight from more of the arena, and lets a path pass wide of a pursuer.
    """
    target = scenario.target
    places = target.center + target.radius * _RINGS.reshape(-1, 2)
    depths = _depths(scenario, model, places)
    found = [places[depths.argmax()]]
    deep_enough = depths >= max(_SHALLOW * depths.max(), _LEAST_DEPTH * model.error)
    if count == 1 or not deep_enough.any():
        return found
    places, depths = places[deep_enough], depths[deep_enough]
    if target.kind == "exit":  # the door's own edge, and not the far rim of its disc
        depths = -scenario.arena.wall_clearance(places)
    places = places[depths <= depths.min() + _BAND * target.radius]
    while len(found) < count:
        others = np.array(found[1:] or found)
        found.append(places[np.linalg.norm(places[:, None] - others, axis=-1).min(1).argmax()])
    return found


def _depths(scenario: Scenario, model: EvaderModel, places: Array) -> Array:
    """The room round each place in which the game is won."""
    depths = depth_in_target(scenario, from_xy(places)) - model.finish
    return np.minimum(depths, room_to_pass(scenario, places, model.margin, model.finish))


def _range(scenario: Scenario, model: EvaderModel, aim: Array) -> float:
    """The distance from `aim` within which a point can head for it against its own dynamics."""
    distances = np.linspace(scenario.target.radius, _DIAGONAL * scenario.arena.size, _RANGE_SAMPLES)
    rays = np.broadcast_to(from_xy(_FEW_RAYS), (len(distances), len(_FEW_RAYS)))
    places = complex(*aim) + distances[:, None] * rays
    slow = model.speed_along(places, -rays) < _HEADWAY * model.speed
    slow &= scenario.arena.clearance(to_xy(places)) > 0
    return float(distances[np.r_[slow[:-1].any(1), True].argmax()])


def _doors(
    scenario: Scenario, model: EvaderModel, aim: Array, inside: float
) -> Iterator[list[Array]]:
    """The normals of ever narrower wedges through an exit; no normals for a disc."""
    if scenario.target.kind != "exit":
        yield []
        return
    for share in _JAMBS:
        room = _DOOR_SPARE * inside + share * scenario.arena.size
        if normals := _through_the_door(scenario, model, aim, room):
            yield normals


def _through_the_door(
    scenario: Scenario, model: EvaderModel, aim: Array, room: float
) -> list[Array]:
    """The outward normals of the wedge of rays from `aim` that get into the arena by its exit,
    and still do if they are moved sideways by `room`.
    """
    points = aim + np.linspace(0, 2 * scenario.target.radius, _DOOR_SAMPLES)[:, None, None] * _RAYS
    points = points[:, None] + np.array([-room, room])[:, None, None] * _RAYS[:, ::-1] * (-1, 1)
    inside = np.logical_or.accumulate(scenario.arena.wall_clearance(points) > model.margin)
    blocked = room_to_pass(scenario, points, model.margin, model.finish) < room / 2
    open_rays = from_xy(_RAYS[(inside[-1] & ~(blocked & ~inside).any(0)).all(0)])
    if len(open_rays) < 2:
        return []
    middle = open_rays.mean() / abs(open_rays.mean())
    angles = np.angle(open_rays / middle)
    return list(to_xy(middle * np.exp(1j * np.array([angles.min(), angles.max()])) * (-1j, 1j)))
