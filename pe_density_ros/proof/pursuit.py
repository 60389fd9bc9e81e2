"""What a leg says of one pursuer: the clocks that bound where it can be by a deadline."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from pe_density_ros.game.geometry import Disc
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.clock import Grid
from pe_density_ros.proof.reach import Reach
from pe_density_ros.proof.sliding import velocities


class Bound(NamedTuple):
    """By the deadline R, n·(p − the origin's centre) ≤ level + R × the pursuer's speed along n.

    It is what a look has shown. n = (x, y) is at most 1 long, and the level is in metres.
    """

    x: float
    y: float
    level: float


@dataclass(frozen=True)
class Pursuit:
    """The pursuer is within the deadline by every clock: the straight one from `origin`, the one
    on `grid` that goes round walls, and each of the `bounds`. One of them rules out a capture.
    """

    origin: Disc
    faces: tuple[float, ...] = ()  # see `reach.reach`
    sliding: tuple[int, ...] = ()  # the walls along which it is allowed for sliding
    grid: Grid | None = None
    bounds: tuple[Bound, ...] = ()
    # Which clock that is, if not the straight one. The legs of one route may differ in this.
    round_walls: bool = field(default=False, compare=False)
    by_bound: int | None = field(default=None, compare=False)

    @property
    def by_straight_clock(self) -> bool:
        return not self.round_walls and self.by_bound is None


@dataclass(frozen=True)
class Chase:
    """One pursuer at the speed that is being proved, and a leg's claims about it."""

    number: int  # in order of name
    alone: Scenario  # the game with no other pursuer
    speed: float
    pursuit: Pursuit

    @property
    def reach(self) -> Reach:
        return velocities(self.alone, self.speed, self.pursuit.faces, self.pursuit.sliding)

    def named(self, name: str) -> str:
        """The name of this pursuer's own copy of a condition or a witness."""
        return own_name(name, self.number)

    def speed_along(self, x: Fraction | float, y: Fraction | float) -> Fraction:
        """At least the rate at which (x, y)·p can grow, for a vector that is at most 1 long.

        A wall can turn a pursuer with dynamics any way, but makes it no faster.
        """
        plain = self.alone.pursuer.dynamics.is_integrator
        return (
            self.reach.exact_support((Fraction(x), Fraction(y))) if plain else self.reach.top_speed
        )


def own_name(name: str, number: int) -> str:
    return f"{name}, pursuer {number + 1}" if number else name


def chases(scenario: Scenario, fastest: float, pursuits: tuple[Pursuit, ...]) -> list[Chase]:
    """With every pursuer slowed in proportion, so that the fastest has this speed."""
    each = zip(scenario.duels, scenario.pursuer_speeds(fastest), pursuits, strict=True)
    return [Chase(number, *parts) for number, parts in enumerate(each)]
