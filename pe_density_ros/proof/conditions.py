"""The conditions that make a certificate true. The solver and the checker both read them here.

Lengths are in units of the frame's size and speeds in units of the certificate's speed.
docs/method.md shows why the conditions imply a win.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.moved import formerly
from pe_density_ros.proof import version1
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.frame import Frame, Pair, cross, dot
from pe_density_ros.proof.margins import Margins, leg_margins, point_margins, point_noise
from pe_density_ros.proof.pursuit import Chase, chases, own_name
from pe_density_ros.proof.reach import NORMALS, SQUARE, exact_reach
from pe_density_ros.proof.space import BOX, CLEAR, Space, Wall, outline, space
from pe_density_ros.sos.condition import Condition, Corners, Expression, corners_at
from pe_density_ros.sos.polynomial import Polynomial, sqrt_above

CONTROL = ("ux", "uy")
DIRECTION = ("nx", "ny", "length")  # the witnesses for one pursuer
CONFORMAL = "swirl"  # as files name the witness for the part of ∇u that only scales and rotates

_FACES = {"x+": (1, 0), "x-": (-1, 0), "y+": (0, 1), "y-": (0, -1)}
_WALL_SLACK = 0.02  # a solver does badly if a condition on a curve has no share of its margin
_BOX_CORNERS = corners_at(SQUARE)
_DISC = BOX[0] + BOX[1] - 1
DISC_SPARE = 1.009
"""The corners of a polygon of 24 sides round the unit disc are this far out: over 1/cos(π/24)."""
_DISC_CORNERS = corners_at((DISC_SPARE * circle(48)[1::2]).tolist())

Polynomials = Mapping[str, Expression]
"""The deadline, control and witnesses by name: polynomials, or for a solver also unknowns."""


def witnesses(c: Certificate) -> tuple[str, ...]:
    straight = [k for k, pursuit in enumerate(c.pursuits) if pursuit.by_straight_clock]
    evading = [own_name(name, number) for number in straight for name in DIRECTION]
    return (*evading, *(("stretch",) if c.gear else () if c.full_speed else ("slope", CONFORMAL)))


def margins(scenario: Scenario, c: Certificate) -> Margins:
    """Raises ProofError if the evader, in its loop, cannot follow the certificate's control."""
    if c.gear:
        return leg_margins(scenario, c.gear, c.speed)
    if c.version == 1:
        return version1.margins(scenario, c.speed, c.lipschitz, c.bend)
    if scenario.evader.robot:
        raise ProofError("a robot's certificate needs a gear")
    if c.full_speed and (len(c.control) > 3 or not scenario.evader.dynamics.is_integrator):
        raise ProofError("only a plain point goes at full speed, by a control of degree 1")
    return point_margins(scenario, c.speed, c.lipschitz)


def region(scenario: Scenario, c: Certificate) -> tuple[Polynomial, ...]:
    """Non-negative where the certificate speaks, and its target or gate is yet to be reached."""
    sets = _space(scenario, c)
    return (*sets.free, *sets.unfinished, *_funnel(c))


def every(
    scenario: Scenario, pursuer_speed: float, c: Certificate, named: Polynomials
) -> Iterator[Condition]:
    yield from timing(scenario, c, named)
    for chase in chases(scenario, pursuer_speed, c.pursuits):
        evading = evasion(scenario, chase, c, named) if chase.pursuit.by_straight_clock else ()
        for condition in (*evading, *pursuit(chase, c)):
            yield replace(condition, name=chase.named(condition.name))
    yield from (following if c.saturated else steering)(scenario, c, named)


def stored(c: Certificate) -> dict[str, Expression]:
    """The certificate's own polynomials, by name."""
    own = {**c.witnesses, "deadline": c.deadline, **dict(zip(CONTROL, c.control.T, strict=True))}
    return {name: Polynomial.from_chebyshev(2, values) for name, values in own.items()}


def following(scenario: Scenario, c: Certificate, named: Polynomials) -> Iterator[Condition]:
    """A leg's paths can be followed, keep off the walls, and make the deadline outrun the clock.

    The control is always saturated, so only its direction counts. A robot traces it exactly. A
    point takes it from a place nearby, which adds some multiple of `shifts`, of length 1 at most.
    """
    frame, on_cell = c.frame, partial(Condition, where=region(scenario, c), corners=_corners(c))
    u, rising = (named["ux"], named["uy"]), frame.gradient(named["deadline"])
    shifts: list[Pair] = []
    if not c.gear:
        nearby = margins(scenario, c).nearby
        shifts = [
            (
                u[0].diff(axis) * (nearby / Fraction(half)),
                u[1].diff(axis) * (nearby / Fraction(half)),
            )
            for axis, half in enumerate(frame.half)
        ]

    def despite_error(name: str, direction: Pair, least: int = 0) -> Condition:
        error = tuple(dot(direction, shift) for shift in shifts)
        return on_cell(name, dot(direction, u) - least, norm=error)

    if c.gear:
        yield on_cell("flow", dot(rising, u), norm=u, slack=0)
    elif scenario.speed_norm == "box":
        for name, (x, y) in _FACES.items():
            yield replace(despite_error(f"flow {name}", (rising[0] - x, rising[1] - y)), slack=0)
    else:
        for index, corner in enumerate(SQUARE):
            taken = tuple(part + dot(shift, corner) for part, shift in zip(u, zip(*shifts)))
            yield on_cell(f"flow {index}", dot(rising, taken), norm=taken, slack=0)
    # A length of 2 saturates in either norm.
    if c.corners:
        yield despite_error("speed", frame.axis, 1 if c.gear else 2)
    elif c.gear:
        yield on_cell("speed", dot(u, u) - 1)
    else:
        error = sqrt_above(sum((dot(shift, shift).magnitude() for shift in shifts), Fraction(0)))
        yield on_cell("speed", dot(u, u) - (2 + error) ** 2)

    for wall in _walls(scenario, c):
        x, y = (part * (1 / wall.slope) for part in frame.gradient(wall.barrier))
        on_wall = (wall.barrier, -wall.barrier, *wall.where)
        inwards = despite_error(wall.name, (x, y))
        yield replace(inwards, where=on_wall, corners=wall.corners, degree=u[0].degree + 3)
    if not c.gear:
        return

    # A path's curvature is the part of ∇u·u across u, over |u|². Taking off any multiple of u
    # leaves that part as it is.
    swerve = tuple(dot(frame.gradient(part), u) - named["stretch"] * part for part in u)
    square = Polynomial.constant(2, 1) if c.corners else dot(u, u)
    yield on_cell("turn", square * (Fraction(c.gear.curvature) * frame.size), norm=swerve)
    for name, gate in (("entry", c.entry), ("gate", c.gate)):
        if gate:
            near = [frame.around_disc(part, gate.center, Fraction(gate.radius)) for part in u]
            along, across = dot(near, gate.heading) * gate.spread, cross(near, gate.heading)
            yield _on_disc(c, f"{name} heading", along, (across, across * 0))


def steering(scenario: Scenario, c: Certificate, named: Polynomials) -> Iterator[Condition]:
    """The control is admissible, keeps off the walls, and makes the deadline outrun the clock."""
    frame, speed, sets = c.frame, Fraction(c.speed), _space(scenario, c)
    deadline = named["deadline"]
    steepness, rate = Polynomial.from_chebyshev(2, c.steepness), speed / frame.size
    allowed, bend = margins(scenario, c), Fraction(c.bend)
    nearby_lipschitz = steepness * rate + bend * allowed.nearby
    slip = (nearby_lipschitz * allowed.slip_gain + allowed.base_slip) * (1 / speed)
    u, slope, conformal = (named["ux"], named["uy"]), named["slope"], named[CONFORMAL]
    drift, matrix = frame.dynamics(scenario.evader.dynamics)
    velocity = [f * (1 / speed) + dot(row, u) for f, row in zip(drift, matrix, strict=True)]
    rising, where = frame.gradient(deadline), region(scenario, c)
    on_cell = partial(Condition, where=where, corners=_corners(c))
    on_frame = partial(Condition, where=sets.seen, corners=_BOX_CORNERS if c.is_leg else ())

    yield on_cell("flow", dot(rising, velocity) - slope * slip - 1)
    yield on_cell("slope", slope, norm=rising, slack=0)
    if c.floor.any():
        climb = frame.gradient(Polynomial.from_chebyshev(2, c.floor))
        gain = dot(climb, velocity) + slip * sqrt_above(dot(climb, climb).magnitude())
        yield Condition("floor", 1 - gain, where, degree=deadline.degree + 2)
    for wall in _walls(scenario, c):
        inwards = dot(frame.gradient(wall.barrier), velocity) * (1 / wall.slope) - slip
        on_wall = (wall.barrier, -wall.barrier, *wall.where)
        yield Condition(wall.name, inwards, on_wall, slack=_WALL_SLACK, corners=wall.corners)

    one, moving = Polynomial.constant(2, 1), where if c.corners else sets.free
    if scenario.speed_norm == "box":
        for name, face in _FACES.items():
            yield on_cell(f"speed {name}", one - dot(u, face), where=moving, slack=0)
    else:
        yield on_cell("speed", one, where=moving, norm=u, slack=0)
    # The norm of [[a, b], [c, d]] is half of ‖(a + d, b − c)‖ + ‖(a − d, b + c)‖.
    (xx, xy), (yx, yy) = map(frame.gradient, u)
    yield on_frame("smooth 1", conformal, norm=(xx + yy, xy - yx), slack=0)
    yield on_frame("smooth 2", 2 * steepness - conformal, norm=(xx - yy, xy + yx), slack=0)
    yield on_frame("steepest", Fraction(c.lipschitz) / rate - steepness)
    change = frame.gradient(steepness)
    yield on_frame("bend", one * (bend * frame.size / rate), norm=change)


def evasion(
    scenario: Scenario, chase: Chase, c: Certificate, named: Polynomials
) -> Iterator[Condition]:
    """No pursuer from the origin disc can come within capture range of e by time deadline(e).

    Along the direction n(e) the pursuer advances at most at `top`, and has further than that to go.
    """
    frame, free, deadline = c.frame, _space(scenario, c).free, named["deadline"]
    reach, origin = chase.reach, chase.pursuit.origin
    nx, ny, length = (named[chase.named(name)] for name in DIRECTION)
    n, top = (nx, ny), reach.top_speed
    radius = Fraction(origin.radius) + capture_range(scenario, c)
    gap = dot(n, frame.offset(origin.center)) - length * (radius / frame.size)
    cell, on_cell = (*free, *_funnel(c)), partial(Condition, slack=0, corners=_corners(c))

    yield on_cell(
        "capture", gap - deadline * (top / Fraction(c.speed)), cell, degree=deadline.degree + 2
    )
    if c.is_leg:
        free = cell
    yield on_cell("direction", length, free, norm=n)
    for index, corner in enumerate(reach.corners):
        advance = (dot(n, corner) + length * reach.radius) * (1 / top) if top else length
        yield on_cell(f"advance {index}", 1 - advance, free)


def timing(scenario: Scenario, c: Certificate, named: Polynomials) -> Iterator[Condition]:
    """The deadline is bounded, so the game ends; and where claimed, it covers the entry."""
    frame, sets, deadline = c.frame, _space(scenario, c), named["deadline"]
    rate = Fraction(c.speed) / frame.size
    # The next leg counts on this bound inside the gate too.
    where = (*sets.free, *_funnel(c)) if c.gate else region(scenario, c)
    spare = Fraction(c.horizon) * rate - deadline
    yield Condition(
        "horizon", spare, where, slack=0, degree=deadline.degree + 2, corners=_corners(c)
    )
    if c.opening is None:
        return
    center, radius = scenario.evader.start, start_radius(scenario, margins(scenario, c))
    if c.entry:
        center, radius = c.entry.center, Fraction(c.entry.radius)
    needs = [("start", deadline - Fraction(c.opening) * rate)]
    if c.is_leg:
        needs += [(f"start side {k}", side) for k, side in enumerate(_funnel(c))]
    else:
        needs += [("start floor", above) for above in _funnel(c)[1:]]
    if not c.corners:
        inside = [wall.barrier for wall in outline(scenario.arena, frame, clearance(scenario, c))]
        needs += [(f"start clearance {k}", g) for k, g in enumerate((*sets.free, *inside))]
    for name, value in needs:
        yield _on_disc(c, name, frame.around_disc(value, center, radius))


def pursuit(chase: Chase, c: Certificate) -> Iterator[Condition]:
    """A pursuer with polynomial dynamics stays within the faces that the certificate gives."""
    scenario = chase.alone
    if exact_reach(scenario, chase.speed):
        return
    frame, bound = Frame.around(scenario.arena), Fraction(chase.speed)
    drift, (upper, lower) = frame.dynamics(scenario.pursuer.dynamics)
    arena = (*(wall.barrier for wall in outline(scenario.arena, frame, Fraction(0))), *BOX)
    unit = 1 / Fraction(c.speed)
    if len(chase.pursuit.faces) != len(NORMALS):
        raise ProofError("the certificate does not bound the pursuer's velocity")
    for index, (normal, face) in enumerate(zip(NORMALS, chase.pursuit.faces)):
        room = (face - dot(drift, normal)) * unit
        push: Pair = (
            dot((upper[0], lower[0]), normal) * (bound * unit),
            dot((upper[1], lower[1]), normal) * (bound * unit),
        )
        degree = 2 + max(part.degree for part in (room, *push))
        if scenario.speed_norm == "euclidean":
            yield Condition(f"pursuit {index}", room, arena, norm=push, degree=degree)
            continue
        for k, corner in enumerate(SQUARE):
            yield Condition(f"pursuit {index}.{k}", room - dot(push, corner), arena, degree=degree)


@formerly(budget="allowed")
def start_radius(scenario: Scenario, allowed: Margins) -> Fraction:
    """The disc about evader.start that the deadline must cover, for any heading and measurement."""
    evader = scenario.evader
    own = Fraction(evader.start_radius) + Fraction(evader.offset)
    # A leg's path begins at the measured place, and its margins hold the way to the true one.
    return own + allowed.start + (1 if evader.follows_paths else 2) * point_noise(scenario)


def clearance(scenario: Scenario, c: Certificate) -> Fraction:
    """What the steered point keeps from walls and obstacles, in metres."""
    return Fraction(scenario.evader.offset) + margins(scenario, c).position


def capture_range(scenario: Scenario, c: Certificate) -> Fraction:
    return Fraction(scenario.capture_radius) + clearance(scenario, c)


def _space(scenario: Scenario, c: Certificate) -> Space:
    if c.corners:
        return CLEAR
    finish = Fraction(scenario.evader.offset) + margins(scenario, c).finish
    return space(scenario, c.frame, clearance(scenario, c), finish, c.gate)


def _corners(c: Certificate) -> Corners:
    return c.cell.corners if c.cell else ()


def _on_disc(
    c: Certificate, name: str, value: Expression, norm: tuple[Expression, ...] = ()
) -> Condition:
    return Condition(name, value, (_DISC,), norm, corners=_DISC_CORNERS if c.corners else ())


def _walls(scenario: Scenario, c: Certificate) -> Iterator[Wall]:
    """The edges of the region that the evader must not cross. A cell's front is not among them."""
    sets, sides = _space(scenario, c), _funnel(c)
    yield from (replace(wall, where=(*wall.where, *sides)) for wall in sets.walls)
    if c.cell:
        for index, edge in enumerate(c.cell.edges[1:], 1):
            neighbours = (sides[index - 1], sides[(index + 1) % len(sides)])
            yield Wall(f"side {index}", sides[index], Fraction(1), (*neighbours, *BOX), edge)
    elif c.is_leg:
        for index, side in enumerate(sides):
            others = (*sides[:index], *sides[index + 1 :], *sets.free, *sets.unfinished)
            rising = c.frame.gradient(side)  # its length matters only beside an error
            slope = Fraction(1) if c.saturated else sqrt_above(dot(rising, rising).magnitude())
            yield Wall(f"side {index}", side, slope or Fraction(1), others)


def _funnel(c: Certificate) -> tuple[Polynomial, ...]:
    """Non-negative at the steered points that the conditions are about.

    A leg's conditions hold all over its cell, so that they are convex in its deadline.
    """
    if c.cell:
        return c.cell.planes
    if c.is_leg:
        return tuple(Polynomial.from_chebyshev(2, side) for side in c.sides)
    deadline = Polynomial.from_chebyshev(2, c.deadline)
    return (
        (deadline, deadline - Polynomial.from_chebyshev(2, c.floor))
        if c.floor.any()
        else (deadline,)
    )
