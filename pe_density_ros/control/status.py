"""What the controller does and sees. Topics, diagnostics, goals and logs are all made from this."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from pe_density_ros.control.command import Cause, State
from pe_density_ros.errors import InputError
from pe_density_ros.messages import Message


@dataclass(frozen=True)
class Status(Message):
    """The texts are for people. A program needs only to know whether a `_fault` is empty."""

    TOPIC = "evader/state"
    LATCHED = False
    REQUIRED = 9

    state: State = State.DISABLED
    reason: str = ""
    running: bool = False  # under way, if only to stop and turn
    game: str = ""  # the id of the latest game that was stated
    time: float = 0.0  # s, on its clock
    still_for: float = 0.0  # s for which it has commanded only zero
    frame: str = ""  # of the poses; empty if they name none
    poses: dict[str, Any] = field(default_factory=dict)  # x, y, yaw by robot, if all are usable
    pose_fault: str = ""
    pose_fault_of: str = ""  # that robot, by the name of its topics
    covered: bool = True  # whether the proof holds for the latest command
    cause: Cause = Cause.NONE
    robot: str = ""  # whose pose has caused the state
    density: float = 0.0
    commands: int = 0  # all that have been sent under way
    uncovered_commands: int = 0  # and those of them that the proof did not cover
    verdict: str = ""  # of the newest policy for the game in force
    set_off: bool = False  # it has moved since it was enabled, or was given a new task
    map_fault: str = ""  # why the proof does not hold on the latest map
    checking: bool = False  # a policy is undergoing its exact check
    policy_fault: str = ""  # why the latest policy could not be taken

    def __post_init__(self) -> None:
        for pose in self.poses.values():
            numbers = isinstance(pose, list) and [type(value) for value in pose] == 3 * [float]
            if not (numbers and math.isfinite(sum(pose))):
                raise InputError("a pose is not three numbers")

    @property
    def kind(self) -> tuple[State, bool, Cause, str]:
        """Two statuses of one kind differ only in their figures."""
        return self.state, self.covered, self.cause, self.robot
