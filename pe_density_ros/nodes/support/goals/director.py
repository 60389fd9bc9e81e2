"""Decides which game is in force, and has it solved. Needs no ROS.

A game is either the scenario's own, from its starts, or a goal's, from where the robots stand.
Each is stated before it is solved, so that no robot goes on by the policy for the one before.
"""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable, Mapping
from typing import Any

from pe_density_ros.errors import InputError
from pe_density_ros.game.occupancy import OccupancyMap
from pe_density_ros.nodes.support.bulletins import EvaderState, Statement, map_file
from pe_density_ros.nodes.support.goals.goal import FIRST_ALLOWANCE, Goal, Stage
from pe_density_ros.nodes.support.processes.solving import Solving
from pe_density_ros.policy.map_change import touches
from pe_density_ros.policy.policy import Policy
from pe_density_ros.scenarios import open_game
from pe_density_ros.scenarios.parameters import places, scenario_to_parameters

SETTLE = 0.2  # s after a change before solving, so that several changes make one solve
GOAL_BUDGET = 60.0  # s for one attempt, after which the poses that it started from are history
_SILENCE = 2.0  # s without word of the controller, after which it counts as gone

Keys = Mapping[str, Any]


class Director:
    """`goal` is the latest that was taken up, and None while the scenario's own game is played.

    `policy` is the certified one for the game in force, if there is one.
    """

    def __init__(self, announce: Callable[[Statement], None]) -> None:
        self.solving, self.statement = Solving(), Statement()
        self.goal: Goal | None = None
        self.policy: Policy | None = None
        self._announce = announce
        self._game: dict[str, Any] = {}  # the scenario's keys, checked
        self._settings: dict[str, Any] = {}
        self._map_file = ""
        self._evader, self._heard = EvaderState(), -_SILENCE

    @property
    def evader(self) -> EvaderState | None:
        alive = time.monotonic() - self._heard < _SILENCE and self._evader.state != "exited"
        return self._evader if alive else None

    @property
    def lacks(self) -> list[str]:
        """What the scenario needs to be played with no goal."""
        return open_game.missing(self._game)

    def hear(self, evader: EvaderState) -> None:
        self._evader, self._heard = evader, time.monotonic()

    def configure(
        self, keys: Keys, settings: Keys, *, own_game: bool = False, new_target: bool = False
    ) -> None:
        """Take up a scenario, or raise InputError. After a goal, only `own_game` returns to it."""
        by_goals = self._by_goals and not own_game
        game = open_game.check_open(_unplaced(keys) if by_goals else keys)
        retarget = None
        if by_goals and new_target and keys.get("target.center"):
            retarget = Goal(tuple(keys["target.center"]))
            if fault := self._fault(game, retarget):
                raise InputError(f"target.center: {fault}")
        changed = (_unplaced(self._game) if by_goals else self._game) != game
        resettled = settings != self._settings
        self._game, self._settings = game, dict(settings)
        self._map_file = map_file(keys)
        if retarget:
            self.take(retarget)
        elif changed or (own_game and self.goal):
            self._begin("the scenario has changed", own_game)
        elif (resettled or (own_game and not self.solving.busy)) and not (self.goal or self.lacks):
            self.solving.start(self.statement.keys, settings, SETTLE)

    def change_map(self, keys: Keys, grid: OccupancyMap | None) -> str:
        """Take up the keys with a new map. Returns what is amiss, if anything."""
        amiss, before = "", self._game
        try:
            self._game = open_game.check_open(_unplaced(keys) if self._by_goals else keys)
        except InputError as error:
            self._game, amiss = open_game.check_open(_unplaced(keys)), f"on the new map, {error}"
        if grid and not amiss and "arena.map" in before:
            if self.solving.busy:
                return ""  # or a map that changes often would let no solve finish
            if self.policy and not (amiss := touches(self.policy, grid)):
                return ""
            amiss = amiss and f"the map has changed, and the proof is void: {amiss}"
        self._begin(amiss or "the map has changed")
        return amiss

    def take(self, goal: Goal) -> None:
        """A goal that cannot do is ended, and leaves the one before as it was."""
        if not goal.ended and (fault := self._fault(self._game, goal)):
            goal.end(Stage.REFUSED, fault)
        if goal.ended or (self.goal and self.goal.repeats(goal)):
            return
        if self.goal:
            self.goal.end(Stage.REPLACED, "another goal has come")
        goal.allowance = self.goal.allowance if self.goal else FIRST_ALLOWANCE
        self.goal = goal
        self._hold()

    def stop(self, stage: Stage, why: str) -> bool:
        """End the goal or the scenario's own game. False if there was nothing to stop."""
        if self.goal is None and not self.lacks:
            self.goal = Goal(tuple(self._game["target.center"]))
        if self.goal is None or self.goal.ended:
            return False
        self.goal.end(stage, why)
        self.advance()
        return True

    def advance(self, fault: str = "") -> None:
        """Call it often. A `fault` keeps a goal waiting."""
        if (goal := self.goal) is None:
            return
        evader = self.evader
        heard = evader if evader and evader.game == self.statement.id else None
        if scenario := goal.advance(self._game, heard, fault):
            keys = scenario_to_parameters(scenario)
            self._state(keys, measured=True)
            self.solving.start(
                keys, {"time_budget": GOAL_BUDGET, "best_effort": False} | self._settings
            )
        # After an arrival the game stays, so that controller and referee can say so too.
        driven_there = goal.stage is Stage.ARRIVED and self.statement.measured
        if goal.ended and not driven_there and "target.center" in self.statement.keys:
            self._hold()

    def conclude(self, result: Keys, grid: OccupancyMap | None) -> bool:
        """Take in a solve's result. False if the map `grid` has made it worthless meanwhile."""
        policy = result.get("policy") if result["verdict"] == "certified" else None
        stale = grid is not None and self._game.get("arena.map") != self.statement.keys["arena.map"]
        if stale and grid and (policy is None or touches(policy, grid)):
            self._begin("the map has changed")
            return False
        self.policy = policy
        if self.goal:
            self.goal.conclude(result["verdict"], result["summary"])
        return True

    @property
    def _by_goals(self) -> bool:
        return self.goal is not None and self.goal.place is not None

    def _fault(self, game: Keys, goal: Goal) -> str | None:
        if not game:
            return "there is no scenario: set scenario_file"
        if goal.place is None or "arena.map" in open_game.missing(game):
            return None
        pose = self.evader.poses.get("evader") if self.evader else None
        return open_game.goal_fault(game, goal.place, (pose[0], pose[1]) if pose else None)

    def _begin(self, why: str, own_game: bool = False) -> None:
        """Start again with a changed game. A robot under way goes on from where it stops."""
        if self.goal and (own_game or (self.goal.stage is Stage.ARRIVED and not self._by_goals)):
            self.goal.end(Stage.REPLACED, "the scenario's own game is played again")
            self.goal = None
        if self.goal is None and not self.lacks and self.evader and self.evader.running:
            self.goal = Goal(None)
        if self.goal:
            if not self.goal.ended:
                self.goal.restart(why)
            self._hold()
            return
        self._state(self._game)
        if not self.lacks:
            self.solving.start(self._game, self._settings, SETTLE)

    def _hold(self) -> None:
        """State a game with no starts, for which there can be no policy."""
        keys, goal = _unplaced(self._game), self.goal
        if goal and not goal.ended and (target := goal.place or self._game.get("target.center")):
            keys["target.center"] = [float(value) for value in target]
        self._state(keys)

    def _state(self, keys: Keys, measured: bool = False) -> None:
        self.solving.cancel()
        self.policy = None
        self.statement = Statement(uuid.uuid4().hex, dict(keys), self._map_file, measured)
        self._announce(self.statement)


def _unplaced(keys: Keys) -> dict[str, Any]:
    gone = set(places(keys))
    return {name: value for name, value in keys.items() if name not in gone}
