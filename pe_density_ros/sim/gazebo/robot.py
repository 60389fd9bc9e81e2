"""A robot's SDF model: its body, its drive, its true pose, its contacts and its lidar."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element, SubElement

from pe_density_ros.game.robots import Robot
from pe_density_ros.sim.bodies import CASTER_RADIUS, Body, Lidar, Part
from pe_density_ros.sim.gazebo.elements import Colour, Shape, add_plugin, add_shape, fill

POSE_PERIOD = 0.005  # s between two true poses

_DARK = (0.1, 0.1, 0.1, 1)
_GRIP = 1.5
_GUARD = 0.8  # of the wheels' radius: what is left off the floor to feel what the wheels touch
_ON_ITS_SIDE = (math.pi / 2, 0, 0)


def add_robot(model: Element, robot: Robot, body: Body, colour: Colour) -> None:
    """Fill an empty model, whose origin is on the floor below the middle of the axle."""
    name, radius = model.attrib["name"], robot.wheel_radius
    base = SubElement(model, "link", name="base")
    _add_inertia(base, body.parts)
    for part in body.parts:
        shade = _DARK if part.name == "scanner" else colour
        add_shape(base, part.name, _shape(part), (part.x, 0, part.z, 0, 0, 0), shade, 0.0)
    guard = _cylinder(_GUARD * radius, robot.track + body.wheel_width)
    add_shape(base, "axle", guard, (0, 0, radius, *_ON_ITS_SIDE), None, 0.0)
    for index, (x, y) in enumerate(body.casters):
        pose = (x, y, body.caster_height, 0, 0, 0)
        add_shape(base, f"caster_{index}", ("sphere", {"radius": CASTER_RADIUS}), pose, _DARK, 0.0)
    _add_contact_sensor(base, name, ["axle", *(part.name for part in body.parts)])
    _add_lidar(base, name, body.lidar)
    for side, y in (("left", robot.track / 2), ("right", -robot.track / 2)):
        _add_wheel(model, side, y, radius, body)
    _add_drive(model, name, robot)


def _shape(part: Part) -> Shape:
    if part.shape == "box":
        return "box", {"size": (part.width, part.width, part.height)}
    return _cylinder(part.width / 2, part.height)


def _cylinder(radius: float, length: float) -> Shape:
    return "cylinder", {"radius": radius, "length": length}


def _add_inertia(link: Element, parts: tuple[Part, ...]) -> None:
    """The parts' moments about their common centre of mass, by the parallel-axis theorem."""
    mass = sum(part.mass for part in parts)
    x = sum(part.mass * part.x for part in parts) / mass
    z = sum(part.mass * part.z for part in parts) / mass
    xx = yy = zz = xz = 0.0  # second moments
    for part in parts:
        across = part.width**2 / (12 if part.shape == "box" else 16)
        xx += part.mass * (across + (part.x - x) ** 2)
        yy += part.mass * across
        zz += part.mass * (part.height**2 / 12 + (part.z - z) ** 2)
        xz += part.mass * (part.x - x) * (part.z - z)
    inertial = SubElement(link, "inertial")
    fill(inertial, pose=(x, 0, z, 0, 0, 0), mass=mass)
    fill(SubElement(inertial, "inertia"), ixx=yy + zz, iyy=xx + zz, izz=xx + yy, ixz=-xz)


def _add_wheel(model: Element, side: str, y: float, radius: float, body: Body) -> None:
    """It touches the floor as a sphere does, at one point, so that the track is exact."""
    wheel, moment = SubElement(model, "link", name=f"{side}_wheel"), body.wheel_mass * radius**2
    fill(wheel, pose=(0, y, radius, 0, 0, 0))
    inertial = SubElement(wheel, "inertial")
    fill(inertial, mass=body.wheel_mass)
    fill(SubElement(inertial, "inertia"), ixx=0.3 * moment, iyy=0.5 * moment, izz=0.3 * moment)
    add_shape(wheel, "tyre", _cylinder(radius, body.wheel_width), (0, 0, 0, *_ON_ITS_SIDE), _DARK)
    add_shape(wheel, "tread", ("sphere", {"radius": radius}), (0,) * 6, None, _GRIP)
    joint = SubElement(model, "joint", name=f"{side}_joint", type="revolute")
    fill(joint, parent="base", child=f"{side}_wheel")
    fill(SubElement(joint, "axis"), xyz=(0, 1, 0))


def _add_contact_sensor(link: Element, robot: str, shapes: list[str]) -> None:
    contact = SubElement(SubElement(link, "sensor", name="contacts", type="contact"), "contact")
    for shape in shapes:
        fill(contact, collision=f"{shape}_collision")
    fill(contact, topic=f"/{robot}/contacts")


def _add_lidar(link: Element, robot: str, lidar: Lidar) -> None:
    sensor = SubElement(link, "sensor", name="lidar", type="gpu_lidar")
    fill(sensor, pose=(lidar.x, 0, lidar.z, 0, 0, 0), update_rate=lidar.rate)
    fill(sensor, topic=f"/{robot}/scan")
    rays, last = SubElement(sensor, "lidar"), math.tau * (1 - 1 / lidar.rays)
    sweep = SubElement(SubElement(rays, "scan"), "horizontal")
    fill(sweep, samples=lidar.rays, resolution=1, min_angle=0, max_angle=last)
    fill(SubElement(rays, "range"), min=lidar.range_min, max=lidar.range_max)


def _add_drive(model: Element, name: str, robot: Robot) -> None:
    fill(
        add_plugin(model, "diff-drive", "DiffDrive"),
        left_joint="left_joint",
        right_joint="right_joint",
        wheel_separation=robot.track,
        wheel_radius=robot.wheel_radius,
        topic=f"/{name}/cmd_vel",
        odom_topic=f"/{name}/wheel_odom",  # dead reckoning from zero, kept off the bridged topic
        max_linear_acceleration=robot.acceleration,
        min_linear_acceleration=-robot.acceleration,
        max_angular_acceleration=robot.turn_acceleration,
        min_angular_acceleration=-robot.turn_acceleration,
    )
    fill(
        add_plugin(model, "odometry-publisher", "OdometryPublisher"),
        odom_frame="world",
        robot_base_frame=f"{name}/base_footprint",
        odom_topic=f"/{name}/odom",
        odom_publish_frequency=1 / POSE_PERIOD,
    )
