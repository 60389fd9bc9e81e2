"""The conditions of the paper's section V-C. The solver and the checker both read them here.

The variables are ex, ey, px, py in arena radii from the arena's centre, and speeds are in units of
the evader's. V does not depend on the pursuer, so the Farkas equality is yᵀN = −∇ₚρ̄. It is solved
for y: along each axis the two multipliers are (sum ∓ ∂ρ̄)/2, and only their sum is unknown.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction

from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Disc, Point
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sos.condition import Condition, Expression
from pe_density_ros.sos.polynomial import Polynomial

LAW = ("rho", "psi_x", "psi_y")
PURSUER_WALL = "pursuer wall"
_EVADER, _PURSUER = 0, 2  # each player's first variable
_LEAST_START = Fraction(1, 100)  # arena radii: the paper's start set is open, so it is no point


def arena_disc(scenario: Scenario) -> Disc:
    """The arena. Raises InputError for a game that the printed program cannot state."""
    arena = scenario.arena
    beyond = {
        "arena.map": arena.map is not None,
        "arena.vertices": arena.disc is None and arena.map is None,
        "arena.polygons or arena.rectangles": bool(arena.polygons),
        "several pursuers": bool(scenario.other_pursuers),
        "arena.obstacles": bool(arena.obstacles),
    }
    for name, player in (("evader", scenario.evader), ("pursuer", scenario.pursuer)):
        beyond[f"{name}.drift"] = any(player.dynamics.drift)
        beyond[f"{name}.input_matrix"] = not player.dynamics.has_unit_gain
    if keys := [key for key, used in beyond.items() if used]:
        raise InputError(
            f"the paper's method cannot state {' or '.join(keys)}: it is for two single "
            "integrators in an empty disc. Use the default method for this game."
        )
    assert arena.disc
    return arena.disc


def multipliers(scenario: Scenario) -> tuple[str, ...]:
    """The names of the Farkas unknowns: a sum for each axis of a box, or one for a disc."""
    return ("y_x", "y_y") if scenario.speed_norm == "box" else ("y",)


def conditions(
    scenario: Scenario, alpha: float, named: Mapping[str, Expression]
) -> Iterator[Condition]:
    """Each printed condition, for `LAW` and the `multipliers` given by name.

    For a robot, every radius of the evader's moves by the look-ahead.
    """
    arena, evader, pursuer = arena_disc(scenario), scenario.evader, scenario.pursuer
    unit, ahead, target = Fraction(arena.radius), Fraction(evader.lookahead), scenario.target
    z = Polynomial.coordinates(4)

    def squared_distance(first: int, point: Point) -> Polynomial:
        x, y = ((Fraction(a) - Fraction(b)) / unit for a, b in zip(point, arena.center))
        return (z[first] - x) ** 2 + (z[first + 1] - y) ** 2

    def within(first: int, point: Point, radius: Fraction) -> Polynomial:
        return (radius / unit) ** 2 - squared_distance(first, point)

    def apart(radius: Fraction) -> Polynomial:
        return (z[0] - z[2]) ** 2 + (z[1] - z[3]) ** 2 - (radius / unit) ** 2

    def start(first: int, point: Point, radius: Fraction) -> Polynomial:
        return within(first, point, max(radius, _LEAST_START * unit))

    catch = Fraction(scenario.capture_radius) + ahead
    evader_in = within(_EVADER, arena.center, unit - ahead)
    pursuer_in = within(_PURSUER, arena.center, unit)
    off_target = -within(_EVADER, target.center, Fraction(target.radius) - ahead)
    unfinished = () if target.kind == "exit" else (off_target,)
    in_play = (evader_in, pursuer_in, *unfinished)
    rho, *psi = (named[name] for name in LAW)

    starts = (
        start(_EVADER, evader.start, Fraction(evader.start_radius) + ahead),
        start(_PURSUER, pursuer.start, Fraction(pursuer.start_radius)),
    )
    yield Condition("start", rho, starts)
    yield Condition("evader wall", -rho, (evader_in, -evader_in, off_target, pursuer_in))
    yield Condition(PURSUER_WALL, -rho, (pursuer_in, -pursuer_in, evader_in))
    yield Condition("capture", -rho, (-apart(catch), evader_in, pursuer_in))

    y, slopes = [named[name] for name in multipliers(scenario)], (rho.diff(2), rho.diff(3))
    free = (*in_play, apart(catch))
    if scenario.speed_norm == "box":
        for axis, total, slope, part in zip("xy", y, slopes, psi):
            for sign, side in ((1, "+"), (-1, "-")):
                yield Condition(f"multiplier {axis}{side}", total - slope * sign, in_play, slack=0)
                yield Condition(f"input {axis}{side}", rho - part * sign, free)
    else:
        yield Condition("multiplier", y[0], in_play, norm=slopes, slack=0)
        yield Condition("input", rho, free, norm=tuple(psi))

    v = squared_distance(_EVADER, target.center)
    ratio = Fraction(pursuer.max_speed) / Fraction(evader.max_speed)
    spreading = psi[0].diff(0) + psi[1].diff(1) - sum(y) * ratio
    nearing = -(psi[0] * v.diff(0) + psi[1] * v.diff(1))
    yield Condition("divergence", spreading * v * (1 / Fraction(alpha)) + nearing, in_play)
