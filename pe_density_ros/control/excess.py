"""Running sums that tell when a motion has left its bounds, in metres or in radians."""

from __future__ import annotations

import math
from typing import NamedTuple


class Bounds(NamedTuple):
    """On the error of a motion between any two poses, however far apart."""

    noise: float  # the errors of the two
    delay: float  # the most that the robot does in the delay that a stamp may hide
    ramp: float  # how far it falls behind while it gets up to speed
    leeway: float  # what is put up with beyond the proof's bound

    @property
    def proof(self) -> float:
        return self.noise + self.delay

    @property
    def stop(self) -> float:
        return self.proof + self.leeway


class Excess:
    """The most by which errors have outrun their allowances, over any stretch that ends now.

    This is a two-sided cumulative sum (CUSUM) for each of a few channels, held to the proof's
    bound. What overflows cannot have happened within the assumptions, and is kept as a debt.
    """

    def __init__(self, channels: int, bounds: Bounds) -> None:
        self._limit, self._leeway = bounds.proof, bounds.leeway
        self._sums, self._debt = [0.0] * channels, 0.0

    @property
    def stops(self) -> bool:
        return not self._debt <= self._leeway

    def would_stop(self, errors: list[float], allowance: float, repaid: float) -> bool:
        most = self._limit + allowance + self._leeway + repaid - self._debt
        return not all(abs(total + error) <= most for total, error in zip(self._sums, errors))

    def add(self, errors: list[float], allowance: float, repaid: float) -> bool:
        """True if a sum has overflowed. `repaid` comes off the debt."""
        overflow, sums, limit = 0.0, self._sums, self._limit
        for index, error in enumerate(errors):
            total = sums[index] + error
            size = abs(total) - allowance
            if not size <= limit:
                overflow, size = max(size - limit, overflow), limit
            sums[index] = math.copysign(size, total) if size > 0.0 else 0.0
        if overflow or self._debt:
            self._debt = max(self._debt + overflow - repaid, 0.0)
        return overflow != 0.0

    def clear(self) -> None:
        """Begin new stretches. The debt stays."""
        self._sums = [0.0] * len(self._sums)


class Standstill:
    """The motion that has been commanded since the pose last left one spot.

    It allows for no spread, so commands that stutter, or gaps in the poses, cannot wear it down.
    """

    def __init__(self, bounds: Bounds) -> None:
        self._radius = bounds.noise
        # The commanded motion is the middle of what a prompt and a sluggish robot would do.
        self._limit = bounds.stop + bounds.noise + (bounds.delay + bounds.ramp) / 2
        self._seen = self.commanded = 0j

    @property
    def stops(self) -> bool:
        return abs(self.commanded) > self._limit

    def add(self, seen: complex, commanded: complex) -> bool:
        """True if the pose has left the spot."""
        self._seen, self.commanded = self._seen + seen, self.commanded + commanded
        if left := abs(self._seen) > self._radius:
            self.clear()
        return left

    def clear(self) -> None:
        self._seen = self.commanded = 0j
