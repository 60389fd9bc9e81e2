"""The exact check that each leg which ends at a gate is taken up by a later one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Disc
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.certificate import Certificate, Gate
from pe_density_ros.proof.clearance import holds, middle
from pe_density_ros.proof.frame import Plane
from pe_density_ros.proof.looks import check_cover, look_time
from pe_density_ros.proof.margins import exact_tracking, rounded_up
from pe_density_ros.proof.pursuit import chases

_TRIGONOMETRY = 1e-9  # rad: far more than three arctangents in floating point can be off by


def check_joins(
    scenario: Scenario, pursuer_speed: float, certificates: Sequence[Certificate]
) -> None:
    """Raise ProofError unless every leg that ends at a gate is taken up by a later one."""
    for index, leg in enumerate(certificates):
        if leg.gate is None and not leg.successors:
            continue
        later = [certificates[k] for k in leg.successors if index < k < len(certificates)]
        if leg.gate is None or not len(later) == len(leg.successors) == (len(leg.branches) or 1):
            raise ProofError(f"no later leg goes on from the gate of leg {index}")
        try:
            for onward in later:
                _check_join(scenario, leg, onward)
            if leg.branches:
                chase = chases(scenario, pursuer_speed, leg.pursuits)[leg.watched]
                bounds = (onward.pursuits[leg.watched].bounds for onward in later)
                check_cover(chase, look_time(scenario, leg), bounds)
        except ProofError as error:
            raise ProofError(f"at the gate of leg {index}, {error}") from None


def _check_join(scenario: Scenario, leg: Certificate, onward: Certificate) -> None:
    assert leg.gate
    if not (onward.entry and onward.opening is not None):
        raise ProofError("the next leg has no entry")
    known = list(leg.pursuits)
    if leg.branches:
        known[leg.watched] = replace(known[leg.watched], bounds=onward.pursuits[leg.watched].bounds)
    if tuple(known) != onward.pursuits:
        raise ProofError("the next leg is for another pursuer")
    if leg.gear and onward.gear:
        if not holds(onward.entry, leg.gate, entry_margin(scenario, leg, onward)):
            raise ProofError("the robot may stop outside the next leg's entry")
        if onward.opening < Fraction(leg.horizon) + join_time(scenario, leg, onward):
            raise ProofError("the next leg's deadline leaves no time to stop and turn")
    elif leg.gear or onward.gear or not (leg.corners and onward.corners):
        raise ProofError("the two legs are not of one kind")
    elif leg.speed != onward.speed:
        raise ProofError("the next leg is for another speed")
    elif not holds(onward.entry, leg.gate, Fraction(0)):
        raise ProofError("the point may turn outside the next leg's entry")
    elif not _is_later(onward.deadline_plane, leg.deadline_plane, leg.gate):
        raise ProofError("the next leg's deadline is the earlier")
    elif leg.branches and onward.opening < Fraction(leg.horizon) + Fraction(scenario.loop.delay):
        raise ProofError("a branch's deadline leaves no time for the look to take effect")


def _is_later(after: Plane, before: Plane, disc: Disc) -> bool:
    gain = Plane(*(a - b for a, b in zip(after, before)))
    least = gain.at(middle(disc))
    return least > 0 and least**2 > (gain.by_x**2 + gain.by_y**2) * Fraction(disc.radius) ** 2


def entry_margin(scenario: Scenario, leg: Certificate, onward: Certificate) -> Fraction:
    """By how many metres the next leg's entry must exceed this leg's gate."""
    assert leg.gear and onward.gear
    stopping, starting = (exact_tracking(scenario, gear) for gear in (leg.gear, onward.gear))
    return rounded_up(stopping.stop_radius + starting.start)


def join_time(scenario: Scenario, leg: Certificate, onward: Certificate) -> Fraction:
    """The seconds that are lost in stopping at a leg's gate, turning and setting off again."""
    assert leg.gear and leg.gate and onward.gear and onward.entry
    stopping, starting = (exact_tracking(scenario, gear) for gear in (leg.gear, onward.gear))
    return rounded_up(stopping.join_time(starting, _angle_between(leg.gate, onward.entry)))


def _angle_between(a: Gate, b: Gate) -> Fraction:
    """At least the angle between the controls in two gates."""
    apart = math.remainder(math.atan2(*a.heading) - math.atan2(*b.heading), math.tau)
    return Fraction(abs(apart) + math.atan(a.spread) + math.atan(b.spread) + _TRIGONOMETRY)
