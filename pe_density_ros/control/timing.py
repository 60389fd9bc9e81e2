"""Whether the poses and the commands are as prompt as the proof assumes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import attrgetter

from pe_density_ros.control.clock import TIME_ROUNDING
from pe_density_ros.control.command import Cause, Doubt
from pe_density_ros.control.poses import Track
from pe_density_ros.game.scenario import Loop

_SKEW_MEMORY = 1.0  # s: stamps that are a little ahead show it only just after they come


class Timing:
    def __init__(self) -> None:
        self._acting_on = math.inf  # the stamp behind the last command
        self._skew: Doubt | None = None
        self._skewed_at = -math.inf

    def lateness(
        self, loop: Loop, tracks: Sequence[Track], now: float, moving: bool, clock_lag: float
    ) -> Doubt | None:
        """How the loop falls short at this step. `now` may be `clock_lag` seconds behind."""
        oldest = min(tracks, key=attrgetter("stamp"))
        held = now - self._acting_on if moving else 0.0
        self._acting_on = oldest.stamp
        if unchecked := self.unchecked(tracks, now, clock_lag):
            return unchecked
        if now - oldest.stamp > loop.delay + TIME_ROUNDING:
            reason = (
                f"{oldest.name} pose is {now - oldest.stamp:.3f} s old, and the proof covers "
                f"{loop.delay:g} s (loop.delay)"
            )
            return Doubt(Cause.LATE_POSE, reason, oldest.robot)
        if held > loop.age + TIME_ROUNDING:
            reason = (
                f"the last command acted on a pose until it was {held:.3f} s old, and the proof "
                f"covers {loop.age:.3g} s (loop.delay and loop.control_rate)"
            )
            return Doubt(Cause.LATE_COMMAND, reason)
        return None

    def unchecked(self, tracks: Sequence[Track], now: float, clock_lag: float) -> Doubt | None:
        """Why some pose's age cannot be checked, if it cannot."""
        for track in tracks:
            if not track.dated:
                reason = f"{track.name} pose has no usable stamp, so its age cannot be checked"
                return Doubt(Cause.UNDATED, reason, track.robot)
            if (ahead := track.stamp - now) > clock_lag + TIME_ROUNDING:
                reason = (
                    f"{track.name} pose is stamped {ahead:.3f} s in the future, so its age cannot "
                    "be checked: synchronise the clocks"
                )
                self._skew, self._skewed_at = Doubt(Cause.SKEW, reason, track.robot), now
        return self._skew if 0.0 <= now - self._skewed_at < _SKEW_MEMORY else None
