"""The conditions of the paper's section V-C. The solver and the checker both read them here.

The variables are ex, ey, px, py in the coordinates of `room.frame_of`. Lengths are in sizes of that
frame, and speeds in units of the evader's. The divergence is that of the paper's Theorem 2, with
each player's drift f and input matrix g.

V does not depend on the pursuer, so the Farkas equality is yᵀN = −s, where sⱼ is ∇ₚ·(ρ̄ gⱼ) for
column j of the pursuer's g. It is solved for y: along each axis the two multipliers are
(sum ∓ sⱼ)/2, and only their sum is unknown.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Disc, Point
from pe_density_ros.game.scenario import Player, Scenario
from pe_density_ros.paper import room
from pe_density_ros.paper.limits import check_game
from pe_density_ros.proof.frame import dot
from pe_density_ros.sos.condition import Condition, Expression
from pe_density_ros.sos.polynomial import Polynomial

LAW = ("rho", "psi_x", "psi_y")
PURSUER_WALL = "pursuer wall"
_LEAST_START = Fraction(1, 100)  # sizes: the paper's start set is open, so it is no point


class _Variables:
    """One player's two of the four variables, of which `first` is the number of its x."""

    def __init__(self, scenario: Scenario, player: Player, first: int) -> None:
        self._frame, self._first = room.frame_of(scenario.arena), first
        drift, matrix = self._frame.dynamics(player.dynamics)
        per_speed = 1 / Fraction(scenario.evader.max_speed)
        self.place = [self.lifted(part) for part in self._frame.offset(self._frame.center)]
        self.drift = [self.lifted(part) * per_speed for part in drift]
        self.input_matrix = [[self.lifted(part) for part in row] for row in matrix]

    def lifted(self, plane: Polynomial) -> Polynomial:
        """A polynomial of this player's two variables, as one of all four."""
        shape = [1] * 4
        shape[self._first : self._first + 2] = plane.numerators.shape
        return Polynomial(plane.numerators.reshape(shape), plane.denominator)

    def within(self, point: Point, radius: Fraction) -> Polynomial:
        return self.lifted(self._frame.inside(point, radius))

    def partial(self, value: Expression, axis: int) -> Expression:
        stretch = self._frame.size / Fraction(self._frame.half[axis])
        return value.diff(self._first + axis) * stretch

    def divergence(self, field: Sequence[Expression]) -> Expression:
        return self.partial(field[0], 0) + self.partial(field[1], 1)


def arena_disc(scenario: Scenario) -> Disc:
    """The round arena of a game that the program can state. Raises InputError for any other."""
    check_game(scenario)
    if scenario.arena.disc is None:
        raise InputError("the arena is not a disc: it has arena.vertices")
    return scenario.arena.disc


def multipliers(scenario: Scenario) -> tuple[str, ...]:
    """The names of the Farkas unknowns: a sum for each axis of a box, or one for a disc."""
    return ("y_x", "y_y") if scenario.speed_norm == "box" else ("y",)


def conditions(
    scenario: Scenario, alpha: float, named: Mapping[str, Expression]
) -> Iterator[Condition]:
    """Each printed condition, for `LAW` and the `multipliers` given by name.

    For a robot, every radius of the evader's moves by the look-ahead. Raises InputError for a game
    that the program cannot state.
    """
    check_game(scenario)
    arena, target, ahead = scenario.arena, scenario.target, Fraction(scenario.evader.offset)
    e, p = _Variables(scenario, scenario.evader, 0), _Variables(scenario, scenario.pursuer, 2)
    size = room.frame_of(arena).size

    def start(own: _Variables, player: Player, pad: Fraction) -> Polynomial:
        radius = Fraction(player.start_radius) + pad
        return own.within(player.start, max(radius, _LEAST_START * size))

    gap = [a - b for a, b in zip(e.place, p.place)]
    apart = dot(gap, gap) - ((Fraction(scenario.capture_radius) + ahead) / size) ** 2
    evader_in = tuple(map(e.lifted, room.walls(arena, ahead)))
    pursuer_in = tuple(map(p.lifted, room.walls(arena, Fraction(0))))
    obstacles = [e.within(disc.center, Fraction(disc.radius) + ahead) for disc in arena.obstacles]
    off_target = -e.within(target.center, Fraction(target.radius) - ahead)
    unfinished = () if target.kind == "exit" else (off_target,)
    in_play = (*evader_in, *pursuer_in, *unfinished, *(-inside for inside in obstacles))
    rho, *psi = (named[name] for name in LAW)

    starts = start(e, scenario.evader, ahead), start(p, scenario.pursuer, Fraction(0))
    yield Condition("start", rho, starts)
    for name, wall in _numbered("evader wall", evader_in):
        yield Condition(name, -rho, (*evader_in, -wall, off_target, *pursuer_in))
    for name, wall in _numbered(PURSUER_WALL, pursuer_in):
        yield Condition(name, -rho, (*pursuer_in, -wall, *evader_in))
    for name, inside in _numbered("obstacle", obstacles):
        yield Condition(name, -rho, (inside, *evader_in, *pursuer_in, *unfinished))
    yield Condition("capture", -rho, (-apart, *evader_in, *pursuer_in))

    y, free = [named[name] for name in multipliers(scenario)], (*in_play, apart)
    slopes = tuple(p.divergence([rho * g for g in column]) for column in zip(*p.input_matrix))
    if scenario.speed_norm == "box":
        for axis, total, slope, part in zip("xy", y, slopes, psi):
            for sign, side in ((1, "+"), (-1, "-")):
                yield Condition(f"multiplier {axis}{side}", total - slope * sign, in_play, slack=0)
                yield Condition(f"input {axis}{side}", rho - part * sign, free)
    else:
        yield Condition("multiplier", y[0], in_play, norm=slopes, slack=0)
        yield Condition("input", rho, free, norm=tuple(psi))

    v = -e.within(target.center, Fraction(0))
    ratio = Fraction(scenario.pursuer.max_speed) / Fraction(scenario.evader.max_speed)
    flux = [rho * f + dot(psi, row) for f, row in zip(e.drift, e.input_matrix)]
    spreading = e.divergence(flux) + p.divergence([rho * f for f in p.drift]) - sum(y) * ratio
    nearing = -dot(flux, [e.partial(v, 0), e.partial(v, 1)])
    yield Condition("divergence", spreading * v * (1 / Fraction(alpha)) + nearing, in_play)


def _numbered(name: str, sets: Sequence[Polynomial]) -> list[tuple[str, Polynomial]]:
    """Each set with its condition's name, which has a number if there are several."""
    return [(f"{name} {k}" if len(sets) > 1 else name, each) for k, each in enumerate(sets, 1)]
