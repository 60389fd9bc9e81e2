"""Which legs of a route to ask about a place, so that a long route costs little more."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.game.geometry import Array
from pe_density_ros.policy.law import Law

Indices = NDArray[np.intp]

_AT_ONCE = 2**20  # pairs of a leg and a point


class Legs:
    """The laws of one route, by their certificates' numbers."""

    def __init__(self, laws: Mapping[int, Law]) -> None:
        self._laws, self._numbers = laws, list(laws)
        self._onward = dict(zip(self._numbers, self._numbers[1:]))
        frames = [law.certificate.frame for law in laws.values()]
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

    def latest(self, points: Array) -> Indices:
        """For each point, the leg with the latest deadline of those that hold it; else the nearest,
        or the one after that if the point has overshot its gate.

        Under that leg's control the deadline grows, and at its gate the next leg's is later still.
        """
        chosen = np.full(len(points), self._numbers[0])
        if len(self._numbers) == 1:
            return chosen
        best = np.full(len(points), -np.inf)
        for number, asked in self.near(points):
            law = self._laws[number]
            room, deadline = law.room(points[asked]), law.fields(points[asked])[0]
            worth = np.where(room >= 0, deadline.clip(0), room)
            better = worth >= best[asked]
            overshot = (room < 0) & law.past_gate(*points[asked].T)
            taken = np.where(overshot, self._onward.get(number, number), number)
            chosen[asked[better]], best[asked[better]] = taken[better], worth[better]
        return chosen

    def _holding(self, points: Array) -> NDArray[np.bool_]:
        local = (points[:, 0] + 1j * points[:, 1] - self._centers) * self._turns
        outside = np.maximum(abs(local.real) - self._halves[0], abs(local.imag) - self._halves[1])
        return np.asarray(outside <= outside.min(0).clip(0))
