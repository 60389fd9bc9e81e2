"""Maps to and from the `map` topic, as map_server has it."""

from __future__ import annotations

import array
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import OccupancyGrid

from pe_density_ros.errors import InputError
from pe_density_ros.game.occupancy import OccupancyMap
from pe_density_ros.nodes.support.poses.quaternions import heading_of
from pe_density_ros.nodes.support.scenario_shell import other_outlines
from pe_density_ros.nodes.support.shell import LATCHED, Shell
from pe_density_ros.scenarios.map_text import map_to_text
from pe_density_ros.scenarios.occupancy_grid import grid_of, map_from_grid


class MapInput:
    """`grid` is the latest map. It is None before the first, and after one with a `fault`."""

    def __init__(self, node: Shell, changed: Callable[[], None]) -> None:
        self.grid: OccupancyMap | None = None
        self.topic, self.frame = node.resolve_topic_name("map"), ""
        self.fault = f"no map has arrived on {self.topic}"
        self._changed, self._text = changed, ""
        node.create_subscription(OccupancyGrid, "map", self._on_map, LATCHED)

    @property
    def keys(self) -> dict[str, Any]:
        """To go on top of a scenario's, in place of its outer wall."""
        return other_outlines({"arena.map": True}) | {"arena.map": self._text or None}

    def _on_map(self, message: Any) -> None:
        info, before = message.info, self.grid
        origin = info.origin.position.x, info.origin.position.y, heading_of(info.origin.orientation)
        self.frame = message.header.frame_id.lstrip("/")[:100]
        try:
            grid = map_from_grid(message.data, info.width, info.height, info.resolution, origin)
            if grid == before:
                return
            self.grid, self._text, self.fault = grid, map_to_text(grid), ""
        except InputError as error:
            self.reject(error)
        self._changed()

    def reject(self, error: InputError) -> None:
        self.grid, self._text, self.fault = None, "", f"{self.topic} is unusable: {error}"


def map_message(grid: OccupancyMap, frame: str) -> Any:
    data, width, height, resolution, (x, y, _) = grid_of(grid)
    message = OccupancyGrid(data=array.array("b", data.tobytes()))
    message.header.frame_id, info = frame, message.info
    info.width, info.height, info.resolution = int(width), int(height), float(resolution)
    info.origin.position.x, info.origin.position.y = float(x), float(y)
    return message
