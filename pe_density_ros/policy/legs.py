"""Which leg to take for a state, so that a long route costs little more than a short one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.game.geometry import Array
from pe_density_ros.policy.law import Law

Indices = NDArray[np.intp]

_AT_ONCE = 2**20  # pairs of a leg and a point


class Legs:
    """The laws of a certificate and of all the legs that it leads to, by their numbers."""

    def __init__(self, laws: Mapping[int, Law]) -> None:
        self._laws, self._numbers = laws, sorted(laws)
        self._looks = any(law.certificate.branches for law in laws.values())
        self.horizons: dict[int, float] = {}  # the latest of any last leg that each leads to
        for number in reversed(self._numbers):
            c = laws[number].certificate
            later = [self.horizons[k] for k in c.successors if k in self.horizons]
            self.horizons[number] = max(later, default=c.horizon)
        frames = [laws[number].certificate.frame for number in self._numbers]
        self._centers = np.array([complex(*frame.center) for frame in frames])[:, None]
        self._turns = np.array([complex(*frame.axes[0]) for frame in frames]).conj()[:, None]
        self._halves = np.array([frame.half for frame in frames]).T[..., None]

    def near(self, points: Array) -> Iterator[tuple[int, Indices]]:
        """Legs in order, each with the points (N, 2) that its frame holds, or is the nearest to."""
        if len(self._numbers) == 1:
            yield self._numbers[0], np.arange(len(points))
            return
        parts = np.array_split(points, 1 + len(points) * len(self._numbers) // _AT_ONCE)
        asked = np.concatenate([self._holding(part) for part in parts], 1)
        for leg in np.flatnonzero(asked.any(1)).tolist():
            yield self._numbers[leg], np.flatnonzero(asked[leg])

    def best(self, states: Array) -> Indices:
        """Of the legs that hold each state, the one with the least time to go.

        That time falls under the leg's control, and at its gate a next leg's is less still. Where
        none holds, it is the nearest, or the one after that if the evader has overshot its gate.
        """
        chosen = np.full(len(states), self._numbers[0])
        if len(self._numbers) == 1:
            return chosen
        best = np.full(len(states), -np.inf)
        for number, asked in self.near(states[:, :2]):
            law, points = self._laws[number], states[asked, :2]
            room, deadline = law.room(points), law.fields(points)[0]
            # Along a single route, a later deadline holds every pursuer that an earlier one does.
            depth = law.density(states[asked], deadline) if self._looks else room
            head = self.horizons[self._numbers[0]] - self.horizons[number]
            worth = np.where(depth >= 0, (deadline + head).clip(0), depth)
            better, taken = worth >= best[asked], np.full(len(asked), number)
            if (overshot := (room < 0) & law.past_gate(*points.T)).any():
                taken[overshot] = self.after(number, states[asked[overshot]])
            chosen[asked[better]], best[asked[better]] = taken[better], worth[better]
        return chosen

    def after(self, number: int, states: Array) -> Indices:
        """The leg that goes on from a leg's gate. At a look, the deepest for the pursuer."""
        law = self._laws[number]
        onward = [k for k in law.certificate.successors if k > number and k in self._laws]
        if len(onward) < 2 or law.margins is None:
            return np.full(len(states), (onward or [number])[0])
        watched = law.certificate.watched
        seen = states[:, 2 + 2 * watched : 4 + 2 * watched]
        depths = [self._laws[k].clocks[watched].within_bounds(seen, law.look_time) for k in onward]
        return np.array(onward)[np.argmax(depths, 0)]

    def _holding(self, points: Array) -> NDArray[np.bool_]:
        local = (points[:, 0] + 1j * points[:, 1] - self._centers) * self._turns
        outside = np.maximum(abs(local.real) - self._halves[0], abs(local.imag) - self._halves[1])
        return np.asarray(outside <= outside.min(0).clip(0))
