"""Whether the poses show that the game is over."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from pe_density_ros.control.command import Cause, Command, State, stop
from pe_density_ros.control.poses import Track
from pe_density_ros.control.roster import called
from pe_density_ros.game.scenario import Scenario

_SAME_PLACE = 0.1  # capture radii: two robots cannot stand so close
_LEEWAY = 0.05  # m that a robot may roll on beyond the proof's bound: a command that is held up
_RELOCATED = 2.0  # times that distance: a robot that is first seen so far on was put there
_LONGEST_WATCH = 5.0  # s


class Braking:
    """Watches a robot that has arrived at the speed `v`, for as long as it takes to tell a stop."""

    def __init__(self, scenario: Scenario, evader: Track, v: float) -> None:
        robot, loop = scenario.evader.robot, scenario.loop
        assert robot and v
        self._place = complex(evader.x, evader.y)
        self._forwards = cmath.rect(math.copysign(1.0, v), evader.heading)
        skid = robot.wheel_speed**2 / 2 / robot.acceleration
        self._most = robot.wheel_speed * loop.age + skid + 2 * loop.pose_noise + _LEEWAY
        self._until = evader.stamp + min(2 * self._most / abs(v), _LONGEST_WATCH)

    def overrun(self, evader: Track) -> Command | None:
        """A mismatch, if the robot has gone on further than it takes to stop."""
        ahead = ((complex(evader.x, evader.y) - self._place) / self._forwards).real
        if not (evader.stamp <= self._until and self._most < ahead < _RELOCATED * self._most):
            return None
        return stop(
            State.MISMATCH,
            f"the evader has rolled on {ahead:.2f} m since it was told to stop: its driver does "
            "not hear the commands, or another publisher is on cmd_vel",
        )


def capture(
    scenario: Scenario, evader: Track, pursuers: Sequence[Track], allowance: float, in_run: bool
) -> Command | None:
    """A pursuer more than `allowance` metres inside the capture radius.

    Before a run, it may instead be two poses that cannot both be true.
    """
    x, y, apart, nearest = evader.x, evader.y, math.inf, 0
    for number, track in enumerate(pursuers):
        if (gap := math.hypot(x - track.x, y - track.y)) < apart:
            apart, nearest = gap, number
    if apart > scenario.capture_radius - allowance:
        return None
    if apart <= _SAME_PLACE * scenario.capture_radius and not in_run:
        return stop(
            State.BAD_POSE,
            f"evader and {pursuers[nearest].name} are both at ({evader.x:.2f}, {evader.y:.2f}): "
            "odometry starts at zero wherever a robot stands, so give each its origin",
            Cause.ORIGIN,
        )
    captor = called(scenario.pursuers[nearest])
    return stop(State.CAPTURED, f"captured: {captor} came within {apart:.3g} m")


def arrival(scenario: Scenario, evader: Track, stop_distance: float = 0.0) -> Command | None:
    """The evader in the target or through the exit, whatever the error of its pose.

    A robot with less than `stop_distance` to a wall drives on to the end of its path, where the
    proof has made room for it to stop.
    """
    target = scenario.target
    depth = target.radius - math.hypot(evader.x - target.center[0], evader.y - target.center[1])
    if depth >= 0.0 and target.kind == "exit":
        depth = -scenario.arena.wall_clearance_one(evader.x, evader.y)
    if not depth >= (noise := scenario.loop.pose_noise):
        return None
    brakes = stop_distance and target.kind == "disc"
    if brakes and scenario.arena.clearance((evader.x, evader.y)) < stop_distance + noise:
        return None
    return stop(State.ARRIVED, "arrived at the target")
