"""What the controller sends, and why."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

Twist = tuple[float, float, float]
"""(v, 0, ω) for a robot; a world-frame (ux, uy, 0) for a point. m/s and rad/s."""

STILL: Twist = (0.0, 0.0, 0.0)


class State(str, Enum):
    """The first four move the robot. Every other one sends zero."""

    DRIVING = "driving"
    TURNING = "turning"
    FALLBACK = "fallback"
    PAPER = "paper"
    DISABLED = "disabled"
    NO_POLICY = "no_policy"
    OUTDATED = "outdated"
    UNCERTIFIED = "uncertified"
    UNPROVED_START = "unproved_start"
    ARRIVED = "arrived"
    CAPTURED = "captured"
    NO_LISTENER = "no_listener"
    NO_POSE = "no_pose"
    STALE_POSE = "stale_pose"
    BAD_POSE = "bad_pose"
    CLOCK = "clock"
    MISMATCH = "mismatch"
    E_STOP = "e_stop"
    FAULT = "fault"


_MOVING = (State.DRIVING, State.TURNING, State.FALLBACK, State.PAPER)
_BETWEEN_RUNS = (
    *(State.DISABLED, State.NO_POLICY, State.NO_LISTENER),
    *(State.NO_POSE, State.CLOCK, State.ARRIVED),
)


class Command(NamedTuple):
    """A finite twist. `covered` is false when the proof's promise does not hold for it.

    A robot that is disabled, has arrived or is yet to hear something needs no promise.
    """

    vx: float
    vy: float
    turn: float
    state: State
    reason: str
    covered: bool = True
    density: float = 0.0

    @property
    def moving(self) -> bool:
        return self.state in _MOVING

    @property
    def twist(self) -> Twist:
        return self.vx, self.vy, self.turn


def stop(state: State, reason: str) -> Command:
    return Command(0.0, 0.0, 0.0, state, reason, state in _BETWEEN_RUNS)
