"""One goal's way from a click to its end: when to solve, and when to try again.

Whether the robot may move is the controller's to decide. A goal only follows its `Status`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from pe_density_ros.control.command import State
from pe_density_ros.control.status import Status
from pe_density_ros.game.geometry import Point
from pe_density_ros.messages import Message
from pe_density_ros.navigation.solver import Solution

FIRST_ALLOWANCE = 0.0  # s of planning latency: a proof has time in hand unless the game is close
NO_CONTROLLER = "no word from the controller"
_SPARE = 1.5  # times the planning latency that was last measured
_PAUSE, _LONGEST_PAUSE = 0.5, 30.0  # s between two attempts; it doubles after each breakdown
_MAP_PAUSE = 4.0  # s: the most that is added to that for a map that changes all the time
_LOST_POLICY = 30.0  # s after which a policy that the controller has not heard of is made again
_MOVED = 0.05  # m, beyond the poses' errors: what makes a failed game worth another try
_FAULTS = (State.MISMATCH, State.E_STOP, State.FAULT)


class Stage(str, Enum):
    IDLE = "idle"
    WAITING = "waiting"  # for the controller, poses, a map, or the robot to come to rest
    SOLVING = "solving"
    NO_PROOF = "no_proof"
    LOST = "lost"  # the pursuers are proved to win from where they stand
    PROVED = "proved"
    DRIVING = "driving"
    ARRIVED = "arrived"
    CAPTURED = "captured"
    REFUSED = "refused"
    CANCELLED = "cancelled"
    REPLACED = "replaced"
    STOPPED = "stopped"


_FAILED = (Stage.NO_PROOF, Stage.LOST)
_ENDINGS = {State.ARRIVED: Stage.ARRIVED, State.CAPTURED: Stage.CAPTURED}


@dataclass(frozen=True)
class GoalStatus(Message):
    """How the goal in force stands. `goal` counts the goals."""

    TOPIC = "goal_status"
    REQUIRED = 2

    state: Stage = Stage.IDLE
    message: str = ""
    goal: int = 0
    refused: str = ""  # why a later goal was refused, and so has not replaced this one


class Attempt(NamedTuple):
    """One solve. `seen` is None for the scenario's own starts.

    A `cautious` one does without the map's flickering cells, and leaves the pursuers `latency`
    seconds to move. If that fails, the next does neither.
    """

    seen: Status | None
    latency: float = 0.0
    cautious: bool = False


class Goal:
    """A `place` of None is the scenario's target. `frame` is that in which the place was given.

    A goal with a finite `patience` ends after that many seconds with no proof, and on a fault.
    With `own_starts` it is proved from the scenario's starts, and can be driven again and again.
    `allowance` is the planning latency, in seconds, that the next proof allows for.
    """

    def __init__(
        self,
        place: Point | None,
        frame: str = "",
        patience: float = math.inf,
        *,
        own_starts: bool = False,
    ) -> None:
        self.place, self.frame, self.own_starts, self._patience = place, frame, own_starts, patience
        self.allowance, self.attempts, self.ended = FIRST_ALLOWANCE, 0, False
        self._hopeful_at, self._pause = math.nan, _PAUSE
        self.restart(NO_CONTROLLER)

    @property
    def name(self) -> str:
        return "the goal at ({:.2f}, {:.2f})".format(*self.place) if self.place else "the target"

    def repeats(self, other: Goal) -> bool:
        """Whether that is this click again, as from a script that sends it until it is heard."""
        clicks = self._patience == other._patience == math.inf
        failed = self.ended or self.stage in _FAILED
        return clicks and not failed and (self.place, self.frame) == (other.place, other.frame)

    def restart(self, why: str) -> None:
        """Forget all attempts, as the game has changed."""
        self._attempt: Attempt | None = None
        self._failure, self._due, self._latency = "", -math.inf, math.nan
        self.proved_at: float | None = None  # while there is a certified policy
        self._say(Stage.WAITING, why)

    def end(self, stage: Stage, why: str) -> None:
        if not self.ended:
            self._say(stage, why)
            self.ended = True

    def follow(self, now: float, status: Status | None) -> None:
        """Take in what the controller does in the game in force. None is for a silent one."""
        if self.ended:
            if status and self.stage is Stage.ARRIVED and status.state is State.MISMATCH:
                self._say(Stage.STOPPED, f"mismatch: {status.reason}")  # it has rolled on
            return
        if self.stage is Stage.SOLVING:
            return
        if status is None:
            if self.proved_at is not None:
                self._say(Stage.WAITING, NO_CONTROLLER)
        elif status.state in _ENDINGS:
            why = "the robot is there" if status.state is State.ARRIVED else status.reason
            (self._say if self.own_starts else self.end)(_ENDINGS[status.state], why)
        elif status.state in _FAULTS and self._patience < math.inf:
            self.end(Stage.STOPPED, f"{status.state.value}: {status.reason}")
        elif status.running:
            self._hopeful_at, self._pause = now, _PAUSE
            self._latency = 0.0
            self._say(Stage.DRIVING, "under way" + (" with no proof" if self._failure else ""))
        elif self.proved_at is not None:
            self._hopeful_at = now if status.verdict else self._hopeful_at
            self._stand(now, status)
        elif self.stage in (Stage.DRIVING, Stage.ARRIVED, Stage.CAPTURED):  # it drove with no proof
            self._say(Stage.NO_PROOF, self._failure or "the robot has stopped")

    def next_attempt(
        self, now: float, status: Status | None, hindrance: str, noise: float
    ) -> Attempt | None:
        """The attempt to make now, if any. `noise` is the error of a pose, in metres."""
        if self.ended or self.stage in (Stage.SOLVING, Stage.DRIVING):
            return None
        self._hopeful_at = now if math.isnan(self._hopeful_at) else self._hopeful_at
        if now - self._hopeful_at > self._patience:
            stage = self.stage if self.stage in _FAILED else Stage.NO_PROOF
            why = (
                f"given up after {self._patience:g} s (goal_patience): {self._failure or hindrance}"
            )
            self.end(Stage.STOPPED if self.proved_at is not None else stage, why)
        elif hindrance and self.stage is Stage.WAITING and self.proved_at is None:
            self._say(Stage.WAITING, hindrance)
        if self.ended or self.proved_at is not None or hindrance or now < self._due:
            return None
        last = self._attempt
        if last is None:
            return Attempt(None if self.own_starts else status, self.allowance, True)
        if last.cautious:
            return Attempt(last.seen and status)
        if last.seen and status and _has_moved(last.seen, status, _MOVED + 2 * noise):
            return Attempt(status, cautious=True)
        return None

    def begin(self, attempt: Attempt) -> None:
        self._attempt, self._latency, self.attempts = attempt, math.nan, self.attempts + 1
        starts = "where the robots stand" if attempt.seen else "the scenario's starts"
        again = f", as the last try found no proof: {self._failure}" if self._failure else ""
        self._say(Stage.SOLVING, f"proving the game from {starts}{again}")

    def conclude(self, now: float, solution: Solution) -> None:
        if solution.verdict == "certified":
            self._failure, self.proved_at, self._hopeful_at = "", now, now
            self._say(Stage.PROVED, "the controller is checking the proof")
        elif solution.died:
            self._break_down(now, solution.summary)
        else:
            at_once = self._attempt and self._attempt.cautious
            self.allowance, self._due = 0.0, now + _PAUSE * (not at_once)
            self._fail(
                Stage.LOST if solution.verdict == "lost" else Stage.NO_PROOF, solution.summary
            )

    def try_again(self) -> None:
        """The map has changed, so a game that had no proof may now have one."""
        if self.stage in _FAILED and self._attempt and not self._attempt.cautious:
            self._attempt = None
            self._due += min(_PAUSE * (self.attempts - 1), _MAP_PAUSE)

    def _stand(self, now: float, status: Status) -> None:
        """There is a proof, and the robot does not move."""
        assert self._attempt and self.proved_at is not None
        if status.verdict and math.isnan(self._latency) and self._attempt.seen:
            self._latency = max(status.time - self._attempt.seen.time, 0.0)
        if status.state in _FAULTS:
            self._say(Stage.STOPPED, f"{status.state.value}: {status.reason}")
        elif status.state is State.UNPROVED_START and not self.own_starts:
            self.allowance = max(self.allowance, _SPARE * self._latency)
            self.restart("the robots are no longer where the proof holds")
            self._due = now + _PAUSE * (self.attempts > 2)
        elif status.verdict:
            self._say(Stage.PROVED, f"the robot stands, {status.state.value}: {status.reason}")
        elif status.checking or not (status.policy_fault or now - self.proved_at > _LOST_POLICY):
            self._say(Stage.PROVED, "the controller is checking the proof")
        elif self.own_starts:
            self._say(
                Stage.WAITING, status.policy_fault or "the policy has not reached the controller"
            )
        else:
            self._break_down(
                now, f"The controller has no policy: {status.policy_fault or 'it was lost'}."
            )

    def _break_down(self, now: float, why: str) -> None:
        """A process has failed, and not the game, so the same attempt is made again."""
        self._attempt, self._failure, self.proved_at = None, why, None
        self._say(Stage.NO_PROOF, f"{why} It is tried again in {self._pause:g} s.")
        self._due, self._pause = now + self._pause, min(2 * self._pause, _LONGEST_PAUSE)

    def _fail(self, stage: Stage, why: str) -> None:
        self._failure = why
        self._say(stage, why if self.own_starts else f"{why} It is tried again as the robots move.")

    def _say(self, stage: Stage, why: str) -> None:
        self.stage = stage
        self.message = f"{stage.value.replace('_', ' ')}, for {self.name}: {why}"


def _has_moved(before: Status, now: Status, metres: float) -> bool:
    return any(
        math.dist(pose[:2], now.poses[robot][:2]) > metres for robot, pose in before.poses.items()
    )
