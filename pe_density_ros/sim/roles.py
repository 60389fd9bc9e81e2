"""How several pursuers split up. Each works its part out from the scenario, so none need talk."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pe_density_ros.control.itinerary import Itinerary
from pe_density_ros.control.motion import crossing_time, dot, length, room_size, start_state, unit
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import Mask

_SHARES = np.linspace(0.0, 1.0, 200)  # of a route, at which an ambush is considered
_SPACING = 1.5  # capture radii between two pursuers: too few for the evader to pass
_CLOSING = 0.5  # of its distance from capture: the farthest that a chaser aims off the evader


class Role:
    """The part of pursuer `number`, when all have these `speeds`. A lone one plays straight.

    `share` is where it stands on the line from the evader to the target.
    """

    def __init__(
        self, scenario: Scenario, number: int, speeds: Sequence[float], routes: Itinerary | None
    ) -> None:
        centres = start_state(scenario).reshape(-1, 2)
        evader, starts, target = centres[0], centres[1:], np.array(scenario.target.center)
        self._reach, self._spacing = scenario.capture_radius, _SPACING * scenario.capture_radius
        course = unit(target - evader)
        self.share = (1 + _ranks(dot(starts, course))[number]) / (1 + len(starts))
        # They line up from right to left, with the nearest one straight on its aim.
        abreast = _ranks(dot(starts, _left(course)))
        self._flank = abreast[number] - abreast[length(starts - evader).argmin()]
        self._post = abreast[number] - abreast[length(starts - target).argmin()]
        self._left = _left(course)
        self._taken = np.empty((0, 2))
        if scenario.other_pursuers:
            self._taken = self._ambushes(*_expected(scenario, routes), starts, speeds, number)

    def flank(self, evader: Array, pursuer: Array) -> Array:
        """Where a chaser aims (N, 2): to its own side of the evader, closing in as it gets near."""
        if not self._flank:
            return evader.copy()
        most = _CLOSING * np.maximum(length(evader - pursuer) - self._reach, 0.0)
        return evader + np.clip(self._flank * self._spacing, -most, most)[:, None] * self._left

    def beside(self, post: Array, facing: Array) -> Array:
        """Its place (N, 2) in a line of guards, of whom the first stands on `post`."""
        return post - self._post * self._spacing * _left(facing) if self._post else post

    def taken(self, places: Array) -> Mask:
        """Which places (..., 2) are by the ambush of a pursuer with a better chance."""
        if not len(self._taken):
            return np.zeros(places.shape[:-1], dtype=bool)
        return np.asarray((length(places[..., None, :] - self._taken) < self._spacing).any(-1))

    def _ambushes(
        self, path: Array, times: Array, starts: Array, speeds: Sequence[float], number: int
    ) -> Array:
        """The places (K, 2) that others choose before this one, if the least late goes first."""
        misses = length(path - starts[:, None]) - np.outer(speeds, times)
        places = []
        while np.isfinite(misses).any():
            chooser, place = np.unravel_index(misses.argmin(), misses.shape)
            if chooser == number:
                break
            places.append(path[place])
            misses[chooser] = misses[:, length(path - path[place]) < self._spacing] = np.inf
        return np.reshape(places, (-1, 2))


def _expected(scenario: Scenario, routes: Itinerary | None) -> tuple[Array, Array]:
    """Places (T, 2) on the policy's routes, or else on the straight way, and their times (T,)."""
    start = np.array(scenario.evader.start, dtype=float)
    if routes:
        path, times, _, _ = routes.ahead(start[None], _SHARES)
        return path[0], times[0]
    path = start + _SHARES[:, None] * (scenario.target.center - start)
    return path, length(path - start) * crossing_time(scenario) / room_size(scenario)


def _ranks(values: Array) -> list[int]:
    return list(values.argsort(kind="stable").argsort().tolist())


def _left(directions: Array) -> Array:
    return directions[..., ::-1] * (-1.0, 1.0)
