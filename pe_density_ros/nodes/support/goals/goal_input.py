"""Goals as poses in any frame, from `goal_pose` or the action."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from geometry_msgs.msg import PoseStamped

from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Point
from pe_density_ros.navigation.goal import Goal, Stage
from pe_density_ros.nodes.support import optional
from pe_density_ros.nodes.support.poses.quaternions import heading_of
from pe_density_ros.nodes.support.shell import Shell

if TYPE_CHECKING:
    from pe_density_ros.nodes.support.poses.transforms import Transforms

_DISCOVERY = 3.0  # s for which a goal waits to learn the world frame, and for its transform


class GoalInput:
    """Passes each goal to `take` in the world frame, or else ended. `world` is "" if unknown."""

    def __init__(self, node: Shell, world: Callable[[], str], take: Callable[[Goal], None]) -> None:
        self._node, self._world, self._take = node, world, take
        self._transforms: Transforms | None = None
        self._pending: tuple[Goal, float] | None = None
        node.create_subscription(PoseStamped, "goal_pose", self._on_click, 1)

    def _on_click(self, pose: Any) -> None:
        self.offer(pose)

    def offer(self, pose: Any, patience: float = math.inf) -> Goal:
        self.drop(Stage.REPLACED, "another goal has come")
        place = pose.pose.position.x, pose.pose.position.y
        goal = Goal(place, pose.header.frame_id.lstrip("/")[:100], patience)
        self._pending = goal, time.monotonic() + _DISCOVERY
        self.poll()
        return goal

    def drop(self, stage: Stage, why: str) -> None:
        if self._pending:
            self._pending[0].end(stage, why)

    def poll(self) -> None:
        if self._pending is None:
            return
        (goal, deadline), world = self._pending, self._world()
        waits = time.monotonic() < deadline
        if goal.frame and not world and waits and not goal.ended:
            return
        if goal.place and goal.frame and world and goal.frame != world and not goal.ended:
            wrong = f"its frame is {goal.frame!r}, but the world frame is {world!r}"
            if lack := optional.absent("tf2_ros"):
                goal.end(Stage.REFUSED, f"{wrong}, and to transform it needs {lack}")
            else:
                try:
                    goal.place, goal.frame = self._moved(goal.place, goal.frame, world), world
                except InputError as error:
                    if waits:
                        return
                    goal.end(Stage.REFUSED, f"{wrong}: {error}")
        self._pending = None
        self._take(goal)

    def _moved(self, place: Point, frame: str, world: str) -> Point:
        from pe_density_ros.nodes.support.poses.transforms import Transforms

        self._transforms = self._transforms or Transforms(self._node)  # only now: /tf is busy
        found = self._transforms.latest(world, frame).transform
        if math.isnan(yaw := heading_of(found.rotation)):
            raise InputError("that frame does not have z up")
        (x, y), cos, sin, shift = place, math.cos(yaw), math.sin(yaw), found.translation
        return shift.x + cos * x - sin * y, shift.y + sin * x + cos * y
