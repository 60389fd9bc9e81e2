"""Maps to and from the `map` topic, as map_server has it."""

from __future__ import annotations

import array
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import OccupancyGrid

from pe_density_ros.errors import InputError
from pe_density_ros.game.occupancy import OccupancyMap
from pe_density_ros.nodes.support.poses.quaternions import heading_of
from pe_density_ros.nodes.support.shell import LATCHED, Shell
from pe_density_ros.scenarios.occupancy_grid import grid_of, map_from_grid


class MapInput:
    """`grid` is the latest map. It is None before the first, and after one with a `fault`.

    `read` makes it from the message's fields.
    """

    def __init__(
        self,
        node: Shell,
        changed: Callable[[], None],
        topic: str = "map",
        read: Callable[..., OccupancyMap] = map_from_grid,
    ) -> None:
        self.grid: OccupancyMap | None = None
        self.topic, self.frame = node.resolve_topic_name(topic), ""
        self.fault = f"no map has arrived on {self.topic}"
        self._node, self._changed, self._read = node, changed, read
        self._subscription = node.create_subscription(OccupancyGrid, topic, self._on_map, LATCHED)

    def close(self) -> None:
        self._changed = lambda: None  # the executor may already hold a message
        self._node.destroy_subscription(self._subscription)

    def _on_map(self, message: Any) -> None:
        info = message.info
        origin = info.origin.position.x, info.origin.position.y, heading_of(info.origin.orientation)
        self.frame = message.header.frame_id.lstrip("/")[:100]
        try:
            self.grid = self._read(message.data, info.width, info.height, info.resolution, origin)
            self.fault = ""
        except InputError as error:
            self.grid, self.fault = None, f"{self.topic} is unusable: {error}"
        self._changed()


def map_message(grid: OccupancyMap, frame: str) -> Any:
    data, width, height, resolution, (x, y, _) = grid_of(grid)
    message = OccupancyGrid(data=array.array("b", data.tobytes()))
    message.header.frame_id, info = frame, message.info
    info.width, info.height, info.resolution = int(width), int(height), float(resolution)
    info.origin.position.x, info.origin.position.y = float(x), float(y)
    return message
