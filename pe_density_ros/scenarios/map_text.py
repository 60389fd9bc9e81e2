"""A map as one line of text, so that a policy or a ROS parameter can hold it whole.

The form is `inline:COLUMNS:ROWS:RESOLUTION:X:Y:CELLS`. CELLS is `OccupancyMap.cells`, a byte each
with y varying fastest, compressed by zlib and written in base64.
"""

from __future__ import annotations

import base64
import zlib
from functools import lru_cache

import numpy as np

from pe_density_ros.errors import InputError
from pe_density_ros.game.occupancy import OCCUPIED, OccupancyMap, check_map, check_size

PREFIX = "inline:"


def is_inline(value: object) -> bool:
    """Whether a value of `arena.map` is a map itself, and not the name of a file."""
    return isinstance(value, str) and value.startswith(PREFIX)


def map_to_text(grid: OccupancyMap) -> str:
    numbers = (*grid.cells.shape, *map(float, (grid.resolution, *grid.origin)))
    packed = zlib.compress(np.ascontiguousarray(grid.cells, np.uint8).data)
    return PREFIX + ":".join([*map(repr, numbers), base64.b64encode(packed).decode()])


@lru_cache(maxsize=2)  # one goal after another finds the map's walls already traced
def map_from_text(text: str) -> OccupancyMap:
    """Raises InputError. Never unpacks more than the stated size, which is checked first."""
    try:
        *fields, packed = text.removeprefix(PREFIX).split(":", 5)
        columns, rows = map(int, fields[:2])
        resolution, x, y = map(float, fields[2:])
        check_size(columns, rows)
        unpacker = zlib.decompressobj()
        data = unpacker.decompress(base64.b64decode(packed, validate=True), columns * rows + 1)
        cells = np.frombuffer(data, np.uint8).reshape(columns, rows)
        if not unpacker.eof or unpacker.unused_data or cells.max() > OCCUPIED:
            raise ValueError
    except InputError:
        raise
    except (ValueError, zlib.error):
        raise InputError("the inline map is damaged") from None
    grid = OccupancyMap(cells, resolution, (x, y))
    check_map(grid)
    return grid
