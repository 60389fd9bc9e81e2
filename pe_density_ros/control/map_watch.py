"""Tests each new map against the way that the robot has yet to go under one policy."""

from __future__ import annotations

from concurrent.futures import Executor, Future
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from pe_density_ros.control.motion import greatest_speed
from pe_density_ros.game.geometry import Disc
from pe_density_ros.game.occupancy import FREE, OccupancyMap
from pe_density_ros.policy import map_change

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy


class Course(NamedTuple):
    """The leg that is being followed, and a disc that holds the path's nearest point.

    The `origin` is None if the evader may be anywhere on the leg. `start` counts the times that it
    has taken up a path afresh.
    """

    leg: int
    origin: Disc | None = None
    start: int = 0


class MapWatch:
    """`fault` says why the proof does not hold on the latest map, and is "" while it does.

    The way ahead is tested at once. If a wall that delays a pursuer has gone, its clock is run
    again on the `executor`, and the watch is `pending` meanwhile. With none, that too is done at
    once.
    """

    def __init__(self, policy: Policy, executor: Executor | None = None) -> None:
        self._policy, self._executor, scenario = policy, executor, policy.scenario
        self._old, self._proved = scenario.arena.map, policy.verdict == "certified"
        self._walls: map_change.StandingWalls | None = None
        self._map: OccupancyMap | None = None
        self._job: Future[dict[int, str]] | None = None
        self._due = False  # the clocks have to be run again
        self._short_cuts: dict[int, str] = {}
        self._course, self.fault = Course(0), ""
        robot, loop = scenario.evader.robot, scenario.loop
        speed = robot.wheel_speed if robot else greatest_speed(scenario, scenario.evader)
        skid, body = (speed**2 / 2 / robot.acceleration, robot.footprint) if robot else (0.0, 0.0)
        self._reach = body + loop.pose_noise + speed * (loop.age + 1 / loop.control_rate) + skid
        if robot and self._proved and (first := policy.margins):
            radius = scenario.evader.start_radius + loop.pose_noise + float(first.start)
            self._course = Course(0, Disc(scenario.evader.start, radius))

    @property
    def pending(self) -> bool:
        return self._due or self._job is not None

    def see(self, grid: OccupancyMap, course: Course | None) -> None:
        """Take in a new map. `course` is None while the evader follows no leg."""
        self._map, self._course = grid, course or self._course
        self._judge()
        if self._old and self._proved and not self._walls:
            self._walls = map_change.StandingWalls(self._policy)
        self._due |= bool(self._walls and self._walls.see(grid))
        self.poll()

    def follow(self, course: Course | None) -> None:
        """Call it before each command goes out. A path that is taken up afresh is then tested."""
        if course:
            before, self._course = self._course, course
            if (course.leg, course.start) != (before.leg, before.start):
                self._judge()

    def poll(self) -> None:
        if self._job and self._job.done():
            job, self._job = self._job, None
            self._short_cuts = job.result()
            self._judge()
        if self._due and self._walls and not self._job:
            self._due = False
            if self._executor:
                self._job = self._executor.submit(self._walls.short_cuts, self._walls.gone)
            else:
                self._short_cuts = self._walls.short_cuts(self._walls.gone)
                self._judge()

    def within_reach(self, x: float, y: float) -> str:
        """For a robot that moves with no proof: anything new that it could touch as it stops."""
        grid, old, here = self._map, self._old, np.array([x, y])
        if grid is not None and grid is not old:
            for places in map_change.cells_near(grid, shapely.Point(x, y), self._reach, here):
                if len(places := places[old.state(places) == FREE] if old else places):
                    return f"{map_change.what_is_at(grid, places[0])} is beside the robot"
        return ""

    def _judge(self) -> None:
        grid, policy = self._map, self._policy
        if grid is None or not self._proved:
            return
        self.fault = map_change.outgrown(policy, grid) if self._old else map_change.NO_MAP
        ahead = dict.fromkeys(leg for route in policy.routes(self._course.leg) for leg in route)
        for leg in ahead:
            origin = (
                self._course.origin if leg == self._course.leg else policy.certificates[leg].entry
            )
            self.fault = self.fault or self._short_cuts.get(leg, "")
            if not self.fault and grid is not self._old:
                self.fault = map_change.obstacle_on_leg(policy, leg, grid, origin)
