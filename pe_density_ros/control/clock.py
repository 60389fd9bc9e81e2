"""Noticing a clock that pauses or jumps."""

from __future__ import annotations

import math

TIME_ROUNDING = 1e-6  # s: what rounding can do to a time or a stamp
_HOLD = 0.3  # s of steady time after a jump, so that the stop is seen and poses are renewed


class ClockWatch:
    """`jumped`, either way, and `went_back` tell of the latest call of `problem`."""

    def __init__(self) -> None:
        self._last = math.nan
        self._moved_at = math.nan
        self._jump = ""
        self._hold_until = -math.inf
        self.went_back = self.jumped = False

    def problem(self, now: float, wall: float | None, pause: float, gap: float) -> str:
        """Why the clock cannot be trusted, or "".

        It has paused if it stands for `pause` seconds of the steady clock `wall`, and has jumped
        if it goes back, or on by more than `gap` seconds between two calls.
        """
        self.went_back = self.jumped = False
        if not math.isfinite(now):
            return f"the clock reads {now}"
        elapsed, self._last = now - self._last, now
        if elapsed == 0.0 and wall is not None and not math.isnan(self._moved_at):
            if wall - self._moved_at > pause:
                return f"the clock has paused at {now:.2f} s"
        elif wall is not None:
            self._moved_at = wall
        if elapsed < 0.0:
            self.went_back = self.jumped = True
            self._jump, self._hold_until = f"the clock jumped back {-elapsed:.3g} s", now + _HOLD
        elif elapsed > gap:
            self.jumped = True
            self._jump = f"the clock jumped on {elapsed:.3g} s, or the control loop stalled"
            self._hold_until = now + _HOLD
        return self._jump if now < self._hold_until else ""
