"""TF through tf2_ros, with the age of each link. Importing it needs tf2_ros: see `optional`."""

from __future__ import annotations

from typing import Any, NamedTuple

import tf2_ros
from rclpy.time import Time

from pe_density_ros.errors import InputError
from pe_density_ros.nodes.support.commands import seconds
from pe_density_ros.nodes.support.poses.source import Observer, PoseSource
from pe_density_ros.nodes.support.shell import Shell

SILENCE = 1.0  # s, or pose_timeout if longer: AMCL speaks once a scan, five times a second or more
_WENT_BACK = 1.0  # s by which the clock has to go back for the stored transforms to be dropped


class Link(NamedTuple):
    parent: str
    child: str
    stamp: float | None  # the newest; None for a static link
    heard: float  # when that came, on the node's clock

    def __str__(self) -> str:
        return f"the link {self.parent} -> {self.child}"


class Transforms(tf2_ros.Buffer):
    """A lookup cannot show that a localiser has stopped until its stamps, which run ahead, have
    been used up. So this also notes when each link was last renewed.
    """

    def __init__(self, node: Shell) -> None:
        super().__init__()
        self._node, self._time = node, node.now()
        self._links: dict[str, Link] = {}
        self._listener = tf2_ros.TransformListener(self, node)

    def set_transform(self, transform: Any, authority: str) -> None:
        now, stamp = self._node.now(), seconds(transform.header.stamp)
        if now < self._time - _WENT_BACK:
            self.clear()
            self._links = {name: link for name, link in self._links.items() if link.stamp is None}
        self._time = now
        super().set_transform(transform, authority)
        known = self._links.get(transform.child_frame_id.lstrip("/"))
        if known is None or known.stamp is None or stamp > known.stamp:
            self._note(transform, stamp)

    def set_transform_static(self, transform: Any, authority: str) -> None:
        super().set_transform_static(transform, authority)
        self._note(transform, None)

    def _note(self, transform: Any, stamp: float | None) -> None:
        parent, child = transform.header.frame_id.lstrip("/"), transform.child_frame_id.lstrip("/")
        self._links[child] = Link(parent, child, stamp, self._node.now())

    def latest(self, world: str, frame: str, timeout: float = 0.0) -> Any:
        """The newest TransformStamped of `frame` in `world`, or an InputError with the cause."""
        now, limit = self._node.now(), max(SILENCE, timeout)
        for link in self.moving_links(world, frame):
            if now - link.heard > limit:
                raise InputError(f"{link} has not been renewed for {now - link.heard:.1f} s")
        try:
            return self.lookup_transform(world, frame, Time())
        except tf2_ros.ExtrapolationException:
            raise InputError(
                "the stamps of its TF links do not overlap, as is normal for a second; if it "
                "lasts, synchronise the clocks and check use_sim_time"
            ) from None
        except tf2_ros.TransformException as error:
            ours, theirs = self._to_root(frame), self._to_root(world)
            if frame not in self._links and len(ours) == 1 and frame not in theirs:
                raise InputError(f"TF does not know the frame {frame!r}") from None
            if ours[-1] != theirs[-1]:
                raise InputError(
                    f"TF has no link from {world!r} to {ours[-1]!r}; AMCL sends none until it is "
                    "given an initial pose"
                ) from None
            raise InputError(f"TF: {str(error).strip()[:300]}") from None

    def moving_links(self, world: str, frame: str) -> list[Link]:
        """Those between two frames that are not static."""
        between = set(self._to_root(frame)) ^ set(self._to_root(world))
        links = (self._links[name] for name in sorted(between) if name in self._links)
        return [link for link in links if link.stamp is not None]

    def _to_root(self, frame: str) -> list[str]:
        way = [frame]
        while (link := self._links.get(way[-1])) and link.parent not in way:
            way.append(link.parent)
        return way


class PoseFrame(PoseSource):
    """A robot's poses, as those of its frame. Each has the stamp of the oldest link."""

    def __init__(
        self,
        node: Shell,
        robot: str,
        observer: Observer,
        named: bool,
        transforms: Transforms,
        frames: tuple[str, str],
    ) -> None:
        super().__init__(node, robot, observer, named)
        self._transforms, self._frames = transforms, frames

    def poll(self) -> None:
        try:
            found = self._transforms.latest(*self._frames, self.timeout())
        except InputError as error:
            return self.reject(f"is missing: {error}", missing=True)
        where, stamp = found.transform, seconds(found.header.stamp)
        self.take(found.header.frame_id, stamp, where.translation, where.rotation)

    def explain(self, briefly: bool = False) -> str:
        now, source = self._node.now(), "TF from {} to {}".format(*self._frames)
        ages = {
            str(link): now - link.stamp
            for link in self._transforms.moving_links(*self._frames)
            if link.stamp is not None
        }
        if briefly and self.rejected:
            return f"from {source}"
        if ages and not self.rejected:
            oldest = max(ages, key=ages.__getitem__)
            skew = f"; {self.problem}" if self.problem else ""
            return f"{source}: {oldest} is the oldest, at {ages[oldest]:.2f} s{skew}"
        return f"{source}: {self.problem}" if self.problem else source
