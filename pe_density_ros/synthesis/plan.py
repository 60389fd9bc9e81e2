"""A route as waypoints, with an estimate of what a proof can make of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from pe_density_ros.game.scenario import Scenario
from pe_density_ros.synthesis.evaders import Bearing, EvaderModel
from pe_density_ros.synthesis.free_space import Places

AMPLE = 1.25
"""The share of the pursuer's speed beyond which a route would rather be short and roomy."""

ENOUGH = 1.05
"""A share that leaves a proof room to spare."""


class Departure(NamedTuple):
    """Where a plan begins: at the start, or at the gate of a look."""

    place: complex
    time: float  # s: the least deadline on the entry; with a `bearing`, the deadline at the gate
    entry: float  # the radius
    after_look: bool = False
    bearing: Bearing | None = None  # of the leg that a robot has to stop and turn from

    @classmethod
    def at_start(cls, scenario: Scenario, model: EvaderModel) -> Departure:
        return cls(complex(*scenario.evader.start), model.head_start, model.start_radius)


@dataclass(frozen=True)
class Plan:
    """Lengths are in metres."""

    model: EvaderModel
    departure: Departure
    to_look: bool  # it ends at a gate, and not in the target
    waypoints: Places  # from the departure to the end of the last leg
    share: float  # of the pursuers' speeds that it beats
    tightest: int  # the leg on which that is least
    threatened: complex  # the place of it
    pursuer: int  # and the pursuer there
    lack: float  # of room from walls, at the worst
    narrowest: int  # the leg that has that lack

    @property
    def merit(self) -> tuple[float, float]:
        return -self.lack, self.share
