"""Click a goal: robot.launch.py for a TurtleBot whose map_server and AMCL are running."""

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from pe_density_ros.files import data_path
from pe_density_ros.nodes.support.launching import COMMON, Setup, describe
from pe_density_ros.scenarios.open_game import missing
from pe_density_ros.scenarios.reader import read_parameters

EXAMPLE = data_path("config", "navigation", "turtlebot3.yaml")
ARGUMENTS = {
    **COMMON,
    "scenario": ("", "The robots and the radii; it needs no arena, starts or target.center"),
    "evader_frame": ("base_link", "TF frame of the evader's centre"),
    "pursuer_frame": ("", "TF frame of the pursuer's centre, in place of pursuer_odom"),
    "frames.NAME": ("", "As pursuer_frame, for each pursuer of pursuers.NAME"),
    "world_frame": ("map", "Frame of the map"),
    "use_map_topic": ("true", "Take the arena from map_server"),
    "enabled": ("", "Set off on a goal; true unless the scenario has starts and a target"),
    "rviz": ("true", "Start RViz, with the goal tool"),
}


def actions(setup: Setup) -> list:
    """Every other argument of robot.launch.py passes through."""
    if not setup["scenario"]:
        raise ValueError(f"give scenario:=FILE, as the proof needs your robots; copy {EXAMPLE}")
    waits_for_a_goal = set(missing(read_parameters(setup["scenario"]))) - {"arena.map"}
    enabled = setup["enabled"] or str(bool(waits_for_a_goal)).lower()
    source = PythonLaunchDescriptionSource(str(data_path("launch", "robot.launch.py")))
    return [IncludeLaunchDescription(source, launch_arguments=[("enabled", enabled)])]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
