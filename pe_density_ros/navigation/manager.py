"""Decides which game is in force, and has it solved.

A game is either the scenario's own, from its starts, or a goal's, from where the robots stand.
Each is stated before it is solved, so that no robot goes on by the policy for the one before.
"""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pe_density_ros.control.command import State
from pe_density_ros.control.status import Status
from pe_density_ros.errors import InputError
from pe_density_ros.game.occupancy import OccupancyMap
from pe_density_ros.game.pursuer_names import names_in, robot_name
from pe_density_ros.navigation.flicker import Flicker
from pe_density_ros.navigation.goal import NO_CONTROLLER, Attempt, Goal, GoalStatus, Stage
from pe_density_ros.navigation.solver import InlineSolver, Keys, Solution, Solver
from pe_density_ros.navigation.statement import Statement, map_file
from pe_density_ros.scenarios import open_game
from pe_density_ros.scenarios.parameters import scenario_to_parameters

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

SETTLE = 0.2  # s after a change before solving, so that several changes make one solve
GOAL_BUDGET = 60.0  # s for one attempt, after which the poses that it started from are history
_SILENCE = 2.0  # s without word of the controller, after which it counts as gone
_STOPPING = "the robot is stopping"


class GoalManager:
    """Call `hear` with each status of the controller, and `advance` often.

    `announce` is given each game, `deliver` each solution and `report` each new `status`. `goal` is
    the latest that was taken up, and `policy` the certified one for the game in force. A `fault`
    keeps any goal waiting. Times are those of `clock`.
    """

    def __init__(
        self,
        announce: Callable[[Statement], None],
        deliver: Callable[[Solution], None] = lambda _: None,
        report: Callable[[GoalStatus], None] = lambda _: None,
        solver: Solver | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._announce, self._deliver, self._report = announce, deliver, report
        self._solver, self._clock = solver or InlineSolver(), clock
        self.statement, self.status = Statement(), GoalStatus()
        self.goal: Goal | None = None
        self.policy: Policy | None = None
        self.fault = self.map_topic = ""
        self._given: Keys = {}  # the scenario's keys
        self._game: dict[str, Any] = {}  # the same, checked, and on `_grid` if there is one
        self._grid: OccupancyMap | None = None
        self._maps, self._map_is_news = Flicker(), False
        self._settings: dict[str, Any] = {}
        self._misfit = self._refusal = ""
        self._refused_in = Stage.IDLE  # that of the goal in force at the last refusal
        self._controller: Status | None = None
        self._heard, self._count = 0.0, 0

    @property
    def controller(self) -> Status | None:
        """Its latest status, unless it has fallen silent."""
        status = self._controller
        alive = status and status.state is not State.EXITED
        return status if alive and self._clock() - self._heard < _SILENCE else None

    @property
    def lacks(self) -> list[str]:
        """What the scenario needs to be played with no goal."""
        return open_game.missing(self._game)

    @property
    def by_own_starts(self) -> bool:
        """Whether the game in force is the scenario's own."""
        return self.goal is not None and self.goal.own_starts and not self.goal.ended

    @property
    def by_goals(self) -> bool:
        """Whether a goal with a place of its own has taken over from the scenario's game."""
        return self.goal is not None and self.goal.place is not None

    def hear(self, status: Status) -> None:
        self._controller, self._heard = status, self._clock()

    def configure(
        self, keys: Keys, settings: Keys, *, own_game: bool = False, new_target: bool = False
    ) -> None:
        """Take up a scenario, or raise InputError. After a goal, only `own_game` returns to it."""
        by_goals, retarget = self.by_goals and not own_game, None
        self._use_map(self._maps.latest)
        placed = open_game.on_map(keys, self._grid)
        game = open_game.check_open(open_game.unplaced(placed) if by_goals else placed)
        if by_goals and new_target and keys.get("target.center"):
            retarget = Goal(tuple(keys["target.center"]))
            if fault := self._fault_of(game, retarget):
                raise InputError(f"target.center: {fault}")
        changed = (open_game.unplaced(self._game) if by_goals else self._game) != game
        resettled = settings != self._settings
        self._given, self._game, self._settings, self._misfit = keys, game, dict(settings), ""
        if retarget:
            self.take(retarget)
        elif changed or (own_game and not self.by_own_starts):
            self._begin("the scenario has changed", own_game)
        elif self.goal and self.by_own_starts and (resettled or own_game):
            solving = self.goal.stage is Stage.SOLVING
            if resettled or not solving:
                self._attempt(self.goal, Attempt(None))
        self._tell()

    def observe_map(self, grid: OccupancyMap | None) -> None:
        """The arena from now on, in place of the scenario's; None if the latest map is unusable.

        A proof or a solve goes on, since it is the controller that tells if a map breaks a proof.
        """
        goal, had_one = self.goal, "arena.map" in self._game
        if grid and grid == self._maps.latest:
            return
        self._maps.see(self._clock(), grid)
        self._map_is_news = True
        if goal and had_one and grid and (self.policy or not goal.ended):
            goal.try_again()
        elif self._given:
            self._begin("the map has changed")
        self._tell()

    def take(self, goal: Goal) -> None:
        """A goal that cannot do is ended, and leaves the one before as it was."""
        self._use_map(self._maps.latest)
        if not goal.ended and (fault := self._fault_of(self._game, goal)):
            goal.end(Stage.REFUSED, fault)
        self._refusal = goal.message if goal.ended else ""
        self._refused_in = self.goal.stage if self.goal else Stage.IDLE
        if not (goal.ended or (self.goal and self.goal.repeats(goal))):
            goal.allowance = self.goal.allowance if self.goal else goal.allowance
            self._replace(goal, "another goal has come")
            self._hold()
        self._tell(again=goal.ended)

    def stop(self, stage: Stage, why: str) -> bool:
        """End the goal or the scenario's own game. False if there was nothing to stop."""
        if self.goal is None or self.goal.ended:
            return False
        self.goal.end(stage, why)
        self._hold()
        self._tell()
        return True

    def forget_refusal(self) -> None:
        """What made it refuse a goal has gone."""
        self._refusal = ""
        self._tell()

    def advance(self) -> None:
        """Follow the controller, start a solve if one is due, and take in any solution."""
        now, status = self._clock(), self.controller
        current = status if status and status.game == self.statement.id else None
        if self.goal and (current or not status):
            self.goal.follow(now, current)
        if current:
            self._mend(current)
        if goal := self.goal:
            self._pursue(now, goal)
            self._tell()
            if solution := self._solver.poll():
                self._conclude(goal, solution)
        self._tell()

    def _mend(self, status: Status) -> None:
        """Prove the game again, if the controller has found that the proof no longer holds."""
        halted = status.set_off and status.state in (State.MAP_CHANGED, State.UNPROVED_START)
        if status.map_fault:
            self._begin(
                f"the map has changed, and the proof is void: {status.map_fault}", halted=halted
            )
        elif halted and self.by_own_starts:
            self._begin("the robots are no longer where the proof holds", halted=True)

    def _pursue(self, now: float, goal: Goal) -> None:
        status, noise = self.controller, self._game["loop.pose_noise"]
        hindrance = "" if goal.own_starts else self.fault or self._hindrance(status)
        if attempt := goal.next_attempt(now, status, hindrance, noise):
            self._attempt(goal, attempt)
        # After an arrival the game stays, so that controller and referee can say so too.
        driven_there = goal.stage is Stage.ARRIVED and self.statement.measured
        if goal.ended and not driven_there and "target.center" in self.statement.keys:
            self._hold()

    def _hindrance(self, status: Status | None) -> str:
        """Why the game cannot be proved from where the robots stand, or ""."""
        keys = self._game
        if "arena.map" not in keys and "arena.map" in self.lacks:
            return self._misfit or "no map has arrived"
        if status is None:
            return NO_CONTROLLER
        if status.game != self.statement.id:
            return _STOPPING
        if status.poses.keys() != {"evader", *map(robot_name, names_in(keys) or [""])}:
            return status.pose_fault or "the controller has no poses"
        braking = keys.get("evader.wheel_speed", 0.0) / keys.get("evader.acceleration", 1.0)
        return _STOPPING if status.still_for < 2 * keys["loop.delay"] + braking else ""

    def _attempt(self, goal: Goal, attempt: Attempt) -> None:
        self._use_map(latest := self._maps.latest)
        if attempt.seen and self._needs_no_proof(goal, attempt.seen):
            return
        grid = self._maps.steady(self._clock()) if attempt.cautious else latest
        attempt = attempt._replace(cautious=bool(attempt.latency) or grid is not latest)
        keys = self._game if grid is latest else open_game.on_map(self._game, grid)
        goal.begin(attempt)
        self._map_is_news = False
        if attempt.seen is None:
            if keys != self.statement.keys:
                self._state(keys)
            self._solver.start(keys, self._settings, SETTLE)
            return
        poses = attempt.seen.poses
        pursuers = {name: poses[robot_name(name)][:2] for name in names_in(keys) or [""]}
        try:
            scenario = open_game.from_poses(keys, goal.place, poses["evader"][:2], pursuers)
        except InputError as error:
            goal.conclude(self._clock(), Solution(str(error)))
            return
        self._state(keys := scenario_to_parameters(scenario), measured=True)
        options = {"time_budget": GOAL_BUDGET, "best_effort": False, "latency": attempt.latency}
        self._solver.start(keys, options | self._settings)

    def _needs_no_proof(self, goal: Goal, status: Status) -> bool:
        """End a goal at which the robot stands, or which it can never reach."""
        if goal.frame and status.frame and goal.frame != status.frame:
            goal.end(Stage.REFUSED, f"its frame is {goal.frame!r}, not {status.frame!r}")
        elif goal.place and open_game.has_arrived(
            self._game, goal.place, status.poses["evader"][:2]
        ):
            goal.end(Stage.ARRIVED, "the robot is there already")
            self._hold()
        elif goal.place and (fault := open_game.goal_fault(self._game, goal.place)):
            goal.end(Stage.REFUSED, fault)
        return goal.ended

    def _conclude(self, goal: Goal, solution: Solution) -> None:
        self.policy = solution.policy if solution.verdict == "certified" else None
        goal.conclude(self._clock(), solution)
        if self._map_is_news:
            goal.try_again()
        self._deliver(solution)

    def _fault_of(self, game: Keys, goal: Goal) -> str | None:
        if not game:
            return "there is no scenario: set scenario_file"
        if goal.place is None or "arena.map" in open_game.missing(game):
            return None
        pose = self.controller.poses.get("evader") if self.controller else None
        return open_game.goal_fault(game, goal.place, (pose[0], pose[1]) if pose else None)

    def _use_map(self, grid: OccupancyMap | None) -> None:
        """Check the scenario on a map. That is slow on a large one, so it waits until needed."""
        if grid is not self._grid:
            self._grid = grid
            if self._given:
                given = open_game.unplaced(self._given) if self.by_goals else self._given
                self._game, self._misfit = open_game.fitted(given, grid)

    def _begin(self, why: str, own_game: bool = False, halted: bool = False) -> None:
        """Start again with a changed game. A robot under way goes on from where it stops."""
        self._use_map(self._maps.latest)
        goal, status = self.goal, self.controller
        over = goal and (goal.stage is Stage.ARRIVED or self.by_own_starts) and not self.by_goals
        if own_game or over or goal is None:
            under_way = halted or (status and status.running)
            if under_way and {"target.center", "arena.map"}.isdisjoint(self.lacks):
                goal = Goal(None)
            else:
                goal = None if self.lacks else Goal(None, own_starts=True)
            self._replace(goal, "the scenario's own game is played again")
        if goal is None:
            self._state(self._game)
        elif goal.own_starts and not goal.ended:
            self.statement = Statement()
            self._attempt(goal, Attempt(None, cautious=True))
        else:
            if not goal.ended:
                goal.restart(why)
            self._hold()

    def _replace(self, goal: Goal | None, why: str) -> None:
        if self.goal:
            self.goal.end(Stage.REPLACED, why)
        self.goal, self._count, self._refusal = goal, self._count + bool(goal), ""

    def _hold(self) -> None:
        """State a game with no starts, for which there can be no policy."""
        keys, goal = open_game.unplaced(self._game), self.goal
        if goal and not goal.ended and (target := goal.place or self._game.get("target.center")):
            keys["target.center"] = [float(value) for value in target]
        self._state(keys)

    def _state(self, keys: Keys, measured: bool = False) -> None:
        self._solver.cancel()
        self.policy, file = None, "" if self._grid else map_file(self._given)
        self.statement = Statement(
            uuid.uuid4().hex, dict(keys), file, measured, True, self.map_topic
        )
        self._announce(self.statement)

    def _tell(self, again: bool = False) -> None:
        """Report the status if it is new. A refusal is the state only while no goal is pursued."""
        goal, refusal = self.goal, self._refusal
        pursued = goal and not goal.ended and (goal.stage is Stage.DRIVING or not goal.own_starts)
        if goal and not pursued and goal.stage is not self._refused_in:  # that is the later news
            self._refusal = refusal = ""
        if refusal and not pursued:
            status = GoalStatus(Stage.REFUSED, refusal, self._count, refusal)
        elif goal:
            status = GoalStatus(goal.stage, goal.message, self._count, refusal)
        else:
            waiting = self.fault or self._misfit or "waiting for a goal"
            status = GoalStatus(Stage.IDLE, waiting if self._given else "", self._count)
        if again or status != self.status:
            self.status = status
            self._report(status)
