"""A short first leg in a slow gear, for a robot that stands too near a wall for its usual margins.

The rest of the route is planned as a game of its own, which starts late and where this leg ends.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pe_density_ros.game.geometry import circle
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.tracking import Tracking
from pe_density_ros.synthesis.cells import entered, straight_legs
from pe_density_ros.synthesis.deadlines import Timetable
from pe_density_ros.synthesis.evaders import RobotModel
from pe_density_ros.synthesis.fans import fans
from pe_density_ros.synthesis.free_space import FreeSpace, convex_hulls, from_xy, to_point
from pe_density_ros.synthesis.gears import slow_gears
from pe_density_ros.synthesis.plan import Departure, Plan
from pe_density_ros.synthesis.programs import Unproved
from pe_density_ros.synthesis.pursuers import Pursuers

_WAYS, _LENGTHS = from_xy(circle(120)), 32  # of the legs that are tried
_SHORTEST = 2.5  # entry radii; the paths of a shorter leg spread so much that its deadline is later
_LONGEST = 40.0  # footprints; enough to get out of a narrow aisle
_SPARE = 1.001  # on a margin or a time, so that the exact check finds it on the right side
_ROOMY = 1.15  # times the room that the next leg needs at its entry


@dataclass(frozen=True)
class Creep:
    """`rest` is the game from the end of the leg, and `models` are the robot's for that."""

    rest: Scenario
    models: list[RobotModel]
    timetable: Timetable

    def before(self, legs: list[Certificate], pursuers: Pursuers) -> list[Certificate]:
        """The whole proof, given one for the rest. Raises Unproved if a pursuer is too near."""
        first = legs[0]
        # Legs that join must speak of the same clocks.
        each = (replace(p, grid=claim.grid) for p, claim in zip(pursuers, first.pursuits))
        if not (own := self.timetable.against(replace(pursuers, each=tuple(each)))):
            raise Unproved("")
        model = next(model for model in self.models if model.gear.gear == first.gear)
        later = [entered(first, complex(*self.rest.evader.start), model.start_radius), *legs[1:]]
        return [replace(own[0], onward=1)] + [
            replace(c, onward=c.onward and c.onward + 1, branches=tuple(k + 1 for k in c.branches))
            for c in later
        ]


def find_creep(scenario: Scenario, onward: list[Tracking], latency: float = 0.0) -> Creep | None:
    """The quickest over all slow gears, if any has room. It may begin `latency` seconds late.

    The `onward` gears are for the rest of the way, the most precise last. A point has none.
    """
    if not onward:
        return None
    space, pursuers = FreeSpace(scenario), Pursuers.at_start(scenario, scenario.fastest_pursuer)
    models = [RobotModel(scenario, gear) for gear in slow_gears(scenario)]
    for model in models:
        model.head_start += latency
    found = (_creep(scenario, model, onward, space, pursuers) for model in models)
    return min(filter(None, found), key=lambda creep: creep.timetable.horizon, default=None)


def _creep(
    scenario: Scenario,
    model: RobotModel,
    onward: list[Tracking],
    space: FreeSpace,
    pursuers: Pursuers,
) -> Creep | None:
    if (end := _way_out(scenario, model, onward[-1], space, pursuers)) is None:
        return None
    start = complex(*scenario.evader.start)
    departure = Departure.at_start(scenario, model)
    plan = Plan(model, departure, True, np.array([start, end]), 0.0, 0, end, 0, 0.0, 0)
    legs = straight_legs(scenario, plan, pursuers, (space, space))
    timetable, gate = Timetable(scenario, model, legs), legs[0].certificate.gate
    assert gate
    rest = replace(scenario, evader=replace(scenario.evader, start=to_point(end)))
    models = [RobotModel(rest, gear) for gear in onward]
    for each in models:
        each.start_radius = _SPARE * (gate.radius + model.gear.stop_radius + each.gear.start)
        turning = model.gear.join_time(each.gear, model.gear.half_turn)
        each.head_start = _SPARE * (timetable.horizon + turning)
    return Creep(rest, models, timetable)


def _way_out(
    scenario: Scenario, model: RobotModel, onward: Tracking, space: FreeSpace, pursuers: Pursuers
) -> complex | None:
    """The end of the shortest leg that fits, and that leaves room to go on in the next gear."""
    start, entry = complex(*scenario.evader.start), _SPARE * model.start_radius
    if scenario.arena.clearance(scenario.evader.start) <= entry + model.margin:
        return None
    assert scenario.evader.robot
    gate = float(model.end_width(np.zeros(())))
    needed = _ROOMY * (gate + model.gear.stop_radius + onward.start + onward.position)
    shortest = _SHORTEST * entry
    lengths = np.geomspace(
        shortest, shortest + _LONGEST * scenario.evader.robot.footprint, _LENGTHS
    )
    ways = _WAYS  # those that are not yet blocked
    for length in lengths:
        starts = np.full(len(ways), start)
        ways = ways[
            space.room_along(starts, start + length * ways, 2 * model.margin) > model.margin
        ]
        ends = start + length * ways
        at_end = space.room_at(ends, 2 * needed)
        ends, at_end = ends[at_end > needed], at_end[at_end > needed]
        if not len(ends):
            continue
        legs = fans(scenario, model, np.array(start), ends, np.array(entry), last=False)
        cells = convex_hulls(legs.hull)
        room, crosses = space.room(cells, 2 * model.margin)
        fits = (room > _SPARE * model.margin) & ~crosses
        fits &= pursuers.are_clear_of(cells, scenario.capture_radius + model.margin)
        if fits.any():
            return complex(ends[(fits * at_end).argmax()])
    return None
