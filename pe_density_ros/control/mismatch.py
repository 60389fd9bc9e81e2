"""Names the likely cause when a robot's poses do not show the motion that was commanded."""

from __future__ import annotations

import cmath
import math

from pe_density_ros.control.reckoning import Move

_HARDLY = 0.45  # of the commanded motion; the sums still hold a little from before the fault
_ASKEW = math.radians(12)  # between the seen and the commanded motion

_STUCK = (
    "the wheels do not turn (motor power, a blocked robot, no driver on cmd_vel), or another "
    "publisher on cmd_vel stops them"
)
_HEADING_OFF = "the pose's heading is off, so check the tracked body's x axis"
_FRAME_TURNED = "the frame of its poses is turned against that of its commands"
_OTHER = (
    "another publisher on cmd_vel, a slowdown reflex, a dead or slipping wheel, a push, or poses "
    "that are late or worse than loop.poses says"
)
STRAYING = (
    f"the evader keeps leaving its path: the pose's heading is off or frozen; or else {_OTHER}"
)


def leap(move: Move) -> str:
    return (
        f"evader pose jumped {abs(move.seen - move.commanded):.2f} m: its source has relocalised "
        "or taken another body, or the robot was pushed"
    )


def heading_leap(move: Move) -> str:
    angle = math.degrees(abs(move.seen_turn - move.commanded_turn))
    return (
        f"evader heading jumped by {angle:.0f}°: the pose source has flipped it (symmetric "
        "markers), or has relocalised"
    )


def standing(metres: float, latest: Move) -> str:
    return f"the evader stood still where {metres:.2f} m was commanded: {_still(latest)}"


def not_turning(radians: float, latest: Move) -> str:
    return f"the evader did not turn where {radians:.2f} rad was commanded: {_still(latest)}"


def _still(latest: Move) -> str:
    if latest.seen or latest.seen_turn:
        return f"{_STUCK}; or else a slowdown reflex, or a pose that is frozen or late"
    return f"its pose does not change at all, so it is frozen, or else {_STUCK}"


class Recent:
    """Sums of the latest moves, which fade over `metres` of travel and `radians` of turning."""

    def __init__(self, metres: float, radians: float, has_heading: bool) -> None:
        self._metres, self._radians, self._has_heading = metres, radians, has_heading
        self._commanded = self._seen = 0j
        self._commanded_turn = self._seen_turn = 0.0
        self._step = 0.0  # the greatest error of one move
        self._latest = Move(0j, 0j, 0.0, 0.0)

    def add(self, move: Move) -> None:
        kept = math.exp(-abs(move.commanded) / self._metres)
        self._commanded = kept * self._commanded + move.commanded
        self._seen = kept * self._seen + move.seen
        self._step = max(kept * self._step, abs(move.seen - move.commanded))
        kept *= math.exp(-abs(move.commanded_turn) / self._radians)
        self._commanded_turn = kept * self._commanded_turn + move.commanded_turn
        self._seen_turn = kept * self._seen_turn + move.seen_turn
        self._latest = move

    def wrong_turn(self) -> str:
        commanded, seen = self._commanded_turn, self._seen_turn
        facts = f"the evader turned {seen:.2f} rad where {commanded:.2f} rad was commanded"
        if abs(seen) < _HARDLY * abs(commanded):
            return f"{facts}: {_still(self._latest)}"
        if abs(seen + commanded) < _HARDLY * abs(commanded):
            return f"{facts}: a mirrored heading or swapped wheels; or else {_OTHER}"
        return f"{facts}: {_OTHER}"

    def wrong_move(self) -> str:
        latest, commanded, seen = self._latest, self._commanded, self._seen
        facts = f"the evader moved {abs(seen):.2f} m where {abs(commanded):.2f} m was commanded"
        if abs(seen) < _HARDLY * abs(commanded) or not latest.seen:
            return f"{facts}: {_still(latest)}"
        angle = cmath.phase(seen * commanded.conjugate())
        if abs(angle) <= _ASKEW:
            return f"{facts}: {_OTHER}"
        askew = f"at {abs(math.degrees(angle)):.0f}° to the way it was sent"
        cause = _HEADING_OFF if self._has_heading else _FRAME_TURNED
        if self._step > abs(seen - commanded) / 2:
            cause += f"; or the pose jumped, as it moved {self._step:.2f} m at once"
        if abs(abs(seen) - abs(commanded)) < _HARDLY * abs(commanded):
            return f"the evader moved {askew}: {cause}"
        return f"{facts}, {askew}: {cause}; or else {_OTHER}"
