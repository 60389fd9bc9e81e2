"""One goal's way from a click to its end: when to solve, from where, and when to try again.

Needs no ROS. Whether the robot may move is the controller's to decide, from its own poses.
"""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from enum import Enum
from typing import Any, NamedTuple

from pe_density_ros.control.command import State
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Point
from pe_density_ros.game.pursuer_names import names_in, robot_name
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.nodes.support.bulletins import EvaderState
from pe_density_ros.scenarios import open_game

FIRST_ALLOWANCE = 5.0  # s for a solve and its check, until one has been timed
_SPARE = 1.5  # times the last such time
_PAUSE = 0.5  # s between two attempts
_MOVED = 0.05  # m, beyond the poses' errors: what makes a failed game worth another try
_FAULTS = (State.MISMATCH, State.E_STOP, State.FAULT)
_NO_CONTROLLER = "no word from the controller yet"

Keys = Mapping[str, Any]


class Stage(str, Enum):
    WAITING = "waiting"  # for poses, a map, or the robot to come to rest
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


_GIVEN_UP = {Stage.WAITING: Stage.NO_PROOF, Stage.NO_PROOF: Stage.NO_PROOF, Stage.LOST: Stage.LOST}


class _Attempt(NamedTuple):
    seen: EvaderState
    allowance: float


class Goal:
    """A `place` of None is the scenario's target. `frame` is that in which the place was given.

    A goal with a finite `patience` ends after that many seconds with no proof, and on a fault.
    `allowance` is the seconds for which the next proof lets the pursuers move.
    """

    def __init__(self, place: Point | None, frame: str = "", patience: float = math.inf) -> None:
        self.place, self.frame, self._patience = place, frame, patience
        self.allowance, self.attempts, self.ended = FIRST_ALLOWANCE, 0, False
        self._hopeful_at = time.monotonic()
        self.restart(_NO_CONTROLLER)

    @property
    def name(self) -> str:
        return "the goal at ({:.2f}, {:.2f})".format(*self.place) if self.place else "the target"

    def repeats(self, other: Goal) -> bool:
        """Whether that is this click again, as from a script that sends it until it is heard."""
        clicks = self._patience == other._patience == math.inf
        failed = self.ended or self.stage in (Stage.NO_PROOF, Stage.LOST)
        return clicks and not failed and (self.place, self.frame) == (other.place, other.frame)

    def restart(self, why: str) -> None:
        """Forget all attempts, as the game has changed."""
        self._attempt: _Attempt | None = None
        self._failure, self._due, self._timed = "", 0.0, False
        self._say(Stage.WAITING, why)

    def end(self, stage: Stage, why: str) -> None:
        if not self.ended:
            self._say(stage, why)
            self.ended = True

    def advance(self, keys: Keys, evader: EvaderState | None, fault: str) -> Scenario | None:
        """The game to solve now, if any. `keys` are as from `open_game.check_open`.

        `evader` is None unless the controller is alive and has heard of the game in force.
        """
        if self.ended or self.stage is Stage.SOLVING:
            return None
        if evader and self._follow(evader):
            self._hopeful_at = time.monotonic()
            return None
        hindrance = fault or (_hindrance(keys, evader) if evader else _NO_CONTROLLER)
        if time.monotonic() - self._hopeful_at > self._patience:
            stage = _GIVEN_UP.get(self.stage, Stage.STOPPED)
            why = hindrance or self._failure
            self.end(stage, f"given up after {self._patience:g} s (goal_patience): {why}")
        elif hindrance and self.stage is Stage.WAITING:
            self._say(Stage.WAITING, hindrance)
        elif evader and not hindrance and time.monotonic() >= self._due:
            return self._next_game(keys, evader)
        return None

    def conclude(self, verdict: str, summary: str) -> None:
        """Take in the result of the latest game, or "failed" if there is none."""
        if verdict == "certified":
            self._failure = ""
            self._say(Stage.PROVED, "the controller is checking the proof")
        else:
            self._fail(Stage.LOST if verdict == "lost" else Stage.NO_PROOF, summary)

    def _follow(self, evader: EvaderState) -> bool:
        """True while the controller has what it needs."""
        if evader.state == State.ARRIVED:
            self.end(Stage.ARRIVED, "the robot is there")
        elif evader.state == State.CAPTURED:
            self.end(Stage.CAPTURED, evader.reason)
        elif evader.state in _FAULTS and self._patience < math.inf:
            self.end(Stage.STOPPED, f"{evader.state}: {evader.reason}")
        elif evader.running:
            self._time_the_proof(evader)
            self._say(Stage.DRIVING, "under way" + (" with no proof" if self._failure else ""))
        elif self.stage not in (Stage.PROVED, Stage.DRIVING):
            return False
        elif evader.state == State.UNPROVED_START:
            self._time_the_proof(evader)
            self._attempt = None
            self._fail(Stage.NO_PROOF, "The robots have moved out of the proved region.")
            return False
        elif evader.state not in (State.OUTDATED, State.NO_POLICY, State.UNCERTIFIED):
            self._timed = True  # the wait is no longer the proof's
            self._say(self.stage, f"the robot stands, {evader.state}: {evader.reason}")
        return True

    def _time_the_proof(self, evader: EvaderState) -> None:
        if self._attempt and not self._timed:
            self._timed = True
            self.allowance = _SPARE * max(evader.time - self._attempt.seen.time, _PAUSE)

    def _next_game(self, keys: Keys, evader: EvaderState) -> Scenario | None:
        here = _place(evader, "evader")
        if self.frame and evader.frame and self.frame != evader.frame:
            self.end(Stage.REFUSED, f"its frame is {self.frame!r}, not {evader.frame!r}")
            return None
        if (allowance := self._next_allowance(keys, evader)) is None:
            return None
        if self.place and open_game.has_arrived(keys, self.place, here):
            self.end(Stage.ARRIVED, "the robot is there already")
            return None
        if self.place and (fault := open_game.goal_fault(keys, self.place)):
            self.end(Stage.REFUSED, fault)
            return None
        self._attempt, self._timed = _Attempt(evader, allowance), False
        self.attempts += 1
        pursuers = {name: _place(evader, robot_name(name)) for name in names_in(keys) or [""]}
        try:
            scenario = open_game.from_poses(keys, self.place, here, pursuers, allowance)
        except InputError as error:
            self._fail(Stage.NO_PROOF, str(error))
            return None
        again = f", as the last try found no proof: {self._failure}" if self._failure else ""
        self._say(Stage.SOLVING, f"proving the game from where the robots stand{again}")
        return scenario

    def _next_allowance(self, keys: Keys, evader: EvaderState) -> float | None:
        """None if the last attempt failed, and nothing has changed since."""
        if self._attempt is None:
            return self.allowance
        before, noise = self._attempt.seen, 2 * keys["loop.pose_noise"]
        moves = (math.dist(_place(before, name), _place(evader, name)) for name in before.poses)
        if max(moves) > _MOVED + noise:
            return self.allowance
        # Pursuers that stand need none, and the controller sees for itself if they have moved.
        return 0.0 if self._attempt.allowance else None

    def _fail(self, stage: Stage, why: str) -> None:
        self._failure, self._due = why, time.monotonic() + _PAUSE
        self._say(stage, f"{why} It is tried again as the robots move.")

    def _say(self, stage: Stage, why: str) -> None:
        self.stage, self._why = stage, why
        self.message = f"{stage.value.replace('_', ' ')}, for {self.name}: {why}"


def _place(evader: EvaderState, robot: str) -> Point:
    x, y, _ = evader.poses[robot]
    return x, y


def _hindrance(keys: Keys, evader: EvaderState) -> str:
    if "arena.map" in open_game.missing(keys):
        return "no map has arrived"
    robots = {"evader", *map(robot_name, names_in(keys) or [""])}
    if evader.poses.keys() != robots:
        return evader.pose_fault or "the controller has no poses"
    braking = keys.get("evader.wheel_speed", 0.0) / keys.get("evader.acceleration", 1.0)
    return "the robot is stopping" if evader.still_for < 2 * keys["loop.delay"] + braking else ""
