"""All the robots' poses, in one world frame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pe_density_ros.game.pursuer_names import robot_name
from pe_density_ros.nodes.support import optional
from pe_density_ros.nodes.support.declarations import robot_parameter
from pe_density_ros.nodes.support.poses.source import Observer, PoseSource
from pe_density_ros.nodes.support.poses.topic import PoseTopic
from pe_density_ros.nodes.support.shell import Shell

if TYPE_CHECKING:
    from pe_density_ros.control.controller import Controller
    from pe_density_ros.nodes.support.poses.transforms import Transforms


class Poses:
    """The evader's and the pursuers' sources, which feed the `controller` if there is one."""

    def __init__(
        self, node: Shell, controller: Controller | None = None, names: Sequence[str] = ("",)
    ) -> None:
        self._node, self._controller = node, controller
        self.loop_time = 0.0  # s, for a node that has no controller
        self._world: str = (node.values["world_frame"] or "").lstrip("/")
        self._transforms: Transforms | None = None
        lone = ("evader_frame", "pursuer_frame")
        asked = [n for n, v in node.values.items() if v and (n in lone or n.startswith("frames."))]
        if asked:
            optional.require("tf2_ros", asked[0])
            from pe_density_ros.nodes.support.poses import transforms

            self._transforms, self._world = transforms.Transforms(node), self._world or "map"
        observer = Observer()
        if controller:
            observer = Observer(controller.observe_evader, controller.reject_evader)
        self.evader = self._source("evader", observer, named=False)
        self.pursuers: dict[str, PoseSource] = {}
        self.follow(names)

    @property
    def all(self) -> tuple[PoseSource, ...]:
        return self.evader, *self.pursuers.values()

    @property
    def named_frame(self) -> str:
        """The world frame, or "" while nothing has given it a name."""
        shared = (source.frame for source in self.all if source.frame and not source.origin)
        return self._world or next(shared, "")

    @property
    def origin_names(self) -> str:
        """For a message."""
        return f"evader_origin and {'pursuer_origin' if '' in self.pursuers else 'origins.NAME'}"

    def timeout(self) -> float:
        """`pose_timeout`, or what the game's loop needs if that is more."""
        if self._controller:
            return self._controller.timeout
        return max(float(self._node.values["pose_timeout"]), self.loop_time)

    def poll(self) -> None:
        for source in self.all if self._transforms else ():
            source.poll()

    def follow(self, names: Sequence[str]) -> None:
        """Listen to these pursuers and no others. A lone `pursuer`'s name is empty."""
        if list(names) == list(self.pursuers):
            return
        before = self.pursuers
        # Replaced whole, as the markers' thread reads it.
        self.pursuers = {name: before.get(name) or self._pursuer(name) for name in names}
        for name in before.keys() - self.pursuers.keys():
            before[name].close()

    def _pursuer(self, name: str) -> PoseSource:
        observer = Observer()
        if controller := self._controller:
            observer = Observer(
                lambda stamp, x, y, _, dated: controller.observe_pursuer(
                    stamp, x, y, name, dated=dated
                ),
                lambda why, missing: controller.reject_pursuer(why, name, missing=missing),
            )
        return self._source(robot_name(name), observer, named=bool(name))

    def _source(self, robot: str, observer: Observer, named: bool) -> PoseSource:
        node = self._node
        source: PoseSource
        frame = node.values.get(robot_parameter(robot, "frame", named))
        if frame and self._transforms:
            from pe_density_ros.nodes.support.poses.transforms import PoseFrame

            frames = self._world, frame.lstrip("/")
            source = PoseFrame(node, robot, observer, named, self._transforms, frames)
        else:
            source = PoseTopic(node, robot, observer, named)
        source.frame_problem, source.timeout = self._frame_problem, self.timeout
        source.check_peers()  # or it would say at first that nothing publishes
        return source

    def _frame_problem(self, source: PoseSource) -> str:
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

    def _stray_origin(self, source: PoseSource) -> str | None:
        """An origin that no robot uses, and so may have been meant for this one."""
        used = {each.origin_name for each in self.all}
        given = {f"{source.robot}_origin": self._node.given.get(f"{source.robot}_origin")}
        for name, value in (given | self._node.values).items():
            meant = name in given or name == "pursuer_origin" or name.startswith("origins.")
            if meant and value and name not in used:
                return name
        return None
