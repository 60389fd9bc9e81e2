"""The latest pose of one robot, and whether to believe it."""

from __future__ import annotations

import math

import numpy as np

from pe_density_ros.control.command import Cause, Command, State, stop
from pe_density_ros.control.motion import greatest_speed, room_size
from pe_density_ros.game.occupancy import FREE
from pe_density_ros.game.scenario import Player, Scenario

SETTLE = 0.3  # s without another jump before a pose source is believed again
# These three are wide, since they are to catch only a wrong frame, unit or body.
_OVERSHOOT = 0.25  # rooms by which a pose may be beyond the wall
_LEAP = 0.05  # rooms by which it may move in no time
_OVERSPEED = 5.0  # times the fastest player's speed
_LEAP_NOISES = 4  # twice what the errors of two poses can add to a move
_FUTURE = 0.5  # of the timeout: a stamp further ahead would hide too much of a silence
_OTHER_CLOCK = 86400.0  # s: a stamp that is so far off is not merely late
_MILLIMETRES = 1000.0
_NO_UNIT = 20.0  # times the allowed overshoot: nearer to the arena, a wrong origin is likelier
HIDDEN = "is missing: its source sends position 0, as motion capture does for a hidden body"
_OTHER_TIME = (
    "is stamped by another clock: with a simulator or a recording, give every node the same "
    "use_sim_time"
)


class Plausible:
    """Generous bounds on where a robot can be and how far it can move."""

    def __init__(self, scenario: Scenario) -> None:
        arena, loop, evader = scenario.arena, scenario.loop, scenario.evader
        self._arena, size = arena, room_size(scenario)
        self.overshoot = _OVERSHOOT * size + loop.pose_noise
        self.delay = loop.delay
        self.leap = _LEAP_NOISES * loop.pose_noise + _LEAP * size
        self.speed = _OVERSPEED * max(
            greatest_speed(scenario, evader),
            *(greatest_speed(scenario, pursuer) for pursuer in scenario.pursuers),
            evader.robot.top_speed if evader.robot else 0.0,
        )

    def beyond_wall(self, x: float, y: float) -> float:
        """Metres outside the outer wall; negative inside."""
        return -self._arena.wall_clearance_one(x, y)

    def beyond_floor(self, x: float, y: float) -> float:
        """Metres from a map's free cells; zero on one, or with no map."""
        point, grid = np.array([x, y]), self._arena.map
        if grid is None or grid.state(point) == FREE:
            return 0.0
        return -float(grid.round_free.clearance(point))


class Track:
    """`jumps` counts the times that the robot was not where its last pose would allow.

    `name` is the robot's in a sentence, and `robot` that of its topics. One that is
    `on_floor` cannot be deep in a map's walls or unknown cells.
    """

    def __init__(self, name: str, on_floor: bool = False) -> None:
        self.name, self.robot, self._on_floor = name, name, on_floor
        self.jumps = 0
        # The bounds last checked, and the centre and radius of a disc that is all within them.
        self._checked: tuple[Plausible | None, float, float, float] = (None, 0.0, 0.0, 0.0)
        self.forget()

    def forget(self) -> None:
        self.stamp = self.x = self.y = self.heading = math.nan
        self.dated = True
        self._fault: tuple[State, str] | None = None
        self._jumped_at, self._jump = -math.inf, 0.0

    def reject(self, why: str, missing: bool = False) -> None:
        """There is no pose to go by until the next."""
        self._fault = State.NO_POSE if missing else State.BAD_POSE, why

    def observe(
        self,
        stamp: float,
        x: float,
        y: float,
        heading: float,
        bounds: Plausible | None,
        dated: bool = True,
    ) -> bool:
        """Take in a pose. True if it follows on from the one before."""
        if not math.isfinite(stamp + x + y + heading):
            self.reject("is not finite")
            return False
        if bounds and not (x or y) and self._leaps_to_zero(stamp, bounds):
            self.reject(HIDDEN, missing=True)
            return False
        self._fault = None
        elapsed = stamp - self.stamp
        if -SETTLE < elapsed < 0.0:
            return True  # overtaken on the way: keep the newer one
        follows = elapsed >= 0.0
        if not follows:
            self._jumped_at = -math.inf
        elif bounds:
            moved = math.hypot(x - self.x, y - self.y)
            if moved > bounds.leap + bounds.speed * (elapsed + bounds.delay):
                self._jumped_at, self._jump = stamp, moved
                self.jumps += 1
                follows = False
        self.stamp, self.x, self.y, self.heading = float(stamp), float(x), float(y), float(heading)
        self.dated = dated
        return follows

    def _leaps_to_zero(self, stamp: float, bounds: Plausible) -> bool:
        """Time does not make it likelier: a source that is still at zero is still blind."""
        return math.hypot(self.x, self.y) > bounds.leap and stamp >= self.stamp

    def start_afresh(self, player: Player) -> None:
        """For a new run. A robot that starts at zero may really have been put there."""
        missing = self._fault and self._fault[0] is State.NO_POSE
        if missing and math.hypot(*player.start) <= player.start_radius:
            self.forget()

    def problem(self, now: float, timeout: float, bounds: Plausible | None) -> Command | None:
        """The stop that this track calls for, if any."""
        age = now - self.stamp
        if self._fault or not -_FUTURE * timeout <= age <= timeout:
            return self._unusable(age, timeout)
        checked, x, y, radius = self._checked
        known = checked is bounds and math.hypot(self.x - x, self.y - y) < radius
        if bounds and not known and (where := self._out_of_bounds(bounds)):
            return self._stop(State.BAD_POSE, f"({self.x:.4g}, {self.y:.4g}) {where}", Cause.ORIGIN)
        if self.stamp - self._jumped_at < SETTLE:
            return self._stop(State.BAD_POSE, f"jumped {self._jump:.3g} m", Cause.JUMP)
        return None

    def _unusable(self, age: float, timeout: float) -> Command:
        if self._fault:
            return self._stop(*self._fault)
        if math.isnan(age):
            return self._stop(State.NO_POSE, "has not arrived")
        if abs(age) > _OTHER_CLOCK:
            state = State.STALE_POSE if age > 0 else State.BAD_POSE
            return self._stop(state, _OTHER_TIME, Cause.SKEW)
        if age > timeout:
            return self._stop(State.STALE_POSE, f"is {age:.2f} s old (pose_timeout {timeout:g})")
        ahead = f"is stamped {-age:.2f} s in the future: the clocks disagree"
        return self._stop(State.BAD_POSE, ahead, Cause.SKEW)

    def _stop(self, state: State, what: str, cause: Cause = Cause.NONE) -> Command:
        return stop(state, f"{self.name} pose {what}", cause, self.robot)

    def _out_of_bounds(self, bounds: Plausible) -> str:
        """Neither distance changes faster than the pose, so a pass holds for a disc round it."""
        x, y = self.x, self.y
        if (outside := bounds.beyond_wall(x, y)) > bounds.overshoot:
            fits = bounds.beyond_wall(x / _MILLIMETRES, y / _MILLIMETRES) <= 0.0
            if fits and outside > _NO_UNIT * bounds.overshoot:
                return "is far outside the arena, and looks like millimetres: send metres"
            return f"is {outside:.3g} m outside the arena: check its frame and origin"
        off = bounds.beyond_floor(x, y) if self._on_floor else -math.inf
        if off > bounds.overshoot:
            return f"is {off:.3g} m from the map's free cells: check its frame and origin"
        self._checked = bounds, x, y, bounds.overshoot - max(outside, off)
        return ""
