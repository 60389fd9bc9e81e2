"""The room's SDF model: the floor, the target and solid walls.

A map's cells are solid where they stand. A scenario's drawn walls and obstacles bound the robot's
centre instead, so they are marked on the floor, and the solids stand back by the robot's reach.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import shapely

from pe_density_ros.control.motion import room_size
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Disc, Point, circle
from pe_density_ros.game.occupancy import OCCUPIED, UNKNOWN, OccupancyMap
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.walls import ring_edges
from pe_density_ros.sim.gazebo.elements import Colour, Shape, add_shape, fill
from pe_density_ros.sim.pose import facing
from pe_density_ros.sim.scenery import map_boxes, wall_pieces

WALL_HEIGHT = 0.5  # m: well above every robot's lidar

_GREY, _FLOOR = (0.4, 0.4, 0.4, 1), (0.95, 0.95, 0.93, 1)
_GREEN, _PALE = (0.2, 0.7, 0.3, 1), (0.75, 0.77, 0.8, 1)
_PAINT = 0.002  # m: the height of what is marked on the floor
_THICKNESS = 0.02  # m, of a solid wall
_DISC_SIDES = 36
_MOST_SOLID, _MOST_DRAWN = 20_000, 1_000  # boxes for the occupied cells, and for the unknown


def add_room(model: Element, scenario: Scenario, reach: float) -> None:
    """Fill an empty model, for robots whose bodies `reach` so many metres from their centres."""
    arena = scenario.arena
    fill(model, static="true")
    link = SubElement(model, "link", name="room")
    middle = (arena.bounds[0] + arena.bounds[1]) / 2
    floor: Shape = ("plane", {"normal": (0, 0, 1), "size": (4 * arena.size, 4 * arena.size)})
    add_shape(link, "floor", floor, (*middle, 0, 0, 0, 0), _FLOOR, friction=1.0)
    _add_pillar(link, "target", scenario.target, _PAINT, _GREEN)
    for index, (start, end) in enumerate(wall_pieces(scenario)):
        _add_wall(link, f"wall_{index}", start, end, room_size(scenario) / 200, _PAINT)
    for index, (start, end) in enumerate(_solid_pieces(scenario, reach)):
        _add_wall(link, f"solid_{index}", start, end, _THICKNESS, WALL_HEIGHT, friction=0.0)
    for index, obstacle in enumerate(arena.obstacles):
        _add_pillar(link, f"obstacle_{index}", obstacle, _PAINT, _PALE)
        if obstacle.radius > reach:
            core = Disc(obstacle.center, obstacle.radius - reach)
            _add_pillar(link, f"pillar_{index}", core, WALL_HEIGHT, _GREY, friction=0.0)
    if arena.map:
        _add_map(link, arena.map)


def _solid_pieces(scenario: Scenario, reach: float) -> Iterator[tuple[Point, Point]]:
    """The middle lines of walls that no body touches while its centre keeps to the scenario."""
    arena, target = scenario.arena, scenario.target
    if disc := arena.disc:
        corners = disc.center + disc.radius / math.cos(math.pi / _DISC_SIDES) * circle(_DISC_SIDES)
    else:
        corners = np.array(arena.vertices)
    free = shapely.Polygon(corners) - shapely.union_all([*map(shapely.Polygon, arena.polygons)])
    swept = free.buffer(reach + _THICKNESS / 2, join_style="mitre")
    rings = shapely.get_rings(shapely.get_parts(swept))
    lines = shapely.linestrings(np.concatenate([ring_edges(ring.coords[:-1]) for ring in rings]))
    if target.kind == "exit":
        door = shapely.Point(target.center).buffer(target.radius + 2 * reach)
        lines = shapely.get_parts(shapely.difference(lines, door))
    for line in lines[~shapely.is_empty(lines)]:
        yield line.coords[0], line.coords[-1]


def _add_map(link: Element, grid: OccupancyMap) -> None:
    solid = map_boxes(grid, OCCUPIED)
    if len(solid) > _MOST_SOLID:
        raise InputError(
            f"the walls of arena.map make {len(solid):,} boxes, and a Gazebo world takes at most "
            f"{_MOST_SOLID:,}: crop the map, or clean it of specks"
        )
    for name, boxes, height, colour, friction in (
        ("occupied", solid, WALL_HEIGHT, _GREY, 0.0),
        ("unknown", map_boxes(grid, UNKNOWN, _MOST_DRAWN), _PAINT / 2, _PALE, None),
    ):
        for index, (low, high) in enumerate(boxes):
            box: Shape = ("box", {"size": (*(high - low), height)})
            pose = (*(low + high) / 2, height / 2, 0, 0, 0)
            add_shape(link, f"{name}_{index}", box, pose, colour, friction)


def _add_wall(
    link: Element,
    name: str,
    start: Point,
    end: Point,
    thickness: float,
    height: float,
    friction: float | None = None,
) -> None:
    box: Shape = ("box", {"size": (math.dist(start, end), thickness, height)})
    x, y, yaw = facing(((start[0] + end[0]) / 2, (start[1] + end[1]) / 2), end)
    add_shape(link, name, box, (x, y, height / 2, 0, 0, yaw), _GREY, friction)


def _add_pillar(
    link: Element,
    name: str,
    disc: Disc,
    height: float,
    colour: Colour,
    friction: float | None = None,
) -> None:
    shape: Shape = ("cylinder", {"radius": disc.radius, "length": height})
    add_shape(link, name, shape, (*disc.center, height / 2, 0, 0, 0), colour, friction)
