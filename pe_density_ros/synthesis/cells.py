"""A plan's legs as certificates, with their cells, controls and the slopes of their deadlines."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import Mask
from pe_density_ros.proof.certificate import Certificate, Gate
from pe_density_ros.proof.conditions import DISC_SPARE
from pe_density_ros.proof.frame import Frame
from pe_density_ros.sos import basis
from pe_density_ros.sos.polynomial import Polynomial
from pe_density_ros.synthesis.evaders import EvaderModel
from pe_density_ros.synthesis.fans import Fans, fans, room_to_stop
from pe_density_ros.synthesis.free_space import (
    FreeSpace,
    Places,
    convex_hulls,
    depth_in_target,
    from_xy,
    to_point,
    to_xy,
)
from pe_density_ros.synthesis.plan import Plan
from pe_density_ros.synthesis.pursuers import Pursuers

_WINGS = np.array([0.0, 0.12, 0.25, 0.5, 0.75, 1.0])  # shares of the widest that are tried
_SATURATED = 2.05  # the least length of a control, for which the conditions ask 2
_SPARE = 1e-6  # of a length or a slope, so that the exact check finds it on the right side
_HALF_TURN = math.pi - 1e-12
_PAD = 1.01  # on a margin, for a cell that need not be so wide
_WIDEST_SINE = 0.999  # of a cone at a gate, whose tangent has to be finite


@dataclass(frozen=True)
class Leg:
    """Its deadline at a place e is some level, plus gradient·(e − begin)."""

    certificate: Certificate
    begin: complex
    entry: float  # the radius
    gradient: complex
    corners: Places
    axis: complex
    spread: float  # rad


def straight_legs(
    scenario: Scenario,
    plan: Plan,
    pursuers: Pursuers,
    spaces: tuple[FreeSpace, FreeSpace],
    width: float = 0.0,
) -> list[Leg]:
    """Where there is room, a leg spreads at its entry by `width` times its length to each side."""
    model, entry, found = plan.model, plan.departure.entry * (1 + _SPARE), []
    for index in range(len(plan.waypoints) - 1):
        fan, choice = _widest(scenario, plan, pursuers, spaces, index, entry, width)
        leg = _leg(model, pursuers, fan, choice)
        c, end = leg.certificate, complex(fan.end[choice])
        if index or plan.departure.after_look:
            c = replace(c, entry=_gate(c, leg.begin, entry))
        if index < len(plan.waypoints) - 2:
            c = replace(c, onward=index + 1)
        if c.onward or plan.to_look:
            c = replace(c, gate=_gate(c, end, float(fan.gate[choice])))
        found.append(replace(leg, certificate=c))
        entry = float(model.entry_radius(fan.gate[choice])) * (1 + _SPARE)
    return found


def blank_leg(
    model: EvaderModel,
    pursuers: Pursuers,
    frame: Frame,
    control: Sequence[Polynomial],
    sides: Sequence[Polynomial] = (),
) -> Certificate:
    """A leg with no deadline yet."""
    size = basis.size(2, max(part.degree for part in control))
    return Certificate(
        frame,
        pursuers.pursuits,
        model.speed,
        horizon=0.0,
        opening=None,
        deadline=-np.ones(1),
        control=np.array([np.pad(u.rounded, (0, size - len(u.rounded))) for u in control]).T,
        gear=model.gear.gear if model.gear else None,
        full_speed=model.gear is None,
        sides=tuple(side.rounded for side in sides),
    )


def entered(c: Certificate, center: complex, radius: float) -> Certificate:
    """A first leg as a later one, with this entry in place of the start disc."""
    return replace(c, entry=_gate(c, center, radius))


def turn_towards(direction: complex) -> tuple[float, complex]:
    """A frame's `turn`, and its x axis. A half turn is just missed, as its tangent is infinite."""
    turn = math.tan(float(np.clip(np.angle(direction), -_HALF_TURN, _HALF_TURN)) / 2)
    return turn, complex(*Frame((0.0, 0.0), (1.0, 1.0), turn).axes[0])


def _widest(
    scenario: Scenario,
    plan: Plan,
    pursuers: Pursuers,
    spaces: tuple[FreeSpace, FreeSpace],
    index: int,
    entry: float,
    width: float,
) -> tuple[Fans, int]:
    """Some fans for one leg, the thinnest first, and the number of the widest that fits."""
    model, waypoints, final = plan.model, plan.waypoints, len(plan.waypoints) - 2

    def shaped(leg: int, entries: Array, wings: tuple[Array, Array] | None) -> tuple[Fans, Mask]:
        last = leg == final and not plan.to_look
        fan = fans(scenario, model, waypoints[[leg]], waypoints[[leg + 1]], entries, last, wings)
        cells = convex_hulls(fan.hull)
        room, crosses = spaces[last].room(cells, 2 * model.margin + entry)
        fits = (
            (room > _PAD * model.margin + _SPARE * entry)
            & ~crosses
            & (fan.cramped < _SPARE * entry)
        )
        if last:
            fits &= (
                depth_in_target(scenario, fan.hull[:, :2]).min(1)
                > _PAD * model.finish + _SPARE * entry
            )
            fits &= room_to_stop(scenario, model, spaces[last], fan, np.ones_like(fits)) > 0
        return fan, fits & pursuers.are_clear_of(
            cells, scenario.capture_radius + _PAD * model.margin
        )

    most = width * abs(waypoints[index + 1] - waypoints[index])
    right, left = (
        part.ravel() for part in np.meshgrid(*[most * _WINGS[: None if most else 1]] * 2)
    )
    fan, fits = shaped(index, np.full(len(right), entry), (right, left))
    if most and index < final:  # a point's wider leg has a wider gate
        fits &= shaped(index + 1, model.entry_radius(fan.gate), None)[1]
    return fan, int((fits * (np.sqrt(right) + np.sqrt(left))).argmax())


def _leg(model: EvaderModel, pursuers: Pursuers, fan: Fans, choice: int) -> Leg:
    begin, (turn, axis) = complex(fan.begin[choice]), turn_towards(fan.bearing.axis[choice])
    local = (fan.hull[choice] - begin) / axis
    local[:2] = local[:2].real.mean() + 1j * local[:2].imag
    hull = shapely.convex_hull(shapely.linestrings(to_xy(local))).simplify(
        _SPARE * fan.entry[choice]
    )
    ring = from_xy(shapely.get_coordinates(hull))[:0:-1]  # Shapely's run clockwise
    ring = np.roll(ring, -int(abs(ring - local[0]).argmin()))
    low, high = to_xy(ring).min(0), to_xy(ring).max(0)
    middle, half = complex(*(low + high) / 2), (high - low) / 2
    frame = Frame(to_point(begin + axis * middle), to_point(complex(*half)), turn)

    # Towards the apex. Coefficients are those of 1, y and x.
    apex = float(fan.apex[choice])
    to_apex = np.array([high[0] + apex - middle, -1j * half[1], -half[0]])
    control = axis * to_apex * _SATURATED / (apex - model.error)
    planes = [Polynomial.from_chebyshev(2, part) for part in to_xy(control).T]
    corners = (to_xy(ring - middle) / half).clip(-1, 1).round(15).tolist()
    certificate = replace(
        blank_leg(model, pursuers, frame, planes), corners=tuple(map(tuple, corners))
    )
    if model.gear:  # straight paths are stretched at a steady rate
        stretch = -_SATURATED * half.max() / (apex - model.error)
        certificate = replace(certificate, witnesses={"stretch": np.array([stretch])})
    gradient = complex(fan.bearing.gradient[choice]) * (1 + _SPARE)
    return Leg(
        certificate,
        begin,
        float(fan.entry[choice]),
        gradient,
        begin + axis * ring,
        axis,
        float(fan.bearing.spread[choice]),
    )


def _gate(c: Certificate, center: complex, radius: float) -> Gate:
    """For a robot, with the narrowest cone that holds the control there."""
    if c.gear is None:
        return Gate(to_point(center), radius)
    level, by_y, by_x = from_xy(c.control)
    x, y = c.frame.to_box(to_xy(center))
    heading, swing = level + by_x * x + by_y * y, DISC_SPARE * radius * abs(by_x) / c.frame.half[0]
    spread = math.tan(math.asin(min(swing / abs(heading), _WIDEST_SINE))) * (1 + _SPARE) + _SPARE
    return Gate(to_point(center), radius, to_point(heading / abs(heading)), spread)
