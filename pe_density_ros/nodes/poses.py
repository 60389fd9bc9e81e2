"""The robots' poses, from any of three message types, in the world frame."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from transforms3d.quaternions import quat2mat

from pe_density_ros.game.pursuer_names import robot_name
from pe_density_ros.nodes.commands import seconds
from pe_density_ros.nodes.declarations import robot_parameter
from pe_density_ros.nodes.shell import NEWEST, OK, Shell

TYPES = {
    "odometry": ("nav_msgs/msg/Odometry", Odometry),
    "pose_stamped": ("geometry_msgs/msg/PoseStamped", PoseStamped),
    "pose_with_covariance_stamped": (
        "geometry_msgs/msg/PoseWithCovarianceStamped",
        PoseWithCovarianceStamped,
    ),
}
MAX_TILT = math.radians(45)

Observer = Callable[[float, float, float, float], None]
"""Takes a stamp (s), x, y (m) and a heading (rad). An unusable pose comes as NaN."""
PursuerObserver = Callable[[float, float, float, str], None]
"""As an `Observer`, with the pursuer's name in place of the heading."""


def heading_of(q: Any) -> float:
    """The yaw of a quaternion; NaN if it is no rotation, or not that of a robot on its wheels."""
    if not 0.5 < math.hypot(q.w, q.x, q.y, q.z) < 2.0:
        return math.nan
    rotation = quat2mat((q.w, q.x, q.y, q.z))
    if rotation[2, 2] < math.cos(MAX_TILT):
        return math.nan
    return math.atan2(rotation[1, 0], rotation[0, 0])


class PoseInput:
    """One robot's topic. `problem` says what is wrong with its latest pose, if anything."""

    def __init__(
        self, node: Shell, robot: str, poses: Poses, observe: Observer, named: bool = False
    ) -> None:
        self.robot = robot
        self.label = f"pursuer {robot}" if named else f"the {robot}"
        """As it is named in a sentence."""
        self.origin_name = robot_parameter(robot, "origin", named)
        self.topic = node.resolve_topic_name(f"{robot}/odom")
        self.frame: str | None = None  # as in the header; None before the first message
        self.pose = (math.nan, math.nan, math.nan)
        self.stamp = -math.inf
        self.problem = ""
        self.needs_heading = False
        self._node, self._poses, self._observe = node, poses, observe
        self._publishers: set[str] = set()
        kind = node.values.get(robot_parameter(robot, "pose_type", named), "auto")
        self._auto = kind == "auto"
        self._type = "odometry" if self._auto else kind
        self._subscription = self._subscribe()

    @property
    def origin(self) -> list[float] | None:
        origin: list[float] | None = self._node.values.get(self.origin_name)
        return origin

    def explain(self) -> str:
        """What the operator should know when this robot's pose is missing or bad."""
        expected = TYPES[self._type][0]
        if not self._publishers:
            return f"nothing publishes {self.topic}"
        if expected not in self._publishers:
            return f"{self.topic} carries {min(self._publishers)}, not {expected}"
        return f"{self.topic}: {self.problem}" if self.problem else f"topic {self.topic}"

    def check_peers(self) -> None:
        """Note who publishes, and follow their message type if ours is `auto`."""
        found = self._node.get_publishers_info_by_topic(self.topic)
        self._publishers = {peer.topic_type for peer in found}
        usable = [kind for kind, (name, _) in TYPES.items() if name in self._publishers]
        if self._subscription is None:
            self._subscription = self._subscribe()
        elif self._auto and usable and self._type not in usable:
            # DDS frees the topic's old type only once the executor lets go: subscribe next time.
            self._node.destroy_subscription(self._subscription)
            self._subscription, self._type = None, usable[0]
            self._node.log(OK, f"{self.topic} carries {TYPES[self._type][0]}")

    def close(self) -> None:
        self._observe = lambda *_: None  # the executor may already hold a message
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)

    def _subscribe(self) -> Any:
        kind = TYPES[self._type][1]
        return self._node.create_subscription(kind, f"{self.robot}/odom", self._on_message, NEWEST)

    def _on_message(self, message: Any) -> None:
        node, header = self._node, message.header
        pose = message.pose if self._type == "pose_stamped" else message.pose.pose
        x, y, heading = pose.position.x, pose.position.y, heading_of(pose.orientation)
        if origin := self.origin:
            cos, sin = math.cos(origin[2]), math.sin(origin[2])
            x, y = origin[0] + cos * x - sin * y, origin[1] + sin * x + cos * y
            heading += origin[2]
        now = node.now()
        stamp = (seconds(header.stamp) if node.values["use_pose_stamps"] else 0.0) or now
        self.frame = header.frame_id.lstrip("/")[:100]

        problem = self._poses.frame_problem(self)
        if not problem and math.isnan(heading):
            if self.needs_heading:
                problem = "its orientation is not that of a robot upright in a frame with z up"
            heading = 0.0
        timeout = node.values["pose_timeout"]
        if not problem and not -timeout / 2 <= now - stamp <= timeout:
            problem = _skew(now - stamp, node.sim_time)
            if stamp < now:  # merely old, which is the observer's to judge
                self.problem = problem
                self._observe(stamp, x, y, heading)
                return
        if problem:
            x, y, stamp = math.nan, math.nan, now
        self.problem, self.stamp, self.pose = problem, stamp, (x, y, heading)
        self._observe(stamp, x, y, heading)


class Poses:
    """The evader's and the pursuers' inputs, which must agree on the world frame."""

    def __init__(
        self,
        node: Shell,
        observe_evader: Observer = lambda *_: None,
        observe_pursuer: PursuerObserver = lambda *_: None,
        names: Sequence[str] = ("",),
    ) -> None:
        self._node, self._observe_pursuer = node, observe_pursuer
        self._world: str = (node.values["world_frame"] or "").lstrip("/")
        self.evader = PoseInput(node, "evader", self, observe_evader)
        self.pursuers: dict[str, PoseInput] = {}
        self.follow(names)

    @property
    def all(self) -> tuple[PoseInput, ...]:
        return self.evader, *self.pursuers.values()

    @property
    def world_frame(self) -> str:
        shared = (source.frame for source in self.all if source.frame and not source.origin)
        return self._world or next(shared, "world")

    @property
    def origin_names(self) -> str:
        """For a message."""
        return f"evader_origin and {'pursuer_origin' if '' in self.pursuers else 'origins.NAME'}"

    def follow(self, names: Sequence[str]) -> None:
        """Listen to these pursuers and no others. A lone `pursuer`'s name is empty."""
        if list(names) == list(self.pursuers):
            return
        before = self.pursuers
        # Replaced whole, as the markers' thread reads it.
        self.pursuers = {name: before.get(name) or self._listen(name) for name in names}
        for name in before.keys() - self.pursuers.keys():
            before[name].close()

    def _listen(self, name: str) -> PoseInput:
        def observe(stamp: float, x: float, y: float, _: float) -> None:
            self._observe_pursuer(stamp, x, y, name)

        source = PoseInput(self._node, robot_name(name), self, observe, named=bool(name))
        source.check_peers()  # or it would say at first that nothing publishes
        return source

    def frame_problem(self, source: PoseInput) -> str:
        """A pose with no origin is taken to be in the world frame, so its frame must be that."""
        if source.origin:
            return ""
        if source is not self.evader and (stray := self._stray_origin(source)):
            return (
                f"{stray} applies to no pursuer of this game; unset it, or set {source.origin_name}"
            )
        if not source.frame:
            return ""
        if self._world:
            frames = [("world_frame", self._world)]
        else:
            frames = [(f"{s.label}'s", s.frame) for s in self.all if s.frame and not s.origin]
        for whose, expected in frames:
            if source.frame != expected:
                return (
                    f"its frame is {source.frame!r} but {whose} is {expected!r}; "
                    f"use one frame, or set {self.origin_names}"
                )
        return ""

    def _stray_origin(self, source: PoseInput) -> str | None:
        """An origin that no robot uses, and so may have been meant for this one."""
        used = {each.origin_name for each in self.all}
        given = {f"{source.robot}_origin": self._node.given.get(f"{source.robot}_origin")}
        for name, value in (given | self._node.values).items():
            meant = name in given or name == "pursuer_origin" or name.startswith("origins.")
            if meant and value and name not in used:
                return name
        return None


def _skew(age: float, sim_time: bool) -> str:
    return (
        f"clock skew: its stamps are {abs(age):.2f} s {'behind' if age > 0 else 'ahead of'} this "
        "node's clock; synchronise the clocks, and check use_sim_time "
        f"({str(sim_time).lower()} here)"
    )
