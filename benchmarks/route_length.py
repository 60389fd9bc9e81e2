"""How time and memory grow with a route's length, and with the empty area of its map.

A Burger crosses a row of rooms whose doors alternate between the two sides, chased from behind.

    python benchmarks/route_length.py
"""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import yaml
from maps import measure
from PIL import Image

CELL = 0.05  # m
ROOM, WALL, DOOR = 60, 2, 18  # cells
OCCUPIED, UNKNOWN, FREE = 0, 205, 254


def write_game(folder: Path, rooms: int, side: int, beyond: int, pursuers: int = 1) -> Path:
    """The image is at least `side` cells each way, and grey `beyond` outside the rooms."""
    greys = np.full((max(rooms * ROOM + WALL, side), max(ROOM + WALL, side)), beyond, np.uint8)
    greys[: rooms * ROOM + WALL, : ROOM + WALL] = OCCUPIED
    for room in range(rooms):
        left, door = room * ROOM, (ROOM - DOOR - 2 * WALL if room % 2 else 3 * WALL)
        greys[left + WALL : left + ROOM, WALL:ROOM] = FREE
        if room:
            greys[left : left + WALL, door : door + DOOR] = FREE
    Image.fromarray(greys.T[::-1]).save(folder / "rooms.png")
    about = {"image": "rooms.png", "resolution": CELL, "origin": [0, 0, 0], "negate": 0}
    thresholds = {"free_thresh": 0.196, "occupied_thresh": 0.65}
    (folder / "rooms.yaml").write_text(yaml.safe_dump(about | thresholds))
    game = {
        "arena": {"map": "rooms.yaml"},
        "target": {"center": [(rooms - 0.3) * ROOM * CELL, 1.5], "radius": 0.35},
        "capture_radius": 0.3,
        "evader": {"model": "turtlebot3_burger", "start": [2.0, 2.0], "start_radius": 0.05},
    }
    each = {
        f"p{k}": {"start": [0.4 + 0.02 * k, 0.4], "footprint": 0.1, "max_speed": 0.12}
        for k in range(pursuers)
    }
    game |= {"pursuers": each} if pursuers > 1 else {"pursuer": each["p0"]}
    (folder / "game.yaml").write_text(yaml.safe_dump(game))
    return folder / "game.yaml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rooms", type=int, nargs="+", default=[5, 13, 41])
    parser.add_argument("--side", type=int, default=4000, help="of the large maps, in cells")
    args = parser.parse_args()
    cases = [(rooms, 0, UNKNOWN) for rooms in args.rooms]
    cases += [(args.rooms[0], args.side, grey) for grey in (UNKNOWN, FREE)]
    for rooms, side, beyond in cases:
        with tempfile.TemporaryDirectory() as folder:
            row = measure(write_game(Path(folder), rooms, side, beyond), runs=0)
        del row["scenario"]
        print(json.dumps({"rooms": rooms, "side": side, "beyond": beyond} | row), flush=True)


if __name__ == "__main__":
    main()
