"""The exact check of certificates. Their conditions are rebuilt from the scenario, never read."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Disc
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof import conditions, version1
from pe_density_ros.proof.cell import Cell
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.clearance import barriers, check_clear, holds, middle, within
from pe_density_ros.proof.clock import clock_of
from pe_density_ros.proof.looks import side
from pe_density_ros.proof.pursuit import Chase, chases
from pe_density_ros.proof.sliding import unheeded_walls
from pe_density_ros.sos.checker import proved_margin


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
        if condition.needs_evidence and condition.name not in certificate.evidence:
            raise ProofError(f"there is no evidence for the condition '{condition.name}'")
        proved[condition.name] = proved_margin(
            condition, certificate.evidence.get(condition.name, ())
        )
        if proved[condition.name] <= 0:
            raise ProofError(f"the condition '{condition.name}' fails the exact check")
    if certificate.cell:
        _check_cell(scenario, certificate, certificate.cell)
    for chase in chases(scenario, pursuer_speed, certificate.pursuits):
        if not chase.pursuit.by_straight_clock:
            lead = lead_round_walls if chase.pursuit.round_walls else _lead_by_bound
            proved[name := chase.named("capture")] = lead(scenario, chase, certificate)
            if proved[name] <= 0:
                raise ProofError(f"the condition '{name}' fails the exact check")
        if certificate.opening is not None and certificate.entry is None:
            _check_origin(chase)
    if certificate.version > 1 and (reason := objection(scenario, pursuer_speed, certificate)):
        raise ProofError(reason)
    return proved


def _check_origin(chase: Chase) -> None:
    pursuer, noise = chase.alone.pursuer, 2 * Fraction(chase.alone.loop.pose_noise)
    if not holds(chase.pursuit.origin, Disc(pursuer.start, pursuer.start_radius), noise):
        raise ProofError(
            "the certificate's origin does not hold the pursuer's start disc and its noise"
        )
    if chase.pursuit.bounds:
        raise ProofError("the first leg bounds a pursuer that it has not looked at")


def _check_cell(scenario: Scenario, c: Certificate, cell: Cell) -> None:
    """It is clear of the walls, and its front lies where the leg is to end."""
    arena, target, allowed = scenario.arena, scenario.target, conditions.margins(scenario, c)
    corners, leaves = cell.in_world, c.gate is None and target.kind == "exit"
    check_clear(corners, barriers(arena, target if leaves else None), allowed.position)
    if leaves:
        check_clear(corners[:2], barriers(arena)[:1], allowed.finish)
    # No wall is near those places, so rounding cannot put them on the wrong side of one.
    front = np.array(corners[0], dtype=float)
    if (arena.wall_clearance(front) < 0) != leaves:
        raise ProofError("a leg ends on the wrong side of the arena's wall")
    if any(walls.is_solid(front) for walls, _ in arena.inner_walls):
        raise ProofError("a leg lies inside an obstacle, or in cells that are not free")
    if c.gate is None:
        if not all(within(target, corner, allowed.finish) for corner in corners[:2]):
            raise ProofError("the last leg does not end inside the target")
        return
    # A point takes up the next leg when it is measured to be within `nearby` of the front.
    if not all(within(c.gate, corner) for corner in cell.last_stretch(2 * allowed.nearby)):
        raise ProofError("a leg does not end inside its gate")


def lead_round_walls(scenario: Scenario, chase: Chase, c: Certificate) -> Fraction:
    """The metres that a pursuer, going round the walls, is short of any capture by the deadline."""
    origin, grid = chase.pursuit.origin, chase.pursuit.grid
    if grid is None or c.cell is None:
        raise ProofError("a clock that goes round walls needs a grid and a straight leg")
    clock = clock_of(scenario.arena, chase.alone.pursuer.footprint, origin, grid)
    run, corners = c.deadline_plane.times(chase.reach.top_speed), c.cell.in_world
    sides = [c.frame.plane(plane) for plane in c.cell.planes]
    lead = clock.lead(
        sides, np.array(corners, dtype=float), run, conditions.capture_range(scenario, c)
    )
    return min(lead, clock.reach - clock.slack - max(map(run.at, corners)))


def _lead_by_bound(scenario: Scenario, chase: Chase, c: Certificate) -> Fraction:
    """The same for a pursuer within a bound. It is linear, and so least at a corner of the cell."""
    pursuit, number = chase.pursuit, chase.pursuit.by_bound
    if number is None or not 0 <= number < len(pursuit.bounds) or c.cell is None:
        raise ProofError("a leg names a bound that it does not have, or is not straight")
    (x, y), deadline = middle(pursuit.origin), c.deadline_plane
    beyond = (
        -side(chase, pursuit.bounds[number], deadline.at(at), Fraction(0)).at(
            (at[0] - x, at[1] - y)
        )
        for at in c.cell.in_world
    )
    return min(beyond) - conditions.capture_range(scenario, c)


def objection(scenario: Scenario, pursuer_speed: float, c: Certificate) -> str | None:
    """Why a certificate whose conditions hold still proves nothing, if so."""
    for chase in chases(scenario, pursuer_speed, c.pursuits):
        own = chase.pursuit
        if unheeded_walls(chase.alone, chase.speed, own.faces, own.sliding, own.origin, c.horizon):
            return "the proof does not allow for the pursuer sliding along a wall"
    allowed, from_start = conditions.margins(scenario, c), c.entry is None
    if c.opening is not None and from_start and c.opening < allowed.head_start:
        return "the deadline at the start is shorter than the pursuer's head start"
    robot = scenario.evader.robot
    if robot and not robot.reverses and not c.gear:
        start = c.frame.inside(scenario.evader.start, conditions.start_radius(scenario, allowed))
        region = conditions.region(scenario, c)
        if not version1.never_reverses(scenario, c, region, None if c.opening is None else start):
            return "the control may ask this robot to reverse, or to turn for too long"
    return None
