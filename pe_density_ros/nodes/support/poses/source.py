"""One robot's poses: what is made of each, wherever it comes from."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from pe_density_ros.control.poses import HIDDEN
from pe_density_ros.nodes.support.declarations import robot_parameter
from pe_density_ros.nodes.support.poses.quaternions import heading_of, is_rotation, is_y_up
from pe_density_ros.nodes.support.shell import Shell

_NOWHERE = (math.nan, math.nan, math.nan)
_FLOOR = 0.6  # m: the tracked point of a robot on the floor is no higher
_FIRST_SECOND = 1.0  # s: after that a stamp of zero is no time


class Observer(NamedTuple):
    """As the `Controller`'s methods for the evader."""

    observe: Callable[..., None] = lambda *_, **__: None
    reject: Callable[..., None] = lambda *_, **__: None


class PoseSource(ABC):
    """`pose` is the latest in the world frame, and NaN if that was unusable."""

    def __init__(self, node: Shell, robot: str, observer: Observer, named: bool) -> None:
        self.robot = robot
        self.label = f"pursuer {robot}" if named else f"the {robot}"
        """As it is named in a sentence."""
        self.origin_name = robot_parameter(robot, "origin", named)
        self.frame: str | None = None  # as in the header; None before the first pose
        self.pose, self.stamp = _NOWHERE, -math.inf
        self.problem, self.rejected = "", False  # if so, the observer has been told the problem
        self.timeout: Callable[[], float] = lambda: node.values["pose_timeout"]
        self.hint = ""  # what may be wrong with poses that are nevertheless used
        self.needs_heading = False
        self.frame_problem: Callable[[PoseSource], str] = lambda _: ""
        self._node, self._observer = node, observer

    @property
    def origin(self) -> list[float] | None:
        origin: list[float] | None = self._node.values.get(self.origin_name)
        return origin

    @abstractmethod
    def explain(self, briefly: bool = False) -> str:
        """What the operator should know when this robot's pose is missing or bad.

        `briefly` leaves out a problem that the observer has been told.
        """

    def poll(self) -> None:  # noqa: B027
        """Called before each control step."""

    def check_peers(self) -> None:  # noqa: B027
        """Called twice a second."""

    def close(self) -> None:
        self._observer = Observer()  # the executor may already hold a message

    def take(self, frame: str, stamp: float, position: Any, orientation: Any) -> None:
        node, now = self._node, self._node.now()
        dated = node.values["use_pose_stamps"] and bool(stamp or now < _FIRST_SECOND)
        stamp = stamp if dated else now
        self.frame = frame.lstrip("/")[:100]
        x, y, heading = position.x, position.y, heading_of(orientation)
        if not (x or y or is_rotation(orientation)):
            return self.reject(HIDDEN, missing=True)
        if problem := self.frame_problem(self):
            return self.reject(f"is in the wrong frame: {problem}")
        tilted = math.isnan(heading)
        off_floor = not -_FLOOR / 4 < position.z < _FLOOR and abs(y) < _FLOOR
        y_up = (tilted or off_floor) and is_y_up(orientation)
        self.hint = f"the poses of {self.label} look y-up, and z must point up" if y_up else ""
        if tilted and self.needs_heading:
            return self.reject("has an orientation that is not that of an upright robot")
        timeout, self.rejected = self.timeout(), False
        if stamp - now > timeout / 2:
            return self.reject(f"is stamped in the future: {self._skew(now - stamp)}")
        heading = 0.0 if tilted else heading
        if origin := self.origin:
            cos, sin = math.cos(origin[2]), math.sin(origin[2])
            x, y = origin[0] + cos * x - sin * y, origin[1] + sin * x + cos * y
            heading += origin[2]
        self.problem = self._skew(now - stamp) if now - stamp > timeout else ""
        if not self.problem:  # one that is merely old is the observer's to judge
            self.stamp, self.pose = stamp, (x, y, heading)
        self._observer.observe(stamp, x, y, heading, dated=dated)

    def reject(self, why: str, missing: bool = False) -> None:
        self.problem, self.pose, self.rejected = f"its pose {why}", _NOWHERE, True
        self._observer.reject(why, missing=missing)

    def _skew(self, age: float) -> str:
        return (
            f"clock skew: its stamps are {abs(age):.2f} s {'behind' if age > 0 else 'ahead of'} "
            "this node's clock; synchronise the clocks, and check use_sim_time "
            f"({str(self._node.sim_time).lower()} here)"
        )
