"""One leg straight for the target, from all of an open-plan arena that has it in plain sight."""

from __future__ import annotations

import contextlib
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
from pe_density_ros.synthesis.programs import Unproved
from pe_density_ros.synthesis.pursuers import Pursuers
from pe_density_ros.synthesis.steering import steered_radially

_INSIDE_SIDES = 0.1  # of its aim's depth in the target: the leg's room at its sides
_SATURATED = 2.2  # the least length of the control, for which the conditions ask 2 at most
_RINGS = np.linspace(0, 1, 30)[:, None, None] * circle(90)  # places in the target, in its radii
_RAYS = circle(720)
_HEADWAY = 0.15  # of the input's bound: the least speed against a drift that a solver will find
_RANGES = (1.0, 0.6)  # of the distance within which there is that headway


def radial_leg(
    scenario: Scenario, model: EvaderModel, pursuers: Pursuers, solver: Solver
) -> Certificate | None:
    """With no deadline yet. None if the target has no room for one."""
    arena, target = scenario.arena, scenario.target
    if not arena.open_plan:
        return None
    places = target.center + target.radius * _RINGS.reshape(-1, 2)
    depths = depth_in_target(scenario, from_xy(places)) - model.finish
    depths = np.minimum(depths, room_to_pass(scenario, places, model.margin, model.finish))
    aim, depth = places[depths.argmax()], float(depths.max())
    inside = _INSIDE_SIDES * depth + model.error
    if depth <= 2 * inside:
        return None
    frame = Frame.around(arena, 2 * (model.finish + depth) if target.kind == "exit" else 0.0)
    x, y = (part * frame.size for part in frame.offset(aim.tolist()))
    planes: list[tuple[Array, float]] = []  # each keeps n·(e − aim) below a distance
    for obstacle in arena.obstacles:
        away, room = np.subtract(obstacle.center, aim), float(obstacle.distance(aim)) - model.margin
        planes.append((away / np.hypot(*away), room - _INSIDE_SIDES * depth))
    if target.kind == "exit":
        if not (normals := _through_the_door(scenario, model, aim, 1.2 * inside)):
            return None
        planes += [(normal, inside) for normal in normals]
    sides = [(float(most) - x * float(n[0]) - y * float(n[1])) * (1 / depth) for n, most in planes]
    control = [part * (-_SATURATED / (depth - 2 * model.error)) for part in (x, y)]
    if scenario.evader.dynamics.is_integrator:
        return blank_leg(model, pursuers, frame, control, sides)
    farthest = _range(scenario, model, aim)
    for share in _RANGES:
        radius = share * farthest
        disc = frame.inside(aim.tolist(), Fraction(radius)) * (frame.size / Fraction(radius))
        with contextlib.suppress(Unproved):
            leg = blank_leg(model, pursuers, frame, control, [*sides, disc])
            return steered_radially(scenario, leg, aim, depth, solver)
    return None


def _range(scenario: Scenario, model: EvaderModel, aim: Array) -> float:
    """The distance from `aim` within which a point can head for it against its own dynamics."""
    distances = np.linspace(scenario.target.radius, 2.9 * scenario.arena.size, 60)
    rays = np.broadcast_to(from_xy(_RAYS[::8]), (len(distances), len(_RAYS[::8])))
    places = complex(*aim) + distances[:, None] * rays
    slow = model.speed_along(places, -rays) < _HEADWAY * model.speed
    slow &= scenario.arena.clearance(to_xy(places)) > 0
    return float(distances[np.r_[slow[:-1].any(1), True].argmax()])


def _through_the_door(
    scenario: Scenario, model: EvaderModel, aim: Array, room: float
) -> list[Array]:
    """The outward normals of the wedge of rays from `aim` that get into the arena by its exit,
    and still do if they are moved sideways by `room`.
    """
    points = aim + np.linspace(0, 2 * scenario.target.radius, 100)[:, None, None] * _RAYS
    points = points[:, None] + np.array([-room, room])[:, None, None] * _RAYS[:, ::-1] * (-1, 1)
    inside = np.logical_or.accumulate(scenario.arena.wall_clearance(points) > model.margin)
    blocked = room_to_pass(scenario, points, model.margin, model.finish) < room / 2
    open_rays = from_xy(_RAYS[(inside[-1] & ~(blocked & ~inside).any(0)).all(0)])
    if len(open_rays) < 2:
        return []
    middle = open_rays.mean() / abs(open_rays.mean())
    angles = np.angle(open_rays / middle)
    return list(to_xy(middle * np.exp(1j * np.array([angles.min(), angles.max()])) * (-1j, 1j)))
