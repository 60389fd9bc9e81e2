"""Simulated pursuers. Each makes at full speed for the point that its strategy picks."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from pe_density_ros.control.clock import TIME_ROUNDING
from pe_density_ros.control.command import STILL, Twist
from pe_density_ros.control.motion import (
    TINY,
    Mover,
    crossing_time,
    greatest_speed,
    length,
    slide,
    unit,
)
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Array
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sim.aiming import Aiming
from pe_density_ros.sim.holding import held
from pe_density_ros.sim.pose import Pose
from pe_density_ros.sim.strategies import NAMES, STRATEGIES, TITLES, canonical_name
from pe_density_ros.sim.tracking import follow_velocity, gently
from pe_density_ros.sim.ways import Ways

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

__all__ = ["NAMES", "TITLES", "Pursuer", "PursuerDriver", "canonical_name", "team", "team_drivers"]

_FASTEST = 100  # times any player's stated speed: more is a mistake of units
_WAY_PERIOD = 0.04  # crossings for which a waypoint stays good,
_WAY_CELLS = 3.0  # unless the pursuer goes so many cells by then
_SKIN = 1e-9  # sizes of the arena kept from the wall, so that rounding cannot put it outside
_VELOCITY_FILTER = 0.02  # crossings: the time constant of the evader's estimated velocity
_POINT_PERIOD = 0.01  # crossings for which a point in a batch of games holds its input
_ROBOT_PAD = 0.01  # sizes of the arena that a robot keeps from the walls, as it cuts corners
_ROBOT_HORIZON = 0.3  # s: a robot aims at least so far ahead, as it takes time to turn


class Pursuer:
    """One strategy, for N games at once. Positions are centres, and all arrays are (N, 2).

    `worst` knows the policy, and passes through round obstacles as the proof lets it, unless it
    is `wheeled`. Walls stop them all.

    Of several, this is pursuer `number` in order of name, and `speed` is the fastest's. Its `Role`
    is fixed by the scenario, so it needs no poses of the others.
    """

    def __init__(
        self,
        name: str,
        scenario: Scenario,
        policy: Policy | None = None,
        speed: float | None = None,
        *,
        wheeled: bool = False,
        number: int = 0,
    ) -> None:
        most = _FASTEST * max(scenario.fastest_pursuer, scenario.evader.max_speed)
        if speed is not None and not 0.0 <= speed <= most:
            raise InputError(f"the pursuer's speed must be from 0 to {most:g} m/s, not {speed}")
        self.name = canonical_name(name)
        speeds = scenario.pursuer_speeds(scenario.fastest_pursuer if speed is None else speed)
        player, strategy, arena = scenario.pursuers[number], STRATEGIES[self.name], scenario.arena
        self.mover = Mover.of(scenario, player, speeds[number])
        self.solid = wheeled or not strategy.knows_policy
        self._arena, crossing = arena, crossing_time(scenario)
        self._saturating = 2 * (greatest_speed(scenario, player) + self.mover.speed)  # m/s
        self.aim_period = strategy.aim_period * crossing
        """Seconds for which an aim stays good."""
        self._ways: Ways | None = None
        goes_round = self.solid and bool(arena.obstacles)
        if not arena.open_plan:
            body = scenario.evader.robot.footprint if wheeled and scenario.evader.robot else 0.0
            self._ways = Ways(scenario, max(player.footprint, body), goes_round)
            top = max(self.mover.speed, TINY)
            self.aim_period = min(_WAY_PERIOD * crossing, _WAY_CELLS * self._ways.grid.cell / top)
        known = policy if strategy.knows_policy else None
        self._goal = getattr(Aiming(scenario, known, number, speeds, self._ways), self.name)

    @property
    def patience(self) -> float:
        """Another name for `aim_period`."""
        return self.aim_period

    def inputs(self, evader: Array, pursuer: Array, evader_velocity: Array, dt: float) -> Array:
        """The inputs w to hold for the next dt seconds."""
        return self.towards(pursuer, self.aim(evader, pursuer, evader_velocity), dt)

    def towards(self, pursuer: Array, aim: Array, dt: float, pad: float = 0.0) -> Array:
        """The inputs that make for `aim`, stopping there and keeping `pad` from the walls."""
        arena, mover, distance = self._arena, self.mover, length(offset := aim - pursuer)
        share = np.minimum(distance, self._saturating * dt) / (distance + TINY)
        wanted = offset * share[:, None]
        if self._ways:
            move = self._ways.grid.slide(pursuer, wanted, self._ways.pad)
        else:
            move = slide(arena, pursuer, wanted, pad + _SKIN * arena.size, self.solid)
        return mover.track(pursuer, move / dt)

    def aim(self, evader: Array, pursuer: Array, evader_velocity: Array) -> Array:
        """Where to head for the next `aim_period` seconds: among walls, a place on the way."""
        goal: Array = self._goal(evader, pursuer, evader_velocity)
        if not self._ways:
            return goal
        way = self._ways.waypoints(pursuer, goal) - pursuer
        # It is not to stop at a waypoint, nor behind an evader that is moving on.
        goes_on = np.minimum(self.mover.speed * self.aim_period, length(goal - pursuer))
        return pursuer + unit(way) * np.maximum(length(way), goes_on)[:, None]


def team(
    name: str, scenario: Scenario, policy: Policy | None = None, speed: float | None = None
) -> list[Pursuer]:
    """All of the scenario's pursuers, playing one strategy together."""
    return [Pursuer(name, scenario, policy, speed, number=n) for n in range(len(scenario.pursuers))]


class PursuerDriver:
    """Turns one strategy into commands for one pursuer, from poses alone.

    The pursuer is a robot like the evader if that is a robot, and a point otherwise. A robot
    drives round obstacles whatever its strategy. `number` and `speed` are as for `Pursuer`.

    Given a `point`, it drives that one as a point instead, and steers it less often.
    """

    def __init__(
        self,
        name: str,
        scenario: Scenario,
        policy: Policy | None = None,
        speed: float | None = None,
        *,
        number: int = 0,
        point: Pursuer | None = None,
    ) -> None:
        self._scenario = scenario.duels[number]
        self._robot = None if point else scenario.evader.robot
        wheeled = self._robot is not None
        self._pursuer = point or Pursuer(
            name, scenario, policy, speed, wheeled=wheeled, number=number
        )
        self.name = self._pursuer.name
        period, crossing = 1 / scenario.loop.control_rate, crossing_time(scenario)
        self._period = max(_POINT_PERIOD * crossing, period) if point else period
        self._hold, self._twist = self._period if point else 0.0, STILL
        self._smoothing = max(_VELOCITY_FILTER * crossing, 2 * self._period)
        self._pad = _ROBOT_PAD * scenario.arena.size if self._robot else 0.0
        self._time, self._aimed_at, self._turn = math.nan, -math.inf, 0.0
        self._evader, self._velocity, self._aim = np.zeros((3, 1, 2))

    def command(self, now: float, evader: Pose, pursuer: Pose) -> Twist:
        """(v, 0, ω) for a robot, or the world-frame input (wx, wy, 0). Zero for a bad pose."""
        if not 0.0 < now - self._time < self._hold - TIME_ROUNDING:
            self._twist = self._steer(now, evader, pursuer)
        return self._twist

    def _steer(self, now: float, evader: Pose, pursuer: Pose) -> Twist:
        if not math.isfinite(now + sum(evader) + sum(pursuer)):
            return STILL
        prey, here = np.array([evader[:2]]), np.array([pursuer[:2]])
        elapsed = now - self._time
        if elapsed > 0.0:
            change = prey - self._evader - self._velocity * elapsed
            self._velocity = self._velocity + change / max(elapsed, self._smoothing)
        if elapsed != 0.0:
            self._time, self._evader = now, prey
        if not 0.0 <= now - self._aimed_at < self._pursuer.aim_period:
            self._aim, self._aimed_at = self._pursuer.aim(prey, here, self._velocity), now
        horizon = max(self._period, _ROBOT_HORIZON if self._robot else 0.0)
        inputs = self._pursuer.towards(here, self._aim, horizon, self._pad)
        if not np.isfinite(inputs).all():
            return STILL
        if self._robot is None:
            return float(inputs[0, 0]), float(inputs[0, 1]), 0.0
        mover = self._pursuer.mover
        free = here + horizon * mover.dynamics.velocity(here, inputs)
        ends = free if mover.dynamics.is_integrator else held(self._scenario, here, free)
        wx, wy = ((ends - here)[0] / horizon).tolist()
        v, omega = follow_velocity(self._robot, pursuer.heading, wx, wy, self._period, mover.box)
        limit = max(mover.speed, math.hypot(wx, wy))
        v, self._turn = gently(self._robot, v, omega, self._turn, self._period, limit)
        return v, 0.0, self._turn


def team_drivers(
    name: str, scenario: Scenario, policy: Policy | None = None, speed: float | None = None
) -> list[PursuerDriver]:
    """A driver for each of the scenario's pursuers, in order of name."""
    numbers = range(len(scenario.pursuers))
    return [PursuerDriver(name, scenario, policy, speed, number=number) for number in numbers]
