"""The MuJoCo model of a game: wheeled robots on a floor, with the room drawn round them.

Only wheels and casters collide, and only with the floor. The scenario's radii refer to centres, so
walls, obstacles and capture are the referee's business, and `holding` stops the pursuers.
"""

from __future__ import annotations

import numpy as np

from pe_density_ros.control.motion import room_size
from pe_density_ros.game.geometry import Disc
from pe_density_ros.game.occupancy import OCCUPIED, UNKNOWN, OccupancyMap
from pe_density_ros.game.robots import Robot
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sim.bodies import CASTER_RADIUS, Body, Part, body_of
from pe_density_ros.sim.pose import Pose
from pe_density_ros.sim.scenery import map_boxes, wall_pieces

TIMESTEP = 0.004  # s
_GEARED_MASS = 100.0  # kg at each rim: a motor's rotor, seen through its gearbox
_GRIP = 1.5
_MOST_BOXES = 2000  # of each kind, beyond which a map is drawn coarser


def model_xml(scenario: Scenario, robot: Robot, evader: Pose, pursuer: Pose, *others: Pose) -> str:
    """Bodies `evader`, `pursuer`, `pursuer_2`, ...: a free joint, then a left and a right wheel."""
    armature, body = _GEARED_MASS * robot.wheel_radius**2, body_of(scenario.evader.model, robot)
    poses = evader, pursuer, *others
    names = ["evader", "pursuer", *(f"pursuer_{number}" for number in range(2, len(poses)))]
    bodies = "\n    ".join(
        _robot(name, robot, body, pose, armature) for name, pose in zip(names, poses)
    )
    motors = "".join(
        f'<velocity joint="{name}_{side}" kv="{armature / TIMESTEP}"/>'
        for name in names
        for side in ("left", "right")
    )
    return f"""<mujoco model="pursuit">
  <compiler angle="radian"/>
  <option timestep="{TIMESTEP}" cone="elliptic" impratio="10"/>
  <default>
    <geom contype="0" conaffinity="0" solref="{2 * TIMESTEP} 1" solimp=".95 .99 .001"/>
  </default>
  <worldbody>
    <light pos="0 0 10" directional="true"/>
    <geom name="floor" type="plane" size="0 0 1" conaffinity="1" rgba=".95 .95 .93 1"/>
    {_room(scenario, 3 * robot.wheel_radius)}
    {bodies}
  </worldbody>
  <actuator>{motors}</actuator>
</mujoco>"""


def _robot(name: str, robot: Robot, body: Body, pose: Pose, armature: float) -> str:
    """The origin is the middle of the axle."""
    radius, colour = robot.wheel_radius, ".1 .4 .8 1" if name == "evader" else ".8 .2 .2 1"
    wheels = "".join(
        f"""<body pos="0 {sign * robot.track / 2} 0">
        <joint name="{name}_{side}" axis="0 1 0" armature="{armature}"/>
        <geom type="sphere" size="{radius}" mass="{body.wheel_mass}" contype="1" priority="1"
              friction="{_GRIP}" rgba=".1 .1 .1 1"/></body>"""
        for side, sign in (("left", 1), ("right", -1))
    )
    casters = "".join(
        f"""<geom type="sphere" size="{CASTER_RADIUS}" mass="0" contype="1" priority="1" condim="1"
              pos="{x} {y} {body.caster_height - radius}"/>"""
        for x, y in body.casters
    )
    parts = "".join(_part(part, radius, colour) for part in body.parts)
    return f"""<body name="{name}" pos="{pose.x} {pose.y} {radius}" euler="0 0 {pose.heading}">
      <freejoint/>{parts}{casters}{wheels}
    </body>"""


def _part(part: Part, axle_height: float, colour: str) -> str:
    across = f"{part.width / 2} " * (2 if part.shape == "box" else 1)
    return (
        f'<geom type="{part.shape}" size="{across}{part.height / 2}" mass="{part.mass}" '
        f'pos="{part.x} 0 {part.z - axle_height}" rgba="{colour}"/>'
    )


def _room(scenario: Scenario, height: float) -> str:
    arena = scenario.arena
    parts = [_cylinder("target", scenario.target, height / 100, ".2 .7 .3 .6")]
    for index, obstacle in enumerate(arena.obstacles):
        parts.append(_cylinder(f"obstacle_{index}", obstacle, height, ".4 .4 .4 1"))
    for index, (start, end) in enumerate(np.array(list(wall_pieces(scenario)))):
        (x, y), (dx, dy) = (start + end) / 2, (end - start) / 2
        parts.append(
            f'<geom name="wall_{index}" type="box" pos="{x} {y} {height / 2}" rgba=".4 .4 .4 1" '
            f'size="{np.hypot(dx, dy)} {room_size(scenario) / 400} {height / 2}" '
            f'euler="0 0 {np.arctan2(dy, dx)}"/>'
        )
    if arena.map:
        parts += _boxes("occupied", arena.map, OCCUPIED, height, ".4 .4 .4 1")
        parts += _boxes("unknown", arena.map, UNKNOWN, height / 200, ".75 .77 .8 1")
    return "\n    ".join(parts)


def _boxes(name: str, grid: OccupancyMap, state: int, height: float, colour: str) -> list[str]:
    boxes = map_boxes(grid, state, _MOST_BOXES)
    rows = np.column_stack([boxes.mean(1), (boxes[:, 1] - boxes[:, 0]) / 2]).tolist()
    return [
        f'<geom name="{name}_{index}" type="box" pos="{x} {y} {height / 2}" '
        f'size="{dx} {dy} {height / 2}" rgba="{colour}"/>'
        for index, (x, y, dx, dy) in enumerate(rows)
    ]


def _cylinder(name: str, disc: Disc, height: float, colour: str) -> str:
    return (
        f'<geom name="{name}" type="cylinder" size="{disc.radius} {height / 2}" '
        f'pos="{disc.center[0]} {disc.center[1]} {height / 2}" rgba="{colour}"/>'
    )
