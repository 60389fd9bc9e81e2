"""The conditions that make a certificate true. The solver and the checker both read them here.

Lengths are in units of the frame's size and speeds in units of the certificate's speed.
docs/method.md shows why the conditions imply a win.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction

from pe_density_ros.errors import ProofError
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof import version1
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.frame import Frame, Pair, cross, dot
from pe_density_ros.proof.margins import Margins, leg_margins, point_margins, point_noise
from pe_density_ros.proof.reach import NORMALS, SQUARE, exact_reach
from pe_density_ros.proof.sliding import velocities
from pe_density_ros.proof.space import Space, Wall, outline, space
from pe_density_ros.sos.condition import Condition, Expression
from pe_density_ros.sos.polynomial import Polynomial, sqrt_above

CONTROL = ("ux", "uy")

Polynomials = Mapping[str, Expression]
"""The deadline, control and witnesses by name: polynomials, or for a solver also unknowns."""


def witnesses(c: Certificate) -> tuple[str, ...]:
    return ("nx", "ny", "length", *(("stretch",) if c.gear else ("slope", "swirl")))


def margins(scenario: Scenario, c: Certificate) -> Margins:
    """Raises ProofError if the evader, in its loop, cannot follow the certificate's control."""
    if c.gear:
        return leg_margins(scenario, c.gear, c.speed)
    if c.version == 1:
        return version1.margins(scenario, c.speed, c.lipschitz, c.bend)
    if scenario.evader.robot:
        raise ProofError("a robot's certificate needs a gear")
    return point_margins(scenario, c.speed, c.lipschitz)


def region(scenario: Scenario, c: Certificate) -> tuple[Polynomial, ...]:
    """Non-negative where the certificate speaks, and its target or gate is yet to be reached."""
    sets = _space(scenario, c)
    return (*sets.free, *sets.unfinished, *_funnel(c))


def every(
    scenario: Scenario, pursuer_speed: float, c: Certificate, named: Polynomials
) -> Iterator[Condition]:
    yield from timing(scenario, c, named)
    yield from evasion(scenario, pursuer_speed, c, named)
    yield from pursuit(scenario, pursuer_speed, c)
    yield from (following if c.gear else steering)(scenario, c, named)


def stored(c: Certificate) -> dict[str, Expression]:
    """The certificate's own polynomials, by name."""
    own = {**c.witnesses, "deadline": c.deadline, **dict(zip(CONTROL, c.control.T, strict=True))}
    return {name: Polynomial.from_chebyshev(2, values) for name, values in own.items()}


def following(scenario: Scenario, c: Certificate, named: Polynomials) -> Iterator[Condition]:
    """A leg's paths are drivable, keep off the walls, and make the deadline outrun the clock.

    The control is always saturated, so only its direction counts.
    """
    assert c.gear is not None
    frame, sets, where = c.frame, _space(scenario, c), region(scenario, c)
    u = named["ux"], named["uy"]
    yield Condition("flow", dot(frame.gradient(named["deadline"]), u), where, norm=u, slack=0)
    yield Condition("speed", dot(u, u) - 1, where)
    # A path's curvature is the part of ∇u·u across u, over |u|². Taking off any multiple of u
    # leaves that part as it is.
    swerve = tuple(dot(frame.gradient(part), u) - named["stretch"] * part for part in u)
    yield Condition("turn", dot(u, u) * (Fraction(c.gear.curvature) * frame.size), where, swerve)

    sides = _funnel(c)
    walls = [Wall(w.name, w.barrier, w.slope, (*w.where, *sides)) for w in sets.walls]
    for index, side in enumerate(sides):
        others = (*sides[:index], *sides[index + 1 :], *sets.free, *sets.unfinished)
        walls.append(Wall(f"side {index}", side, Fraction(1), others))
    for wall in walls:
        inwards = dot(frame.gradient(wall.barrier), u) * (1 / wall.slope)
        on_wall = (wall.barrier, -wall.barrier, *wall.where)
        yield Condition(wall.name, inwards, on_wall, degree=u[0].degree + 3)

    x, y = Polynomial.coordinates(2)
    for name, gate in (("entry", c.entry), ("gate", c.gate)):
        if gate:
            near = [frame.around_disc(part, gate.center, Fraction(gate.radius)) for part in u]
            along, across = dot(near, gate.heading) * gate.spread, cross(near, gate.heading)
            yield Condition(f"{name} heading", along, (1 - x * x - y * y,), (across, across * 0))


def steering(scenario: Scenario, c: Certificate, named: Polynomials) -> Iterator[Condition]:
    """The control is admissible, keeps off the walls, and makes the deadline outrun the clock."""
    frame, speed, sets = c.frame, Fraction(c.speed), _space(scenario, c)
    deadline = named["deadline"]
    steepness, rate = Polynomial.from_chebyshev(2, c.steepness), speed / frame.size
    budget, bend = margins(scenario, c), Fraction(c.bend)
    nearby_lipschitz = steepness * rate + bend * budget.nearby
    slip = (nearby_lipschitz * budget.blur + budget.base_slip) * (1 / speed)
    u, slope, swirl = (named["ux"], named["uy"]), named["slope"], named["swirl"]
    drift, matrix = frame.dynamics(scenario.evader.dynamics)
    velocity = [f * (1 / speed) + dot(row, u) for f, row in zip(drift, matrix, strict=True)]
    rising, where = frame.gradient(deadline), region(scenario, c)

    yield Condition("flow", dot(rising, velocity) - slope * slip - 1, where)
    yield Condition("slope", slope, where, norm=rising, slack=0)
    if c.floor.any():
        climb = frame.gradient(Polynomial.from_chebyshev(2, c.floor))
        gain = dot(climb, velocity) + slip * sqrt_above(dot(climb, climb).magnitude())
        yield Condition("floor", 1 - gain, where, degree=deadline.degree + 2)
    for wall in sets.walls:
        inwards = dot(frame.gradient(wall.barrier), velocity) * (1 / wall.slope) - slip
        on_wall = (wall.barrier, -wall.barrier, *wall.where, *_funnel(c))
        yield Condition(wall.name, inwards, on_wall, degree=deadline.degree + 4)

    one = Polynomial.constant(2, 1)
    if scenario.speed_norm == "box":
        for name, part in (("x+", u[0]), ("x-", -u[0]), ("y+", u[1]), ("y-", -u[1])):
            yield Condition(f"speed {name}", one - part, sets.free, slack=0)
    else:
        yield Condition("speed", one, sets.free, norm=u, slack=0)
    # The norm of [[a, b], [c, d]] is half of ‖(a + d, b − c)‖ + ‖(a − d, b + c)‖.
    (xx, xy), (yx, yy) = map(frame.gradient, u)
    yield Condition("smooth 1", swirl, sets.seen, norm=(xx + yy, xy - yx), slack=0)
    yield Condition("smooth 2", 2 * steepness - swirl, sets.seen, norm=(xx - yy, xy + yx), slack=0)
    yield Condition("steepest", Fraction(c.lipschitz) / rate - steepness, sets.seen, degree=8)
    change = frame.gradient(steepness)
    yield Condition("bend", one * (bend * frame.size / rate), sets.seen, norm=change, degree=8)


def evasion(
    scenario: Scenario, pursuer_speed: float, c: Certificate, named: Polynomials
) -> Iterator[Condition]:
    """No pursuer from the origin disc can come within capture range of e by time deadline(e).

    Along the direction n(e) the pursuer advances at most at `top`, and has further than that to go.
    """
    frame, free, deadline = c.frame, _space(scenario, c).free, named["deadline"]
    reach = velocities(scenario, pursuer_speed, c.pursuer_faces, c.sliding)
    n, length, top = (named["nx"], named["ny"]), named["length"], reach.top_speed
    radius = Fraction(c.origin.radius) + Fraction(scenario.capture_radius) + _clearance(scenario, c)
    gap = dot(n, frame.offset(c.origin.center)) - length * (radius / frame.size)
    cell = (*free, *_funnel(c))

    yield Condition(
        "capture",
        gap - deadline * (top / Fraction(c.speed)),
        cell,
        degree=deadline.degree + (2 if c.gear else 6),
        slack=0 if c.gear else 1,
    )
    if c.gear:
        free = cell
    yield Condition("direction", length, free, norm=n, slack=0)
    for index, corner in enumerate(reach.corners):
        advance = (dot(n, corner) + length * reach.radius) * (1 / top) if top else length
        yield Condition(f"advance {index}", 1 - advance, free, slack=0)


def timing(scenario: Scenario, c: Certificate, named: Polynomials) -> Iterator[Condition]:
    """The deadline is bounded, so the game ends; and where claimed, it covers the entry."""
    frame, sets, deadline = c.frame, _space(scenario, c), named["deadline"]
    rate = Fraction(c.speed) / frame.size
    # The next leg counts on this bound inside the gate too.
    where = (*sets.free, *_funnel(c)) if c.gate else region(scenario, c)
    degree = deadline.degree + (2 if c.gear else 6)
    yield Condition(
        "horizon",
        Fraction(c.horizon) * rate - deadline,
        where,
        degree=degree,
        slack=0 if c.gear else 1,
    )
    if c.opening is None:
        return
    center, radius = scenario.evader.start, start_radius(scenario, margins(scenario, c))
    if c.entry:
        center, radius = c.entry.center, Fraction(c.entry.radius)
    x, y = Polynomial.coordinates(2)
    inside = [wall.barrier for wall in outline(scenario.arena, frame, _clearance(scenario, c))]
    needs = [("start", deadline - Fraction(c.opening) * rate)]
    if c.gear:
        needs += [(f"start side {k}", side) for k, side in enumerate(_funnel(c))]
    else:
        needs += [("start floor", above) for above in _funnel(c)[1:]]
    needs += [(f"start clearance {k}", g) for k, g in enumerate((*sets.free, *inside))]
    for name, value in needs:
        yield Condition(name, frame.around_disc(value, center, radius), (1 - x * x - y * y,))


def pursuit(scenario: Scenario, pursuer_speed: float, c: Certificate) -> Iterator[Condition]:
    """A pursuer with polynomial dynamics stays within the faces that the certificate gives."""
    if exact_reach(scenario, pursuer_speed):
        return
    frame, bound = Frame.around(scenario.arena), Fraction(pursuer_speed)
    drift, (upper, lower) = frame.dynamics(scenario.pursuer.dynamics)
    box = (1 - z * z for z in Polynomial.coordinates(2))
    arena = (*(wall.barrier for wall in outline(scenario.arena, frame, Fraction(0))), *box)
    unit = 1 / Fraction(c.speed)
    for index, (normal, face) in enumerate(zip(NORMALS, c.pursuer_faces, strict=True)):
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


def start_radius(scenario: Scenario, budget: Margins) -> Fraction:
    """The disc about evader.start that the deadline must cover, for any heading and measurement."""
    evader = scenario.evader
    own = Fraction(evader.start_radius) + Fraction(evader.lookahead)
    # A leg's path begins at the measured place, and its margins hold the way to the true one.
    on_a_path = evader.robot is not None and not evader.lookahead
    return own + budget.start + (1 if on_a_path else 2) * point_noise(scenario)


def _clearance(scenario: Scenario, c: Certificate) -> Fraction:
    return Fraction(scenario.evader.lookahead) + margins(scenario, c).position


def _space(scenario: Scenario, c: Certificate) -> Space:
    finish = Fraction(scenario.evader.lookahead) + margins(scenario, c).finish
    return space(scenario, c.frame, _clearance(scenario, c), finish, c.gate)


def _funnel(c: Certificate) -> tuple[Polynomial, ...]:
    """Non-negative at the steered points that the conditions are about.

    A leg's conditions hold all over its cell, so that they are convex in its deadline.
    """
    if c.gear:
        return tuple(Polynomial.from_chebyshev(2, side) for side in c.sides)
    deadline = Polynomial.from_chebyshev(2, c.deadline)
    return (
        (deadline, deadline - Polynomial.from_chebyshev(2, c.floor))
        if c.floor.any()
        else (deadline,)
    )
