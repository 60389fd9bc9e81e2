"""All the pursuers as a search sees them, slowed in proportion."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pe_density_ros.game.geometry import Array, Disc
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import Mask, Shapes
from pe_density_ros.proof.pursuit import Pursuit
from pe_density_ros.synthesis.reachable import ReachableSet


@dataclass(frozen=True)
class Pursuers:
    scenario: Scenario
    speed: float  # the fastest's
    each: tuple[ReachableSet, ...]

    @classmethod
    def at_start(cls, scenario: Scenario, speed: float) -> Pursuers:
        speeds = scenario.pursuer_speeds(speed)
        return cls(scenario, speed, tuple(map(ReachableSet.at_start, scenario.duels, speeds)))

    def __iter__(self) -> Iterator[ReachableSet]:
        return iter(self.each)

    @property
    def pursuits(self) -> tuple[Pursuit, ...]:
        return tuple(pursuer.pursuit for pursuer in self)

    def with_speed(self, speed: float) -> Pursuers:
        scenario = self.scenario
        speeds = scenario.pursuer_speeds(speed)
        return Pursuers(
            scenario, speed, tuple(map(ReachableSet.with_speed, self, scenario.duels, speeds))
        )

    def round_walls(self, seconds: float, numbers: Sequence[int]) -> Pursuers:
        """Those pursuers get a clock that goes round walls, and runs for that long."""
        each = list(self)
        for number in numbers:
            if each[number].top_speed:
                each[number] = each[number].round_walls(
                    self.scenario.duels[number], seconds, len(numbers)
                )
        return replace(self, each=tuple(each))

    def after_look(self, number: int, seen: Disc, time: float) -> Pursuers:
        """One pursuer is known to be in a disc at a time."""
        each = list(self)
        each[number] = replace(each[number], seen=seen, seen_at=time, bounds=())
        return replace(self, each=tuple(each))

    def leads(self, points: Array, times: Array, radius: float, share: float = 1.0) -> Array:
        """By how many metres each, at a share of its speed, is short of a capture at these places
        and times. (..., 2), (...) -> (pursuers, ...).
        """
        return np.array(
            [each.gaps(points, radius).max(0) - share * each.top_speed * times for each in self]
        )

    def are_clear_of(self, cells: Shapes, radius: float) -> Mask:
        return np.logical_and.reduce([each.is_clear_of(cells, radius) for each in self])
