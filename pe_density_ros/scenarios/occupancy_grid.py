"""A map to and from the fields of a nav_msgs/OccupancyGrid."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pe_density_ros.errors import InputError
from pe_density_ros.game.occupancy import (
    FREE,
    OCCUPIED,
    RESOLUTIONS,
    UNKNOWN,
    OccupancyMap,
    check_map,
    check_size,
)
from pe_density_ros.scenarios.values import to_number

Data = NDArray[np.int8]
Origin = tuple[float, float, float]

# As AMCL reads a grid. Any value between is unknown, which stops the evader and not a pursuer.
_VALUES = {FREE: 0, UNKNOWN: -1, OCCUPIED: 100}
_STATES = bytes({0: FREE, 100: OCCUPIED}.get(value, UNKNOWN) for value in range(256))
_LEAST_YAW = 1e-9  # rad: less is the rounding of a quaternion

_log = logging.getLogger(__name__)


def map_from_grid(
    data: Sequence[int] | Data, width: int, height: int, resolution: float, origin: Origin
) -> OccupancyMap:
    """`data` runs row by row from `origin`, which is x, y, yaw. Raises InputError.

    As in a map's file, the yaw is ignored with a warning.
    """
    grid = unchecked_map(data, width, height, resolution, origin)
    grid, yaw = replace(grid, cells=np.ascontiguousarray(grid.cells)), origin[2]
    if not (grid.cells == FREE).any():
        raise InputError("no cell of the map is free, with the value 0")
    check_map(grid)
    if abs(math.remainder(yaw, math.tau) if math.isfinite(yaw) else 0.0) > _LEAST_YAW:
        _log.warning(
            f"the map's origin has a yaw of {yaw:g} rad, which is ignored, "
            "as it is by AMCL and the costmaps"
        )
    return grid


def unchecked_map(
    data: Sequence[int] | Data, width: int, height: int, resolution: float, origin: Origin
) -> OccupancyMap:
    """As `map_from_grid`, in a tenth of the time, for looking up cells. It may be too speckled."""
    check_size(width, height)
    rows = _rows(data, width, height)
    values = (
        rows if rows.dtype == np.int8 else rows.clip(None, 127).astype(int).clip(-1).astype(np.int8)
    )
    states = np.frombuffer(values.tobytes().translate(_STATES), np.uint8).reshape(rows.shape)
    return OccupancyMap(
        states.T,
        _as_typed(to_number("the map's resolution", resolution, *RESOLUTIONS)),
        (to_number("the map's origin", origin[0]), to_number("the map's origin", origin[1])),
    )


def grid_of(grid: OccupancyMap) -> tuple[Data, int, int, float, Origin]:
    """The arguments of `map_from_grid` that give this map."""
    values = np.array([_VALUES[state] for state in sorted(_VALUES)], np.int8)
    width, height = grid.cells.shape
    return values[grid.cells.T].ravel(), width, height, grid.resolution, (*grid.origin, 0.0)


def _rows(data: Sequence[int] | Data, width: int, height: int) -> NDArray[np.integer]:
    if len(data) != width * height:
        raise InputError(f"the map is {width} by {height} cells, but has {len(data):,} values")
    values = np.frombuffer(data, np.int8) if isinstance(data, bytes) else np.asarray(data)
    if values.dtype.kind not in "iu" or values.ndim != 1:
        raise InputError("the map's values must be whole numbers, one for each cell")
    return values.reshape(height, width)


def _as_typed(number: float) -> float:
    """The shortest decimal that a message's 32 bits stand for: 0.05, not 0.05000000074505806."""
    single = np.float32(number)
    return float(str(single)) if float(single) == number else number
