"""The discrete choices of a search: the frame, and the side on which to pass the pursuer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pe_density_ros.errors import ProofError
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.space import whole
from pe_density_ros.synthesis.planner import LATEST, Mask, Planner
from pe_density_ros.synthesis.sketch import Sketch, funnel, leeway, rising_floor
from pe_density_ros.synthesis.stage import USUAL_STEEPNESS, Stage
from pe_density_ros.synthesis.threat import Threat

_AMPLE = 1.25  # a reach that needs no refining


@dataclass(frozen=True, eq=False)
class Way:
    """Routes from the start disc that do not cross `cut`. Shares are of the pursuer's speed."""

    planner: Planner
    cut: Mask

    @property
    def stage(self) -> Stage:
        return self.planner.stage

    def threat(self, share: float) -> Threat:
        scenario = self.stage.scenario
        return Threat.at_start(scenario, share * scenario.pursuer.max_speed)

    @cached_property
    def reach(self) -> float:
        """The share, up to 2, at which the planner's best route just wins."""
        evader, pursuer = self.stage.scenario.evader, self.stage.scenario.pursuer
        finest = 0.01 * evader.max_speed / max(evader.max_speed, pursuer.max_speed)
        share, step = 0.0, 1.0
        while step > (finest if share < _AMPLE else 0.1):
            limit = self.planner.limit(self.threat(share + step), self.cut)
            share += step * (leeway(self.planner, limit, *self._start) > 0)
            step /= 2
        return share

    def merit(self) -> tuple[float, float]:
        """Greater for a better way. Of two that are both ample, the shorter is better."""
        open_road = np.where(self.cut, -LATEST, LATEST)
        return min(self.reach, _AMPLE), leeway(self.planner, open_road, *self._start)

    def route(self) -> Array:
        """World points along the way that beats the fastest pursuer, from start to target."""
        threat, start = self.threat(0.9 * min(self.reach, _AMPLE)), self._start[0][-1]
        deadline = self.planner.deadline(self.planner.limit(threat, self.cut))
        return self.stage.frame.to_world(self.planner.route(deadline, start))

    def sketch(self, share: float, narrow: bool) -> Sketch:
        """A first guess. A `narrow` one gives up some of the region to be easier to prove."""
        threat = self.threat(min(share, 0.97 * self.reach))
        sketch = funnel(self.planner, threat, self.cut, *self._start)
        return replace(sketch, floor=rising_floor(self.stage)) if narrow else sketch

    @cached_property
    def _start(self) -> tuple[Array, float]:
        disc, least = self.stage.start(USUAL_STEEPNESS)
        return self.stage.around(disc), least


def find_ways(scenario: Scenario, poll: Callable[[], None]) -> list[Way]:
    """Both sides of the pursuer, the better first, in the smallest frame that does as well.

    Raises ProofError if the robot, its loop or its start leave no room for any proof.
    """
    best: list[Way] = []
    for frame in _frames(scenario):
        poll()
        stage = Stage(scenario, frame)
        _require_room(stage)
        planner = Planner(stage)
        cuts = planner.cuts(scenario.pursuer.start, scenario.evader.start)
        ways = sorted((Way(planner, cut) for cut in cuts), key=Way.merit, reverse=True)
        if not best or ways[0].reach > best[0].reach + 0.02 or not best[0].reach:
            best = ways
        if best[0].reach >= _AMPLE:
            break
    return best


def _require_room(stage: Stage) -> None:
    scenario, disc = stage.scenario, stage.start(USUAL_STEEPNESS)[0]
    needed = disc.radius + stage.clearance
    if (room := float(scenario.arena.clearance(disc.center))) <= needed:
        raise ProofError(
            f"evader.start is {room:.3g} m from a wall or an obstacle, and needs more than "
            f"{needed:.3g} m with evader.start_radius and the margins"
        )


def _frames(scenario: Scenario) -> Iterator[Frame]:
    """A window on the action, if that is much smaller than the arena; then the whole arena.

    A polynomial resolves finer detail over a smaller frame.
    """
    everything, evader = whole(scenario), scenario.evader
    ends = np.array([evader.start, scenario.target.center])
    pad = 0.6 * np.hypot(*(ends[0] - ends[1])) + scenario.capture_radius
    pad += evader.start_radius + scenario.target.radius
    low = np.maximum(ends.min(0) - pad, np.subtract(everything.center, everything.half))
    high = np.minimum(ends.max(0) + pad, np.add(everything.center, everything.half))
    if (low < high).all() and (high - low).prod() < 2 * np.prod(everything.half):
        yield Frame.between(low, high)
    yield everything
