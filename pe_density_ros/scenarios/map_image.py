"""A map's image, turned into free, unknown and occupied cells.

ROS releases read an image in two ways. Humble averages the channels, alpha among them in trinary
mode, and compares strictly. Later ones weigh the colours by brightness, keep 8 bits, let equality
count, and call all that is not opaque unknown. A cell is free or occupied only if both say so.
"""

from __future__ import annotations

import struct
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from pe_density_ros.errors import InputError
from pe_density_ros.files import opened
from pe_density_ros.game.occupancy import FREE, OCCUPIED, SIZE_LIMIT, UNKNOWN, check_size
from pe_density_ros.game.walls import Array
from pe_density_ros.scenarios.pgm import standard_form

Bytes = NDArray[np.uint8]

WHITE = 255
SAVED_UNKNOWN = 205
"""The grey in which every map saver writes unknown space."""

_RAW_OCCUPIED = 100
_DECODERS = ("PPM", "PNG", "BMP")  # Pillow reads PGM under the first name
_TIE = 1e-6  # so near a threshold, ROS's rounding decides
_STRIP_ROWS = 128  # converted at a time, so that no wide copy of the whole image is made


@dataclass(frozen=True)
class Shading:
    """The keys of a map's YAML that say what a shade of grey means."""

    mode: str
    negate: bool
    free_thresh: float
    occupied_thresh: float

    def states(self, shades: Array) -> Bytes:
        """FREE, UNKNOWN or OCCUPIED for each shade, from 0 (black) to 255."""
        if self.mode == "raw":
            free, occupied = np.rint(shades) == 0, np.rint(shades) == _RAW_OCCUPIED
        else:
            occupancy = shades / WHITE if self.negate else 1 - shades / WHITE
            low, high = sorted((self.free_thresh, self.occupied_thresh))
            free, occupied = occupancy < low - _TIE, occupancy > high + _TIE
        return np.select([free, occupied], [FREE, OCCUPIED], UNKNOWN).astype(np.uint8)

    @property
    def unknown_grey(self) -> int:
        """The saver's grey, in an image that may have been inverted since."""
        return WHITE - SAVED_UNKNOWN if self.negate else SAVED_UNKNOWN


def read_cells(path: Path, shading: Shading) -> tuple[Bytes, int]:
    """The cells, indexed [x, y], and how many of the saver's unknown ones ROS would call free."""
    with opened(path) as file:
        image = _decoded(standard_form(file, path), path)
    reader = _Reader(image, shading)
    width, height = image.size
    cells, mistaken = np.empty((width, height), np.uint8), 0
    for top in range(0, height, _STRIP_ROWS):
        bottom = min(top + _STRIP_ROWS, height)
        states, grey = reader.read(image.crop((0, top, width, bottom)))
        unexplored = (grey == shading.unknown_grey) & (states == FREE)
        mistaken += int(np.count_nonzero(unexplored))
        states[unexplored] = UNKNOWN
        cells[:, height - bottom : height - top] = states[::-1].T
    return cells, mistaken


def _decoded(file: BinaryIO, path: Path) -> Image.Image:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's own size limit is above ours
            header = Image.open(file, formats=_DECODERS)
            check_size(*header.size)
            header.verify()  # loading skips a PNG's checksums
            file.seek(0)
            image = Image.open(file, formats=_DECODERS)
            image.load()
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"the map is too large: {SIZE_LIMIT}") from None
    except UnidentifiedImageError:
        raise InputError(f"{path} is not a PGM, PNG or BMP image") from None
    except (OSError, ValueError, SyntaxError, EOFError, IndexError, struct.error):
        raise InputError(f"the image {path} is damaged or cut short") from None
    if image.mode == "F":
        raise InputError(f"{path} is not a PGM, PNG or BMP image")
    return image


class _Reader:
    """Looks pixels up in a table for each release."""

    def __init__(self, image: Image.Image, shading: Shading) -> None:
        self._shading = shading
        self._deep = image.mode.startswith("I")  # 16-bit grey
        self._alpha = "A" in image.getbands() or "transparency" in image.info
        self._later = shading.states(np.arange(WHITE + 1.0))

    @cached_property
    def _shades(self) -> Array:
        """The shade of each 16-bit grey, or else of each sum of red, green and blue."""
        return np.linspace(0, WHITE, 2**16 if self._deep else 3 * WHITE + 1)

    @cached_property
    def _humble(self) -> Bytes:
        averaged = self._alpha and self._shading.mode == "trinary"
        return self._shading.states((3 * self._shades + WHITE) / 4 if averaged else self._shades)

    def read(self, strip: Image.Image) -> tuple[Bytes, Bytes]:
        """The state and the 8-bit grey of each pixel."""
        if strip.mode in ("1", "L") and not self._alpha:  # the releases differ only in ties
            grey = np.asarray(strip.convert("L"))
            return self._later[grey], grey
        if self._deep:
            levels = np.asarray(strip)
            grey = np.rint(self._shades).astype(np.uint8)[levels]
            see_through = levels == strip.info.get("transparency", -1)
        else:
            colour = strip.convert("RGBA")
            red, green, blue, alpha = map(np.asarray, colour.split())
            levels, grey = red.astype(np.uint16) + green + blue, np.asarray(colour.convert("L"))
            see_through = alpha < WHITE
        states = self._later[grey]
        states[states != self._humble[levels]] = UNKNOWN
        states[see_through] = UNKNOWN
        return states, grey
