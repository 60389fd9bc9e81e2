"""The whole product without ROS: goals and readings in, commands out."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import fields
from numbers import Real
from typing import TYPE_CHECKING, Any

from pe_density_ros.control.command import Command
from pe_density_ros.control.controller import POSE_TIMEOUT, Controller
from pe_density_ros.control.status import Status
from pe_density_ros.errors import InputError, naming
from pe_density_ros.files import scenario_path
from pe_density_ros.game.occupancy import OccupancyMap, check_map
from pe_density_ros.navigation.goal import Goal, GoalStatus, Stage
from pe_density_ros.navigation.manager import GoalManager
from pe_density_ros.navigation.solver import Solution, Solver
from pe_density_ros.navigation.statement import Statement
from pe_density_ros.scenarios.map_file import load_map
from pe_density_ros.scenarios.reader import read_parameters
from pe_density_ros.settings import Settings

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy


class Navigator:
    """Proves each goal from where the robots stand, and drives to it. It is not thread-safe.

    It begins disabled. The methods that it shares with `Controller` are described there, and so
    are the options `allow_uncertified`, `pose_timeout` and `stop_for_missing_pursuer`.

    Args:
        path: a scenario's file, its packaged name, or its flat keys. It may lack the starts, the
            target's centre and the outer wall. If it has them all, its own game is played until
            the first goal comes.
        settings: for the search.
        solver: by default it solves inside `step`, which suits simulated time.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | Mapping[str, Any],
        *,
        settings: Settings | None = None,
        solver: Solver | None = None,
        allow_uncertified: bool = False,
        pose_timeout: float = POSE_TIMEOUT,
        stop_for_missing_pursuer: bool = True,
    ) -> None:
        self.controller = controller = Controller(
            allow_uncertified=allow_uncertified,
            pose_timeout=pose_timeout,
            stop_for_missing_pursuer=stop_for_missing_pursuer,
        )
        self.set_enabled, self.set_e_stop = controller.set_enabled, controller.set_e_stop
        self.observe_evader = controller.observe_evader
        self.observe_pursuer = controller.observe_pursuer
        self._now = self._elapsed = 0.0
        self._goals = GoalManager(self._state, self._take, solver=solver, clock=self._clock)
        chosen = (settings or Settings()).without_ignored()
        options = {f.name: v for f in fields(chosen) if (v := getattr(chosen, f.name)) != f.default}
        if isinstance(path, Mapping):
            self._goals.configure(dict(path), options)
        else:
            keys = read_parameters(file := scenario_path(os.fspath(path)))
            with naming(file):
                self._goals.configure(keys, options)

    @property
    def goal_state(self) -> str:
        """As on the `goal_status` topic: idle, waiting, solving, driving, arrived and so on."""
        return self._goals.status.state.value

    @property
    def goal_status(self) -> GoalStatus:
        """The state with its reason, and why a later goal was refused, if one was."""
        return self._goals.status

    @property
    def status(self) -> Status:
        """The controller's, at the latest step."""
        return self.controller.status(self._now)

    @property
    def policy(self) -> Policy | None:
        """The one that the robot drives by, if any."""
        return self.controller.policy

    def set_goal(self, x: float, y: float, yaw: float | None = None) -> bool:
        """Drive to within `target.radius` of a place. The robot arrives facing any way.

        Returns False if the goal is refused, which leaves any earlier one in force.
        """
        for name, value in (("x", x), ("y", y), ("yaw", 0.0 if yaw is None else yaw)):
            if isinstance(value, bool) or not isinstance(value, Real):
                raise InputError(f"a goal's {name} must be a number, not {type(value).__name__}")
        self._goals.take(goal := Goal((float(x), float(y))))
        return not goal.ended

    def cancel_goal(self) -> bool:
        """Stop the robot. Returns False if there was no goal under way."""
        return self._goals.stop(Stage.CANCELLED, "the robot stops")

    def observe_map(self, map: str | os.PathLike[str] | OccupancyMap) -> None:
        """The floor as it is now, in place of the scenario's. A path is that of a map's YAML."""
        if isinstance(map, OccupancyMap):
            check_map(grid := OccupancyMap(map.cells.copy(), map.resolution, map.origin))
        elif isinstance(map, str | os.PathLike):
            grid = load_map(os.fspath(map))
        else:
            raise InputError(f"a map must be a path or an OccupancyMap, not {type(map).__name__}")
        self.controller.observe_map(grid)
        self._goals.observe_map(grid)

    def step(self, now: float, wall: float | None = None) -> Command:
        """The command for the time `now`. Call it at the scenario's `loop.control_rate`."""
        command = self.controller.step(now, wall)
        if math.isfinite(now):
            self._now, self._elapsed = now, self._elapsed + max(now - self._now, 0.0)
            self._goals.hear(self.status)
            self._goals.advance()
        return command

    def _clock(self) -> float:
        """The time of the steps, which never goes back."""
        return self._elapsed

    def _state(self, statement: Statement) -> None:
        self.controller.state_game(statement.keys, statement.id)

    def _take(self, solution: Solution) -> None:
        if solution.policy:
            self.controller.set_policy(solution.policy)
