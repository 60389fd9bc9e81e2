"""The robots' sizes, masses and lidars, from which both MuJoCo and Gazebo build their models.

Places are in metres from the floor below the middle of the axle, with x forwards and z up. The
figures are those of the makers' robot descriptions. The wheels' radius and track are the `Robot`'s.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from pe_density_ros.game.geometry import Point
from pe_density_ros.game.robots import Robot

CASTER_RADIUS = 0.005  # m
_CASTER_LIFT = 0.0002  # m


@dataclass(frozen=True)
class Part:
    """An upright box or cylinder of even density. `width` is its side or its diameter."""

    name: str
    shape: Literal["box", "cylinder"]
    width: float
    height: float
    x: float  # of its middle
    z: float
    mass: float  # kg

    @property
    def reach(self) -> float:
        """The greatest distance of its outline from the middle of the axle."""
        half = self.width / 2
        return math.hypot(abs(self.x) + half, half) if self.shape == "box" else abs(self.x) + half


@dataclass(frozen=True)
class Lidar:
    """A scanner that sweeps a full, level circle."""

    x: float
    z: float
    rays: int
    range_min: float
    range_max: float
    rate: float  # scans a second


@dataclass(frozen=True)
class Body:
    parts: tuple[Part, ...]
    casters: tuple[Point, ...]
    wheel_mass: float  # kg, of each
    wheel_width: float
    lidar: Lidar

    @property
    def caster_height(self) -> float:
        """Of their middles. Casters at both ends are lifted, to leave weight on the wheels."""
        both_ends = len({x > 0 for x, _ in self.casters}) > 1
        return CASTER_RADIUS + _CASTER_LIFT * both_ends

    def reach(self, robot: Robot) -> float:
        """The radius about the middle of the axle that holds the parts and the wheels."""
        wheels = math.hypot(robot.wheel_radius, (robot.track + self.wheel_width) / 2)
        return max(wheels, *(part.reach for part in self.parts))


BODIES = {
    "turtlebot3_burger": Body(
        (
            Part("chassis", "box", 0.14, 0.143, x=-0.032, z=0.08, mass=0.826),
            Part("scanner", "cylinder", 0.07, 0.04, x=-0.032, z=0.172, mass=0.114),
        ),
        casters=((-0.081, 0.0),), wheel_mass=0.0285, wheel_width=0.018,
        lidar=Lidar(-0.032, 0.182, rays=360, range_min=0.12, range_max=3.5, rate=5.0),
    ),
    "turtlebot3_waffle_pi": Body(
        (
            Part("chassis", "box", 0.266, 0.094, x=-0.064, z=0.057, mass=1.373),
            Part("scanner", "cylinder", 0.07, 0.04, x=-0.064, z=0.122, mass=0.114),
        ),
        casters=((-0.177, 0.064), (-0.177, -0.064)), wheel_mass=0.0285, wheel_width=0.018,
        lidar=Lidar(-0.064, 0.132, rays=360, range_min=0.12, range_max=3.5, rate=5.0),
    ),
    # The posts and the plate above its scanner are left out.
    "turtlebot4": Body(
        (
            Part("chassis", "cylinder", 0.328, 0.07, x=0.0, z=0.05, mass=2.4),
            Part("shell", "cylinder", 0.24, 0.08, x=0.0, z=0.125, mass=0.39),
            Part("scanner", "cylinder", 0.071, 0.04, x=-0.04, z=0.185, mass=0.17),
        ),
        casters=((0.125, 0.0), (-0.125, 0.0)), wheel_mass=0.2, wheel_width=0.015,
        lidar=Lidar(-0.04, 0.193, rays=640, range_min=0.164, range_max=12.0, rate=10.0),
    ),
}  # fmt: skip


def body_of(model: str, robot: Robot) -> Body:
    """The maker's body, or for a custom robot a drum of 1 kg that fills its footprint."""
    if model in BODIES:
        return BODIES[model]
    radius, height = max(robot.footprint, robot.track / 2), 2 * robot.wheel_radius
    top = 1.25 * height
    return Body(
        (
            Part("chassis", "cylinder", 2 * radius, height, x=0.0, z=0.75 * height, mass=1.0),
            Part("scanner", "cylinder", radius / 2, height / 2, 0.0, top + height / 4, mass=0.1),
        ),
        casters=((0.8 * radius, 0.0), (-0.8 * radius, 0.0)),
        wheel_mass=0.05,
        wheel_width=robot.wheel_radius / 2,
        lidar=Lidar(0.0, top + height / 4, rays=360, range_min=radius, range_max=10.0, rate=10.0),
    )
