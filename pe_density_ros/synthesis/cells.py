"""The cell and the control of each leg, in closed form. Its deadline is left to the solver."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.polynomial import Polynomial as Series

from pe_density_ros.game.geometry import Array, Disc, circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.certificate import Certificate, Gate
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.tracking import Tracking
from pe_density_ros.sos import basis
from pe_density_ros.sos.polynomial import Polynomial
from pe_density_ros.synthesis import course as courses
from pe_density_ros.synthesis.course import Course
from pe_density_ros.synthesis.threat import Threat

_SPARE = 1.01  # on a length or a slope that a proof has to confirm
_PAD = 0.01  # of its length: what a wide cell keeps clear, as it is judged on samples
_AWAY = 0.1  # the least slope at which a path counts as leading away from a wall
_INSIDE_SIDES = 0.1  # of its aim's depth in the target: a radial leg's room at its sides
_SATURATED = 1.05  # the least length of a control, which is saturated at 1
_WIDEST = 0.5  # a fan's half width at its entry, as a share of its length
_MOST_TAPER = 25.0  # beyond this, the control is too unequal in length for the solver
_WIDTHS = np.geomspace(1, 0.02, 14)  # shares of the widest, in the order in which they are tried
_RIM = circle(90)


@dataclass(frozen=True)
class Fan:
    """The paths y = line(x) + c·(apex − x), for c from `right` to `left`, and x from `back` to
    `length`. Metres, in a frame at `begin` that is turned by `turn` as a `Frame` is.
    """

    begin: Array
    turn: float
    line: Series
    length: float
    apex: float
    flare: float  # the cell's sides lie this far outside those paths
    back: float = 0.0
    right: float = 0.0
    left: float = 0.0

    @property
    def axes(self) -> Array:
        return Frame((0.0, 0.0), (1.0, 1.0), self.turn).axes

    def grid(self, along: int = 80, across: int = 9) -> tuple[Array, Array]:
        """Points (across, along, 2) of the frame, and the curvature of the path through each."""
        x = np.linspace(self.back, self.length, along)
        fan = np.linspace(self.right, self.left, across)[:, None]
        y = self.line(x) + fan * (self.apex - x)
        curvature = self.line.deriv(2)(x) / (1 + (self.line.deriv()(x) - fan) ** 2) ** 1.5
        return np.stack(np.broadcast_arrays(x, y), -1), curvature

    def holding(self, radius: float) -> Fan:
        """The thinnest with this apex that holds a disc about `begin`."""
        x, y = _SPARE * radius * _RIM.T
        fan = (y - self.line(x)) / (self.apex - x)
        return replace(self, back=-_SPARE * radius, right=fan.min(), left=fan.max())


def legs(scenario: Scenario, threat: Threat, course: Course, wide: bool) -> list[Certificate]:
    """The course's certificates, with no deadlines. `wide` ones take the room that there is."""
    found, begin = [], np.array(scenario.evader.start)
    for index, (gear, end, shape) in enumerate(zip(course.gears, course.ends, course.shapes)):
        last, length = index == len(course.gears) - 1, math.dist(begin, end)
        radius = (1 + 1e-6) * courses.entry_radius(scenario, course.gears, index)
        width = courses.end_width(scenario, course.gears, index)
        turn = math.tan(float(np.clip(np.angle((end - begin) @ (1, 1j)), -3.141592, 3.141592)) / 2)
        line = Series(length * courses.SHAPES @ shape / length ** np.arange(5)).trim()
        apex = length * radius / (radius - width)
        fan = Fan(begin, turn, line, length, apex, courses.FLARE * width)
        gate = None if last else Disc(_point(end), courses.gate_radius(gear))
        fan = fan.holding(radius)
        if wide:
            fan = _widened(scenario, threat, gear, gate, fan, radius)
        c = _certificate(threat, gear, fan)
        if index:
            c = replace(c, entry=_gate(c, Disc(_point(begin), radius)))
        found.append(replace(c, gate=_gate(c, gate), onward=index + 1) if gate else c)
        begin = end
    return found


def radial_leg(scenario: Scenario, threat: Threat, gear: Tracking) -> Certificate | None:
    """Straight for the target, from a convex part of all that has it in plain sight."""
    arena, target = scenario.arena, scenario.target
    rings = np.linspace(0, target.radius, 30)[:, None, None] * _RIM
    places = target.center + rings.reshape(-1, 2)
    depths = courses.depth_in_target(scenario, gear, places)
    depths = np.minimum(depths, courses.free_room(scenario, gear, places, last=True))
    aim, depth = places[depths.argmax()], float(depths.max())
    if depth <= 0:
        return None
    frame = Frame.around(arena, 2 * (gear.finish + depth) if target.kind == "exit" else 0.0)
    x, y = (part * frame.size for part in frame.offset(_point(aim)))
    planes = []  # each keeps n·(e − aim) below a distance
    for obstacle in arena.obstacles:
        away = np.subtract(obstacle.center, aim)
        planes.append(
            (away / np.hypot(*away), obstacle.distance(aim) - gear.position - _INSIDE_SIDES * depth)
        )
    if target.kind == "exit":
        if not (normals := _through_the_door(scenario, gear, aim, depth)):
            return None
        planes += [(normal, _INSIDE_SIDES * depth) for normal in normals]
    sides = [(float(most) - x * float(n[0]) - y * float(n[1])) * (1 / depth) for n, most in planes]
    return _leg(threat, gear, frame, [part * (-_SATURATED / depth) for part in (x, y)], sides)


def _through_the_door(scenario: Scenario, gear: Tracking, aim: Array, depth: float) -> list[Array]:
    """The outward normals of the wedge of rays from `aim` that get into the arena by its exit."""
    rays = circle(720)
    points = aim + np.linspace(0, 2 * scenario.target.radius, 100)[:, None, None] * rays
    inside = np.logical_or.accumulate(scenario.arena.wall_clearance(points) > gear.position)
    blocked = courses.free_room(scenario, gear, points, last=True) < 2 * _INSIDE_SIDES * depth
    open_rays = rays[inside[-1] & ~(blocked & ~inside).any(0)] @ (1, 1j)
    if len(open_rays) < 2:
        return []
    middle = open_rays.mean() / abs(open_rays.mean())
    angles = np.angle(open_rays / middle)
    normals = middle * np.exp(1j * np.array([angles.min(), angles.max()])) * (-1j, 1j)
    return [np.array([normal.real, normal.imag]) for normal in normals]


def _widened(
    scenario: Scenario, threat: Threat, gear: Tracking, gate: Disc | None, thin: Fan, radius: float
) -> Fan:
    def fits(fan: Fan) -> bool:
        local, curvature = fan.grid()
        points = fan.begin + local @ fan.axes
        depth = -gate.distance(points) if gate else courses.depth_in_target(scenario, gear, points)
        pad = _PAD * fan.length + fan.flare
        room = courses.free_room(scenario, gear, points, gate is None)
        # The arena's wall may cut the cell where the paths lead well away from it.
        from_wall = scenario.arena.wall_clearance(points) - gear.position
        away = np.gradient(from_wall, local[0, :, 0], axis=1) > _AWAY
        return bool(
            (depth[:, -1] > 1.2 * fan.flare).all()
            and ((room >= pad) | (away & (room == from_wall))).all()
            and threat.gap(points, scenario.capture_radius + gear.position).min() > pad
            and abs(curvature).max() < gear.gear.curvature / _SPARE**2
        )

    fan = replace(thin, apex=min(thin.apex, thin.length * _MOST_TAPER / (_MOST_TAPER - 1)))
    fan = fan.holding(radius)
    for name, most in (("left", _WIDEST), ("right", -_WIDEST), ("back", -_WIDEST * fan.length / 2)):
        extents = (most * share for share in _WIDTHS if abs(most * share) > abs(getattr(fan, name)))
        fan = next(filter(fits, (replace(fan, **{name: extent}) for extent in extents)), fan)
    return fan


def _certificate(threat: Threat, gear: Tracking, fan: Fan) -> Certificate:
    points = fan.grid()[0].reshape(-1, 2)
    low, high = points.min(0), points.max(0)
    middle, half = (low + high) / 2, (high - low) / 2
    half[1] = 1.05 * half[1] + fan.flare  # the sides bound the cell, not the frame
    frame = Frame(_point(fan.begin + middle @ fan.axes), _point(half), fan.turn)
    x, y = (z * h + m for z, h, m in zip(Polynomial.coordinates(2), half.tolist(), middle.tolist()))

    def of_x(series: Series) -> Polynomial:
        return sum((x**k * float(weight) for k, weight in enumerate(series.coef)), x * 0)

    to_go, off_line = float(fan.apex) - x, y - of_x(fan.line)
    scale = Fraction(_SATURATED / (fan.apex - fan.length))
    control = frame.turned(to_go * scale, (to_go * of_x(fan.line.deriv()) - off_line) * scale)
    flare, unit = float(fan.flare), float(2 / ((fan.left - fan.right) * fan.length))
    sides = [to_go * float(fan.left) - off_line, off_line - to_go * float(fan.right)]
    return _leg(threat, gear, frame, list(control), [(side + flare) * unit for side in sides])


def _leg(
    threat: Threat, gear: Tracking, frame: Frame, control: list[Polynomial], sides: list[Polynomial]
) -> Certificate:
    size = basis.size(2, max(part.degree for part in control))
    return Certificate(
        frame,
        threat.origin,
        speed=gear.progress * (1 - 1e-9),
        horizon=0.0,
        opening=None,
        deadline=-np.ones(1),
        control=np.array(
            [np.pad(part.rounded, (0, size - len(part.rounded))) for part in control]
        ).T,
        pursuer_faces=threat.faces,
        sliding=threat.sliding,
        gear=gear.gear,
        sides=tuple(side.rounded for side in sides),
    )


def _gate(c: Certificate, disc: Disc) -> Gate:
    """The disc, with the narrowest cone that holds the control on it."""
    points = c.frame.to_box(np.r_[[disc.center], disc.center + disc.radius * _RIM])
    headings = basis.evaluate(c.control, points) @ (1, 1j)
    angles = np.angle(headings / headings[0])
    middle = np.exp(1j * (np.angle(headings[0]) + (angles.min() + angles.max()) / 2))
    spread = _SPARE * math.tan(min(float(np.ptp(angles)) / 2, 1.5)) + 0.005
    return Gate(disc.center, disc.radius, (float(middle.real), float(middle.imag)), spread)


def _point(values: Array) -> tuple[float, float]:
    return float(values[0]), float(values[1])
