"""Where the pixels of a binary PGM begin, and those of the PBM and PPM that share its header.

By the standard, one byte of white space follows the header's last number, and Pillow takes the next
for a pixel. An editor may leave more there: a CRLF, a space, an empty line or a comment. That would
move every wall, so the length of the file decides where the pixels begin.
"""

from __future__ import annotations

import io
import logging
import os
import re
from pathlib import Path
from typing import BinaryIO

from pe_density_ros.errors import InputError
from pe_density_ros.game.occupancy import check_size

_MOST_HEADER = 2**16  # bytes, with its comments
_MOST_SPARE = 2**10  # bytes of white space and comments round the pixels
_FILLER = rb"(?:\s|#[^\r\n]*[\r\n])"
_NUMBER = _FILLER + rb"+(\d{1,10})(?=[\s#])"
_BITMAP_HEADER, _HEADER = re.compile(rb"P4" + 2 * _NUMBER), re.compile(rb"P[56]" + 3 * _NUMBER)
_GAP = re.compile(_FILLER + rb"+")
_SAVE_AGAIN = "Save it again from the program that made it, or as PNG"

_log = logging.getLogger(__name__)


def standard_form(file: BinaryIO, path: Path) -> BinaryIO:
    """The file, or a copy whose header ends as the standard says. Other formats pass unchanged.

    Raises InputError if it is unclear where the pixels begin.
    """
    head = file.read(_MOST_HEADER)
    header = _HEADER.match(head) or _BITMAP_HEADER.match(head)
    gap = header and _GAP.match(head, header.end())
    if not header or not gap or len(gap[0]) == 1:
        return file
    size = _pixel_bytes(header)
    spare = file.seek(0, os.SEEK_END) - header.end() - size
    if spare < 1:
        return file  # Pillow finds it cut short
    file.seek(header.end())
    body = file.read(size + _MOST_SPARE)
    # Dark pixels look like white space too. A header of CRLF lines cannot end in half of one.
    least = 2 if b"\r\n" in header[0] and body.startswith(b"\r\n") else 1
    starts = [
        start
        for start in (range(least, spare + 1) if spare <= _MOST_SPARE else ())
        if _GAP.fullmatch(body, 0, start) and not body[start + size :].strip()
    ]
    if len(starts) > 1:
        raise InputError(
            f"the image {path} has white space both before and after its pixels, so it is "
            f"unclear where they begin. {_SAVE_AGAIN}"
        )
    if not starts:
        raise InputError(
            f"the image {path} is damaged or cut short: its length does not fit its header, as "
            f"after a copy that changed its line ends. {_SAVE_AGAIN}"
        )
    if starts[0] > 1:
        _log.warning(
            "%s has %d bytes between its header and its pixels, where the standard has one. They "
            "are skipped here, but other programs may read the map shifted. %s",
            *(path.name, starts[0], _SAVE_AGAIN),
        )
    return io.BytesIO(header[0] + b"\n" + body[starts[0] :])


def _pixel_bytes(header: re.Match[bytes]) -> int:
    width, height, *white = map(int, header.groups())
    check_size(width, height)
    if not white:  # a bitmap, whose rows are padded to whole bytes
        return height * -(-width // 8)
    channels = 3 if header[0].startswith(b"P6") else 1
    return width * height * channels * (1 if white[0] < 256 else 2)
