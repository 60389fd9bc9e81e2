"""The YAML file of a `map_server` map."""

from __future__ import annotations

import logging
import os
import re
from pathlib import Path
from typing import Any

from pe_density_ros.errors import InputError, naming
from pe_density_ros.files import beside, read_text
from pe_density_ros.game.occupancy import RESOLUTIONS, OccupancyMap, check_map
from pe_density_ros.scenarios.documents import parse_document
from pe_density_ros.scenarios.keys import Key
from pe_density_ros.scenarios.map_image import Shading, read_cells
from pe_density_ros.scenarios.values import convert, shown, to_number

MAX_YAML_BYTES = 64 * 1024

_REQUIRED = ("image", "resolution", "origin", "negate", "free_thresh", "occupied_thresh")
_IMAGE_SUFFIXES = (".pgm", ".png", ".bmp")
_MODE = Key("mode", "choice", "", choices=("trinary", "scale", "raw"))
_NAN = re.compile(r"[-+]?\.?nan", re.IGNORECASE)

_log = logging.getLogger(__name__)


def load_map(path: str) -> OccupancyMap:
    """Raises InputError. Logs a warning wherever the result is not what the file seems to say."""
    if path.lower().endswith(_IMAGE_SUFFIXES):
        raise InputError(f"{path} is an image; give the YAML file that was saved with it")
    text = read_text(path, MAX_YAML_BYTES)
    with naming(path):
        keys = _keys(text)
        resolution = to_number("resolution", keys["resolution"], *RESOLUTIONS)
        (x, y, yaw), shading = _origin(keys["origin"]), _shading(keys)
        cells, mistaken = read_cells(_image_path(path, keys["image"]), shading)
        grid = OccupancyMap(cells, resolution, (x, y))
        check_map(grid)
    name = shown(Path(path).name)
    if mistaken:
        _log.warning(
            f"arena.map: {mistaken:,} cells of {name} are grey {shading.unknown_grey}, which marks "
            f"unexplored space. They count as unknown, although ROS reads them as free at "
            f"free_thresh {shading.free_thresh:g}; 0.196 would make it agree"
        )
    if yaw:
        _log.warning(
            f"arena.map: the origin of {name} has a yaw of {yaw:g} rad, which is ignored, "
            f"as it is by AMCL and the costmaps"
        )
    return grid


def _keys(text: str) -> dict[str, Any]:
    document = parse_document(text)
    if not isinstance(document, dict):
        raise InputError(f"not a map_server file, which has the keys {', '.join(_REQUIRED)}")
    if missing := [name for name in _REQUIRED if document.get(name) in (None, "")]:
        raise InputError(f"a map_server file needs {', '.join(missing)}")
    return document


def _origin(value: Any) -> tuple[float, float, float]:
    if not isinstance(value, list) or len(value) != 3:
        raise InputError(f"origin must be three numbers [x, y, yaw], not {shown(value)}")
    x, y, yaw = value
    yaw = 0 if _NAN.fullmatch(str(yaw)) else yaw  # as some savers write it
    return to_number("origin", x), to_number("origin", y), to_number("origin", yaw)


def _shading(keys: dict[str, Any]) -> Shading:
    try:
        negate = bool(to_number("negate", keys["negate"]))
    except InputError:
        negate = bool(convert(Key("negate", "flag", ""), keys["negate"]))
    return Shading(
        str(convert(_MODE, keys.get("mode") or "trinary")),
        negate,
        to_number("free_thresh", keys["free_thresh"], 0.0, 1.0),
        to_number("occupied_thresh", keys["occupied_thresh"], 0.0, 1.0),
    )


def _image_path(path: str, name: Any) -> Path:
    """If the image is missing, the error offers the file that it may have been renamed to."""
    if not isinstance(name, str):
        raise InputError(f"image must be the name of a file, not {shown(name)}")
    image = beside(path, name)
    if os.path.lexists(image):
        return image
    guesses = [re.split(r"[/\\]", name)[-1], *(Path(path).stem + end for end in _IMAGE_SUFFIXES)]
    found = [guess for guess in guesses if os.path.isfile(beside(path, guess))]
    hint = f". Did you mean image: {found[0]}?" if found else ""
    raise InputError(f"its image {image} does not exist{hint}")
