"""A Gazebo Harmonic world: the scenario's room, and a robot of the evader's model for each player.

The scenario's radii refer to the robots' centres, so the wall, the obstacles and the target are
drawn but not solid: a solid wall would stop a robot one footprint early. A map's walls are
physical, so they are solid.
"""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from pe_density_ros.control.motion import room_size
from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Disc, Point
from pe_density_ros.game.occupancy import OCCUPIED, UNKNOWN, OccupancyMap
from pe_density_ros.game.pursuer_names import prefix, robot_name
from pe_density_ros.game.robots import Robot
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sim.scenery import map_boxes, wall_pieces

Colour = tuple[float, float, float, float]
Shape = tuple[str, dict[str, object]]

_GREY, _DARK, _FLOOR = (0.4, 0.4, 0.4, 1), (0.1, 0.1, 0.1, 1), (0.95, 0.95, 0.93, 1)
_GREEN, _BLUE, _RED = (0.2, 0.7, 0.3, 1), (0.1, 0.4, 0.8, 1), (0.8, 0.2, 0.2, 1)
_PALE = (0.75, 0.77, 0.8, 1)
_SYSTEMS = {
    "physics": "Physics",
    "user-commands": "UserCommands",
    "scene-broadcaster": "SceneBroadcaster",
}
_WALL_HEIGHT = 0.1  # m
_MOST_SOLID, _MOST_DRAWN = 20_000, 1_000  # boxes for the occupied cells, and for the unknown
_BODY_MASS, _WHEEL_MASS = 1.0, 0.05  # kg


def world_sdf(scenario: Scenario, *, heading: float | None = None) -> str:
    """The world as SDF 1.9. The evader faces `heading` (rad), by default the target."""
    evader, robot = scenario.evader, scenario.evader.robot
    if robot is None:
        raise InputError("Gazebo plays wheeled robots, but evader.model is point")
    for pursuer in scenario.pursuers:
        if not pursuer.dynamics.is_integrator:
            who = prefix(pursuer.name)
            raise InputError(f"Gazebo cannot play {who}.drift or {who}.input_matrix")
    if heading is None:
        heading = _bearing(evader.start, scenario.target.center)
    if not math.isfinite(heading):
        raise InputError(f"the heading must be finite, not {heading}")

    root = Element("sdf", version="1.9")
    world = SubElement(root, "world", name="pursuit")
    physics = SubElement(world, "physics", name="default", type="ignored")
    _fill(physics, max_step_size=0.002, real_time_factor=1)
    for file, name in _SYSTEMS.items():
        _plugin(world, file, name)
    sun = SubElement(world, "light", name=_unused("sun", scenario), type="directional")
    _fill(sun, diffuse=(0.9, 0.9, 0.9, 1), direction=(-0.3, 0.2, -1))
    _room(world, scenario)
    for name, start, yaw, colour in (
        ("evader", evader.start, heading, _BLUE),
        *(
            (robot_name(p.name), p.start, _bearing(p.start, evader.start), _RED)
            for p in scenario.pursuers
        ),
    ):
        model = SubElement(world, "model", name=name)
        _fill(model, pose=(*start, robot.wheel_radius, 0, 0, yaw))
        _body(model, robot, colour)
        _drive(model, name, robot, scenario.loop.control_rate)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def _unused(name: str, scenario: Scenario) -> str:
    """No two things in a world may share a name, and no pursuer's has a hyphen."""
    return f"the-{name}" if any(pursuer.name == name for pursuer in scenario.pursuers) else name


def _room(world: Element, scenario: Scenario) -> None:
    arena = scenario.arena
    room = SubElement(world, "model", name=_unused("room", scenario))
    _fill(room, static="true")
    link = SubElement(room, "link", name="room")
    thickness = room_size(scenario) / 200
    middle = (arena.bounds[0] + arena.bounds[1]) / 2
    floor: Shape = ("plane", {"normal": (0, 0, 1), "size": (4 * arena.size, 4 * arena.size)})
    _part(link, "floor", floor, (*middle, 0, 0, 0, 0), _FLOOR, friction=1.0)
    _pillar(link, "target", scenario.target, 0.002, _GREEN)
    for index, obstacle in enumerate(arena.obstacles):
        _pillar(link, f"obstacle_{index}", obstacle, _WALL_HEIGHT, _GREY)
    for index, (start, end) in enumerate(wall_pieces(scenario)):
        box: Shape = ("box", {"size": (math.dist(start, end), thickness, _WALL_HEIGHT)})
        centre = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2, _WALL_HEIGHT / 2)
        _part(link, f"wall_{index}", box, (*centre, 0, 0, _bearing(start, end)), _GREY)
    if arena.map:
        _map(link, arena.map)


def _map(link: Element, grid: OccupancyMap) -> None:
    solid = map_boxes(grid, OCCUPIED)
    if len(solid) > _MOST_SOLID:
        raise InputError(
            f"the walls of arena.map make {len(solid):,} boxes, and a Gazebo world takes at most "
            f"{_MOST_SOLID:,}: crop the map, or clean it of specks"
        )
    for name, boxes, height, colour, friction in (
        ("occupied", solid, _WALL_HEIGHT, _GREY, 0.0),
        ("unknown", map_boxes(grid, UNKNOWN, _MOST_DRAWN), 0.001, _PALE, None),
    ):
        for index, (low, high) in enumerate(boxes):
            box: Shape = ("box", {"size": (*(high - low), height)})
            pose = (*(low + high) / 2, height / 2, 0, 0, 0)
            _part(link, f"{name}_{index}", box, pose, colour, friction)


def _body(model: Element, robot: Robot, colour: Colour) -> None:
    """The origin is midway between the wheels. Two frictionless casters keep the body level."""
    radius, reach = robot.wheel_radius, 0.7 * max(robot.footprint, robot.track / 2)
    base = SubElement(model, "link", name="base")
    _inertial(base, _BODY_MASS, _BODY_MASS * reach**2 / 3)
    _part(base, "body", ("cylinder", {"radius": reach, "length": radius}), (0,) * 6, colour, 1.0)
    for name, x in (("front", reach), ("back", -reach)):
        ball: Shape = ("sphere", {"radius": radius / 4})
        _part(base, f"{name}_caster", ball, (x, 0, -0.74 * radius, 0, 0, 0), _DARK, friction=0.0)
    for side, y in (("left", robot.track / 2), ("right", -robot.track / 2)):
        wheel = SubElement(model, "link", name=f"{side}_wheel")
        _fill(wheel, pose=(0, y, 0, 0, 0, 0))
        _inertial(wheel, _WHEEL_MASS, 0.4 * _WHEEL_MASS * radius**2)
        _part(wheel, "tyre", ("sphere", {"radius": radius}), (0,) * 6, _DARK, friction=1.5)
        joint = SubElement(model, "joint", name=f"{side}_joint", type="revolute")
        _fill(joint, parent="base", child=f"{side}_wheel")
        _fill(SubElement(joint, "axis"), xyz=(0, 1, 0))


def _drive(model: Element, name: str, robot: Robot, control_rate: float) -> None:
    _fill(
        _plugin(model, "diff-drive", "DiffDrive"),
        left_joint="left_joint",
        right_joint="right_joint",
        wheel_separation=robot.track,
        wheel_radius=robot.wheel_radius,
        topic=f"/{name}/cmd_vel",
        odom_topic=f"/{name}/wheel_odom",  # dead reckoning from zero, kept off the bridged topic
        max_linear_acceleration=robot.acceleration,
        min_linear_acceleration=-robot.acceleration,
    )
    _fill(
        _plugin(model, "odometry-publisher", "OdometryPublisher"),
        odom_frame="world",
        robot_base_frame=f"{name}/base_footprint",
        odom_topic=f"/{name}/odom",
        odom_publish_frequency=min(max(2 * control_rate, 50), 250),
    )


def _bearing(start: Point, end: Point) -> float:
    return math.atan2(end[1] - start[1], end[0] - start[0])


def _fill(parent: Element, /, **children: object) -> None:
    for tag, value in children.items():
        items = value if isinstance(value, tuple) else (value,)
        words = (item if isinstance(item, str) else f"{item:.12g}" for item in items)
        SubElement(parent, tag).text = " ".join(words)


def _plugin(parent: Element, file: str, name: str) -> Element:
    attributes = {"filename": f"gz-sim-{file}-system", "name": f"gz::sim::systems::{name}"}
    return SubElement(parent, "plugin", attributes)


def _inertial(link: Element, mass: float, moment: float) -> None:
    inertial = SubElement(link, "inertial")
    _fill(inertial, mass=mass)
    _fill(SubElement(inertial, "inertia"), ixx=moment, iyy=moment, izz=moment)


def _pillar(link: Element, name: str, disc: Disc, height: float, colour: Colour) -> None:
    shape: Shape = ("cylinder", {"radius": disc.radius, "length": height})
    _part(link, name, shape, (*disc.center, height / 2, 0, 0, 0), colour)


def _part(
    link: Element,
    name: str,
    shape: Shape,
    pose: tuple[float, ...],
    colour: Colour,
    friction: float | None = None,
) -> None:
    """A shape that is drawn, and is also solid if it has a coefficient of friction."""
    for tag in ("visual",) if friction is None else ("visual", "collision"):
        part = SubElement(link, tag, name=name if tag == "visual" else f"{name}_collision")
        _fill(part, pose=pose)
        _fill(SubElement(SubElement(part, "geometry"), shape[0]), **shape[1])
        if tag == "visual":
            _fill(SubElement(part, "material"), ambient=colour, diffuse=colour)
        else:
            ode = SubElement(SubElement(SubElement(part, "surface"), "friction"), "ode")
            _fill(ode, mu=friction, mu2=friction)
