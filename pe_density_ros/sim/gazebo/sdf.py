"""A Gazebo Harmonic world: the scenario's room, and the evader's kind of robot for each player."""

from __future__ import annotations

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from pe_density_ros.errors import InputError
from pe_density_ros.game.pursuer_names import prefix, robot_name
from pe_density_ros.game.robots import Robot
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sim.bodies import body_of
from pe_density_ros.sim.gazebo.elements import add_plugin, fill
from pe_density_ros.sim.gazebo.robot import POSE_PERIOD, add_robot
from pe_density_ros.sim.gazebo.room import add_room
from pe_density_ros.sim.pose import Pose, facing

_BLUE, _RED = (0.1, 0.4, 0.8, 1), (0.8, 0.2, 0.2, 1)
_SYSTEMS = {
    "physics": "Physics",
    "user-commands": "UserCommands",
    "scene-broadcaster": "SceneBroadcaster",
    "contact": "Contact",
}


def world_sdf(
    scenario: Scenario,
    *,
    heading: float | None = None,
    poses: Sequence[Pose] = (),
    lidar: bool = False,
) -> str:
    """The world as SDF 1.9.

    The robots stand at `poses`, the evader's first. By default they stand on their starts, and the
    evader faces `heading` (rad) or else the target. Their lidars scan only with `lidar`, as Gazebo
    then needs OpenGL.
    """
    robot = wheeled_robot(scenario)
    if heading is not None and not math.isfinite(heading):
        raise InputError(f"the heading must be finite, not {heading}")
    if not poses:
        start = scenario.evader.start
        first = facing(start, scenario.target.center) if heading is None else Pose(*start, heading)
        poses = [first, *(facing(pursuer.start, start) for pursuer in scenario.pursuers)]

    root = Element("sdf", version="1.9")
    world = SubElement(root, "world", name="pursuit")
    physics = SubElement(world, "physics", name="default", type="ignored")
    fill(physics, max_step_size=POSE_PERIOD, real_time_factor=1)
    for file, name in _SYSTEMS.items():
        add_plugin(world, file, name)
    if lidar:
        fill(add_plugin(world, "sensors", "Sensors"), render_engine="ogre2")
    sun = SubElement(world, "light", name=_unused("sun", scenario), type="directional")
    fill(sun, diffuse=(0.9, 0.9, 0.9, 1), direction=(-0.3, 0.2, -1))
    body = body_of(scenario.evader.model, robot)
    add_room(
        SubElement(world, "model", name=_unused("room", scenario)), scenario, body.reach(robot)
    )
    for name, (x, y, yaw) in zip(robot_names(scenario), poses):
        model = SubElement(world, "model", name=name)
        fill(model, pose=(x, y, 0, 0, 0, yaw))
        add_robot(model, robot, body, _BLUE if name == "evader" else _RED)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def wheeled_robot(scenario: Scenario) -> Robot:
    """The evader's robot. Raises InputError for a game that Gazebo cannot play."""
    if scenario.evader.robot is None:
        raise InputError("Gazebo plays wheeled robots, but evader.model is point")
    for pursuer in scenario.pursuers:
        if not pursuer.dynamics.is_integrator:
            who = prefix(pursuer.name)
            raise InputError(f"Gazebo cannot play {who}.drift or {who}.input_matrix")
    return scenario.evader.robot


def robot_names(scenario: Scenario) -> list[str]:
    """The names of the models and of their topics, the evader's first."""
    return ["evader", *(robot_name(pursuer.name) for pursuer in scenario.pursuers)]


def _unused(name: str, scenario: Scenario) -> str:
    """No two things in a world may share a name, and no pursuer's has a hyphen."""
    return f"the-{name}" if any(pursuer.name == name for pursuer in scenario.pursuers) else name
