"""The record of one game."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pe_density_ros.game.geometry import Array


@dataclass(frozen=True, eq=False)
class Run:
    """True centres (T, 2) at `times` (T,). Clearance is their distance less the capture radius.

    With several pursuers, `pursuer` is the first in order of name, and the nearest one counts.
    `pursuer_name` is that of their strategy.
    """

    times: Array
    evader: Array
    pursuer: Array
    outcome: str
    least_clearance: float
    pursuer_name: str = ""
    covered: bool = True  # the proof covered every command
    other_pursuers: tuple[Array, ...] = ()

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0]) if len(self.times) else 0.0

    @property
    def pursuers(self) -> Array:
        """(P, T, 2)"""
        return np.array([self.pursuer, *self.other_pursuers])

    @property
    def distances(self) -> Array:
        """(T,) to the nearest pursuer."""
        return np.asarray(self._apart.min(0))

    @property
    def closest_pursuer(self) -> int:
        """The number of the one that came closest."""
        return int(self._apart.min(1).argmin())

    @property
    def _apart(self) -> Array:
        return np.asarray(np.hypot(*(self.evader - self.pursuers).T).T)

    @classmethod
    def of(
        cls,
        times: Array,
        states: Array,
        outcome: str,
        least_clearance: float,
        pursuer_name: str = "",
        covered: bool = True,
    ) -> Run:
        """From rows of ex, ey, and then px, py of each pursuer."""
        evader, first, *others = np.hsplit(states, states.shape[1] // 2)
        return cls(
            times, evader, first, outcome, least_clearance, pursuer_name, covered, tuple(others)
        )


class Recorder:
    """Keeps at most `limit` evenly spaced rows, and the last, however many it is given."""

    def __init__(self, limit: int = 4000) -> None:
        self._limit = limit
        self._rows: list[Array] = []
        self._last: list[Array] = []
        self._seen, self._stride = 0, 1

    def add(self, row: Array) -> None:
        self._last = [row] if self._seen % self._stride else []
        if not self._last:
            self._rows.append(row)
        self._seen += 1
        if len(self._rows) > self._limit and len(self._rows) % 2:
            self._rows, self._stride = self._rows[::2], 2 * self._stride

    def rows(self) -> Array:
        return np.array(self._rows + self._last)
