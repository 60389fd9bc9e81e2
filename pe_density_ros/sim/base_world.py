"""What every simulated world offers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

from pe_density_ros.control.command import Twist
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sim.pose import Pose

_ROUNDING = 1e-6  # of a step


def step_count(seconds: float, longest: float) -> int:
    """The fewest steps of at most `longest` seconds that fill a time, rounding aside."""
    return math.ceil(seconds / longest - _ROUNDING)


class World(ABC):
    """Poses are true centres. A command holds until the next; one that is not finite is zero.

    Player 0 is the evader, and the pursuers follow in order of name. `pursuer` is the first.
    Where bodies are solid, `collision` is the referee's word for the evader's first contact.
    """

    time = 0.0
    collision: str | None = None

    def __init__(self, scenario: Scenario) -> None:
        self._players = range(1 + len(scenario.pursuers))

    @abstractmethod
    def pose(self, player: int) -> Pose: ...
    @abstractmethod
    def twist(self, player: int) -> Twist: ...
    @abstractmethod
    def command(self, player: int, vx: float, vy: float, turn: float) -> None: ...
    @abstractmethod
    def advance(self, dt: float) -> None: ...

    def close(self) -> None:  # noqa: B027 (most worlds hold nothing to release)
        """End any process that the world has started."""

    @property
    def poses(self) -> list[Pose]:
        return [self.pose(player) for player in self._players]

    @property
    def twists(self) -> list[Twist]:
        return [self.twist(player) for player in self._players]

    @property
    def evader(self) -> Pose:
        return self.pose(0)

    @property
    def pursuer(self) -> Pose:
        return self.pose(1)

    @property
    def evader_twist(self) -> Twist:
        return self.twist(0)

    @property
    def pursuer_twist(self) -> Twist:
        return self.twist(1)

    def command_evader(self, vx: float, vy: float, turn: float = 0.0) -> None:
        self.command(0, vx, vy, turn)

    def command_pursuer(self, vx: float, vy: float, turn: float = 0.0) -> None:
        self.command(1, vx, vy, turn)
