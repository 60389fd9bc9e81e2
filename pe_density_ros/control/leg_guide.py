"""A robot's run along a policy's legs, and whether the proof covers each of its commands."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pe_density_ros.control.command import STILL, Cause, Command, Doubt, State, stop
from pe_density_ros.control.follower import Follower
from pe_density_ros.control.map_watch import Course
from pe_density_ros.control.path import Path, Ray, path_from
from pe_density_ros.control.sighting import Sighting
from pe_density_ros.game.geometry import Disc, Point

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

JOINING = "joining the proved region on the move"
FOLLOWING = "following the policy inside the proved region"
JOINS = Doubt(Cause.JOINING, JOINING)
_STRAYED = Doubt(
    Cause.STRAYED, "the robot has left its path, which cannot happen within the proof's assumptions"
)
_SLOW_TURN = Doubt(Cause.SLOW_TURN, "the robot is turning more slowly than the proof assumes")


class _Halt(NamedTuple):
    """A stop on the way, after which the next path begins."""

    until: float  # s: when the poses show the robot at rest
    place: Disc  # where that can be
    deadline: float  # s: the least that the leg has there
    at_gate: bool
    looking: bool = False  # the next leg is yet to be chosen


class LegGuide:
    """Each leg begins at rest: the robot turns to the path from where it stands, and follows it.

    `strays` counts the times that it was where the proof says it cannot be.
    """

    def __init__(self, policy: Policy) -> None:
        robot = policy.scenario.evader.robot
        assert robot is not None
        self._policy, self._robot, self._loop = policy, robot, policy.scenario.loop
        self._backwards, self.strays, self._starts = False, 0, 0
        self.restart()

    def restart(self) -> None:
        self._take(0)
        self._follower: Follower | None = None
        self._halt: _Halt | None = None
        self._doubt: Doubt | None = None
        self._doubted_at = -math.inf

    @property
    def course(self) -> Course | None:
        """Where the rest of the route begins, or None while no leg is followed."""
        tracking, follower = self._tracking, self._follower
        if self._halt:
            place = self._halt.place
            return Course(
                self._index, Disc(place.center, place.radius + tracking.start), self._starts
            )
        if follower is None:
            return None
        (x, y), path = follower.path.anchor, follower.path
        near = path.at(min(max(follower.along, 0.0), path.end))
        origin = Disc((x + near.x, y + near.y), tracking.along_noise + tracking.start)
        return Course(self._index, origin, self._starts)

    def _take(self, index: int) -> None:
        self._index, self._law = index, self._policy.laws[index]
        assert self._law.tracking is not None
        self._tracking = self._law.tracking

    def command(self, seen: Sighting) -> Command | None:
        """None where no leg can be followed."""
        strays = self.strays
        if (self._follower or self._halt) and (command := self._continue(seen)):
            return command
        if self.strays != strays:
            seen = seen._replace(doubt=seen.doubt or _STRAYED)
        self.restart()
        command = self._continue(seen) if self._begin(seen) else self._wait(seen)
        if command is None:
            self.restart()
        return command

    def go_on(self, seen: Sighting) -> Command | None:
        """With a pursuer unseen: the command, unless the run needs to know where that one is."""
        halt = self._halt
        if not (self._follower or halt) or (halt and halt.looking and seen.now >= halt.until):
            return None
        return self._continue(seen)

    def _begin(self, seen: Sighting) -> bool:
        """Take up a leg: from rest, on the move if the robot goes its way, or by stopping."""
        self._starts += 1
        states, here = np.array([seen.state(0.0)]), (seen.x, seen.y)
        braking = seen.still_for < self._tracking.stop_time
        if not seen.still_for and self._roll_on(seen):
            return True
        self._take(int(self._policy.starter(states, braking=braking)[0]))
        if self._index < 0:
            return False
        if braking:
            tracking = self._tracking
            place = Disc(here, tracking.stop_distance + 2 * self._loop.pose_noise)
            until = seen.now + tracking.stop_time - seen.still_for
            self._halt = _Halt(until, place, self._law.at(*here)[0], False)
        else:
            self._set_off(seen, here, choose=True)
        return True

    def _wait(self, seen: Sighting) -> Command | None:
        """Finish a stop in a leg that has room to start from rest, though not to prove the stop."""
        stopping = 0 < seen.still_for < self._tracking.stop_time
        if stopping and self._policy.may_start(np.array([seen.state(0.0)]))[0]:
            return Command(*STILL, State.TURNING, "stopping to start again from rest", False)
        return None

    def _roll_on(self, seen: Sighting) -> bool:
        ux, uy, density, index, _ = self._policy.steer(*seen.state(0.0))
        if density < 0:
            return False
        self._take(index)
        error = abs(math.remainder(seen.heading - math.atan2(uy, ux), math.tau))
        if (math.pi - error if self._backwards else error) > self._tracking.gear.cone:
            return False
        self._follow(path_from(self._law, (seen.x, seen.y)), rolling=True)
        # Until then a rim may be short of any speed that cruising commands.
        self._doubt, self._doubted_at = JOINS, seen.now + 2 * self._tracking.stop_time
        return True

    def _follow(self, path: Path | Ray, rolling: bool = False) -> None:
        self._follower = Follower(
            self._robot, self._loop, self._tracking, path, self._backwards, rolling
        )

    def _set_off(self, seen: Sighting, anchor: Point, choose: bool) -> None:
        """With `choose`, go forwards unless only driving backwards turns soon enough."""
        tracking, path = self._tracking, path_from(self._law, anchor)
        if choose:
            angle = abs(math.remainder(path.at(tracking.aim).direction - seen.heading, math.tau))
            lead = path.at(0.0).deadline - tracking.head_start(angle)
            needed = self._loop.pose_noise + tracking.start
            in_time = lead >= 0 and self._law.spare(seen.pursuers, lead, needed) >= 0
            self._backwards = self._robot.reverses and angle > math.pi / 2 and not in_time
        self._follow(path)

    def _continue(self, seen: Sighting) -> Command | None:
        if seen.doubt:
            self._doubt, self._doubted_at = seen.doubt, max(self._doubted_at, seen.now)
        if halt := self._halt:
            if seen.now < halt.until:
                reason = "stopping to look at the pursuer" if halt.looking else "stopping to turn"
                return self._report(seen, STILL, State.TURNING, reason, halt.deadline)
            if halt.looking:
                self._take(self._policy.onward(self._index, seen.state(0.0)))
            (x, y), radius = halt.place.center, halt.place.radius
            away = math.hypot(seen.x - x, seen.y - y)
            if away > radius + self._loop.pose_noise * halt.at_gate:
                self.strays += 1
                return None
            # The robot is inside the disc, so the nearest point of it is as good as the pose.
            share = min(1.0, radius / (away or 1.0))
            self._halt = None
            self._set_off(
                seen, (x + share * (seen.x - x), y + share * (seen.y - y)), not halt.at_gate
            )
        return self._drive(seen)

    def _drive(self, seen: Sighting) -> Command | None:
        follower, tracking, c = self._follower, self._tracking, self._law.certificate
        assert follower is not None
        v, omega = follower.step(seen.now, seen.x, seen.y, seen.heading)
        path, along = follower.path, follower.along
        if follower.strayed:
            self.strays += self._doubt is not JOINS  # as nothing is claimed of a join
            return None
        deadline = path.at(along + tracking.along_noise).deadline + self._loop.delay
        if along >= path.end - tracking.early and c.successors and not follower.turning:
            end = path.at(path.end)
            place = Disc(
                (path.anchor[0] + end.x, path.anchor[1] + end.y),
                tracking.stop_radius - tracking.shortcut,
            )
            self._take(c.onward or self._index)
            self._follower = None
            latest = self._law.look_time if c.branches else self._law.certificate.opening or 0.0
            self._halt = _Halt(seen.now + tracking.stop_time, place, latest, True, bool(c.branches))
            return self._continue(seen)
        if along >= path.end and not c.successors:
            return None if self._doubt else stop(State.ARRIVED, "arrived at the target")
        if follower.overdue:
            self._doubt = _SLOW_TURN
        if follower.overdue or not follower.cruising:
            self._doubted_at = seen.now
        elif self._doubt and seen.now - self._doubted_at > 2 * tracking.memory:
            # Since then all has been as assumed, so the proof can begin again from this pose.
            least = path.at(along - tracking.along_noise).deadline - self._loop.delay
            least -= seen.unseen
            ahead = self._law.spare(seen.pursuers, least, self._loop.pose_noise) >= 0
            if follower.settled and ahead and least >= 0 and along >= tracking.along_noise:
                self._doubt = None
        if follower.turning:
            return self._report(
                seen, (v, 0.0, omega), State.TURNING, "turning to face the way", deadline
            )
        return self._report(seen, (v, 0.0, omega), State.DRIVING, FOLLOWING, deadline)

    def _report(
        self,
        seen: Sighting,
        twist: tuple[float, float, float],
        state: State,
        reason: str,
        deadline: float,
    ) -> Command | None:
        """None if the pursuer is beyond where it can be by the deadline.

        A covered run bounds a pursuer that is unseen. Any other has to allow for how far it may
        have gone since its last pose.
        """
        law, noise = self._law, self._loop.pose_noise
        if seen.unseen and self._doubt and (deadline := deadline - seen.unseen) < 0:
            return None
        density = law.spare(seen.pursuers, deadline)
        if density < 0 and law.spare(seen.pursuers, deadline, noise, tolerant=True) < 0:
            return None
        return Command(*twist, state, reason, True, density).doubted(self._doubt)
