"""The exact check of certificates. Their conditions are rebuilt from the scenario, never read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Disc
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof import conditions, version1
from pe_density_ros.proof.certificate import Certificate, Gate
from pe_density_ros.proof.margins import exact_tracking, rounded_up
from pe_density_ros.proof.sliding import unheeded_walls
from pe_density_ros.sos.checker import proved_margin

_TRIGONOMETRY = 1e-9  # rad: far more than three arctangents in floating point can be off by


def check_certificate(
    scenario: Scenario, pursuer_speed: float, certificate: Certificate
) -> dict[str, Fraction]:
    """The proved margin of each condition. Raises ProofError at the first that is not positive.

    A certificate of version 1 can pass this and still have an `objection`.
    """
    if missing := set(conditions.witnesses(certificate)) - set(certificate.witnesses):
        raise ProofError(f"the certificate lacks the witness '{min(missing)}'")
    proved, named = {}, conditions.stored(certificate)
    for condition in conditions.every(scenario, pursuer_speed, certificate, named):
        if condition.name not in certificate.evidence:
            raise ProofError(f"there is no evidence for the condition '{condition.name}'")
        proved[condition.name] = proved_margin(condition, certificate.evidence[condition.name])
        if proved[condition.name] <= 0:
            raise ProofError(f"the condition '{condition.name}' fails the exact check")
    if certificate.opening is not None and certificate.entry is None:
        noise = 2 * Fraction(scenario.loop.pose_noise)
        start = Disc(scenario.pursuer.start, scenario.pursuer.start_radius)
        if not _holds(certificate.origin, start, noise):
            raise ProofError(
                "the certificate's origin does not hold the pursuer's start disc and its noise"
            )
    if certificate.version > 1 and (reason := objection(scenario, pursuer_speed, certificate)):
        raise ProofError(reason)
    return proved


def objection(scenario: Scenario, pursuer_speed: float, c: Certificate) -> str | None:
    """Why a certificate whose conditions hold still proves nothing, if so."""
    if unheeded_walls(scenario, pursuer_speed, c.pursuer_faces, c.sliding, c.origin, c.horizon):
        return "the proof does not allow for the pursuer sliding along a wall"
    budget, from_start = conditions.margins(scenario, c), c.entry is None
    if c.opening is not None and from_start and c.opening < budget.head_start:
        return "the deadline at the start is shorter than the pursuer's head start"
    robot = scenario.evader.robot
    if robot and not robot.reverses and not c.gear:
        start = c.frame.inside(scenario.evader.start, conditions.start_radius(scenario, budget))
        region = conditions.region(scenario, c)
        if not version1.never_reverses(scenario, c, region, None if c.opening is None else start):
            return "the control may ask this robot to reverse, or to turn for too long"
    return None


def check_joins(scenario: Scenario, certificates: Sequence[Certificate]) -> None:
    """Raise ProofError unless every leg that ends at a gate is taken up by a later one."""
    for index, leg in enumerate(certificates):
        if leg.gate is None and leg.onward is None:
            continue
        if leg.gate is None or leg.onward is None or not index < leg.onward < len(certificates):
            raise ProofError(f"no later leg goes on from the gate of leg {index}")
        onward, where = certificates[leg.onward], f"at the gate of leg {index}"
        if not (leg.gear and onward.entry and onward.opening is not None):
            raise ProofError(f"{where}, the next leg has no entry")
        if _pursuer(leg) != _pursuer(onward):
            raise ProofError(f"{where}, the next leg is for another pursuer")
        if not _holds(onward.entry, leg.gate, entry_margin(scenario, leg, onward)):
            raise ProofError(f"{where}, the robot may stop outside the next leg's entry")
        if onward.opening < Fraction(leg.horizon) + join_time(scenario, leg, onward):
            raise ProofError(f"{where}, the next leg's deadline leaves no time to stop and turn")


def entry_margin(scenario: Scenario, leg: Certificate, onward: Certificate) -> Fraction:
    """By how many metres the next leg's entry must exceed this leg's gate."""
    assert leg.gear and onward.gear
    stopping, starting = (exact_tracking(scenario, gear) for gear in (leg.gear, onward.gear))
    return rounded_up(stopping.stop_radius + starting.start)


def join_time(scenario: Scenario, leg: Certificate, onward: Certificate) -> Fraction:
    """The seconds that are lost in stopping at a leg's gate, turning and setting off again."""
    assert leg.gear and leg.gate and onward.gear and onward.entry
    stopping, starting = (exact_tracking(scenario, gear) for gear in (leg.gear, onward.gear))
    angle = _angle_between(leg.gate, onward.entry) + stopping.stop_angle
    angle += starting.aim_angle + Fraction(scenario.loop.heading_noise)
    return rounded_up(stopping.gate_time + starting.head_start(min(angle, starting.half_turn)))


def _angle_between(a: Gate, b: Gate) -> Fraction:
    """At least the angle between the controls in two gates."""
    apart = math.remainder(math.atan2(*a.heading) - math.atan2(*b.heading), math.tau)
    return Fraction(abs(apart) + math.atan(a.spread) + math.atan(b.spread) + _TRIGONOMETRY)


def _pursuer(c: Certificate) -> tuple[object, ...]:
    return c.origin, c.pursuer_faces, c.sliding


def _holds(outer: Disc, inner: Disc, margin: Fraction) -> bool:
    x, y = (Fraction(a) - Fraction(b) for a, b in zip(inner.center, outer.center, strict=True))
    spare = Fraction(outer.radius) - Fraction(inner.radius) - margin
    return spare >= 0 and x * x + y * y <= spare * spare
