"""The exact check that a robot which has reached the target can come to rest clear of the walls.

A stop on the way needs no check here, because the next leg's entry holds all of it.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from pe_density_ros.errors import ProofError
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.clearance import barriers, check_clear, middle
from pe_density_ros.proof.frame import Exact
from pe_density_ros.proof.margins import exact_tracking, rounded_up
from pe_density_ros.sos.polynomial import sqrt_above


class BrakingArea(NamedTuple):
    """The robot's centre stays within `margin` metres of the convex hull of the `corners`."""

    corners: list[Exact]
    margin: Fraction


def braking_area(scenario: Scenario, c: Certificate) -> BrakingArea | None:
    """Where a robot can go after the end of a leg. It is None unless the leg ends in the target.

    Nothing is known of the floor beyond an exit, and a point has no wheels to stop.
    """
    if c.gear is None or c.gate or scenario.target.kind == "exit":
        return None
    tracking, target = exact_tracking(scenario, c.gear), scenario.target
    overrun, margin = rounded_up(tracking.overrun), rounded_up(tracking.braking_margin)
    if c.cell is None:  # its paths may end anywhere round the target
        rim = Fraction(target.radius) - tracking.finish
        return BrakingArea([middle(target)], rim + overrun + margin)
    front = c.cell.in_world[:2]
    (ax, ay), (bx, by) = front
    ahead = (by - ay, ax - bx)  # the corners run anticlockwise
    length = sqrt_above(ahead[0] ** 2 + ahead[1] ** 2)
    step = overrun * length / (ahead[0] ** 2 + ahead[1] ** 2)
    beyond = [(x + step * ahead[0], y + step * ahead[1]) for x, y in front]
    return BrakingArea(front + beyond, margin + overrun * _slant(c, ahead))


def braking_fault(scenario: Scenario, c: Certificate) -> str | None:
    """Why a robot may touch a wall as it stops at the end of this leg, if it may."""
    if area := braking_area(scenario, c):
        try:
            check_clear(area.corners, barriers(scenario.arena), area.margin)
        except ProofError as error:
            return f"the robot has no room to come to rest in the target ({error})"
    return None


def _slant(c: Certificate, ahead: Exact) -> Fraction:
    """At least the sine of the angle between `ahead` and the control, anywhere on the front."""
    assert c.cell
    if len(c.control) > 3:
        return Fraction(1)
    level, by_y, by_x = ([Fraction(value) for value in row] for row in c.control.tolist())
    squares = []
    for _, y in c.corners[:2]:  # a control of degree 1 turns most at an end
        ux, uy = (a + b * Fraction(y) + d for a, b, d in zip(level, by_y, by_x))
        along, across = ux * ahead[0] + uy * ahead[1], ux * ahead[1] - uy * ahead[0]
        squares.append(across**2 / (along**2 + across**2) if along > 0 else Fraction(1))
    return sqrt_above(max(squares))
