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
    MAP_CHANGED = "map_changed"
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
    EXITED = "exited"


class Cause(str, Enum):
    """What lies behind a stop or a command that is not covered, where the state does not say."""

    NONE = ""
    LATE_POSE = "late_pose"
    LATE_COMMAND = "late_command"
    SLOW_RATE = "slow_rate"
    UNDATED = "undated"
    SKEW = "skew"
    ORIGIN = "origin"
    JUMP = "jump"
    MOTION = "motion"
    SLOW_TURN = "slow_turn"
    STRAYED = "strayed"
    JOINING = "joining"
    REVERSING = "reversing"
    TOO_FAST = "too_fast"
    OUTSIDE_REGION = "outside_region"
    NEW_MAP = "new_map"


class Doubt(NamedTuple):
    """An assumption of the proof that does not hold. `robot` is the one whose pose shows it."""

    cause: Cause
    reason: str
    robot: str = ""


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
    cause: Cause = Cause.NONE
    robot: str = ""  # whose pose is at fault, by the name of its topics

    @property
    def moving(self) -> bool:
        return self.state in _MOVING

    @property
    def twist(self) -> Twist:
        return self.vx, self.vy, self.turn

    def doubted(self, doubt: Doubt | None) -> Command:
        """The same command, but not covered if there is a doubt."""
        return self._replace(covered=False, **doubt._asdict()) if doubt else self


def stop(state: State, reason: str, cause: Cause = Cause.NONE, robot: str = "") -> Command:
    return Command(0.0, 0.0, 0.0, state, reason, state in _BETWEEN_RUNS, 0.0, cause, robot)
