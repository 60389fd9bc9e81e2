"""Progress, cancellation, and the limits on one search's time and work.

*Work* is counted from the sizes of the steps that are taken, in units of about a second on a
desktop processor. So a limit on it gives the same policy on a slow or busy machine.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pe_density_ros.moved import formerly

DEFAULT_WORK = 20.0
"""Unless a time budget is given: about as long as a user will wait to hear of no proof."""


class Stopped(Exception):
    """The search was cancelled or ran out of time."""


class _Spent(Exception):
    """A step has used up its share of the work."""


class Budget:
    """`cut_short` tells whether something was left untried, to keep within the limit on work."""

    @formerly(budget="seconds")
    def __init__(
        self,
        seconds: float,
        progress: Callable[[float, str], None] | None = None,
        cancel: Callable[[], bool] | None = None,
        work: float = math.inf,
    ) -> None:
        self.seconds, self._progress, self._cancel = seconds, progress, cancel
        self._began, self._fraction = time.monotonic(), 0.0
        self._allowed, self._ceiling = work, math.inf
        self.work, self.cut_short = 0.0, False

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def poll(self) -> None:
        """Raise Stopped if the search should end."""
        if self._cancel and self._cancel():
            raise Stopped("The search was interrupted.")
        if self.elapsed > self.seconds:
            raise Stopped(f"The search used up its time budget of {self.seconds:g} s.")

    def spend(self, work: float) -> None:
        """Count some work, and poll."""
        self.work += work
        self.poll()
        if self.work > self._ceiling:
            raise _Spent

    def allows(self, share: float, more: float = 0.0) -> bool:
        """Ask before a step that may be left out: is `more` work still within this share of all?"""
        allowed = self.work + more < share * self._allowed
        self.cut_short |= not allowed
        return allowed

    @contextmanager
    def up_to(self, share: float) -> Iterator[None]:
        """Leaves the block once this share of the work is done. Do not yield from inside it."""
        outer, self._ceiling = self._ceiling, share * self._allowed
        try:
            yield
        except _Spent:
            self.cut_short = True
        finally:
            self._ceiling = outer

    def report(self, fraction: float, text: str) -> None:
        self._fraction = max(self._fraction, fraction)
        if self._progress:
            self._progress(self._fraction, text)
