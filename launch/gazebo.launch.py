"""The game in Gazebo Harmonic, in a world generated from the scenario. Not yet run in Gazebo."""

import shlex
import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from pe_density_ros import load_policy, load_scenario
from pe_density_ros.nodes.support.bridge import bridge_config
from pe_density_ros.nodes.support.launching import GAME, Setup, describe, require_packages
from pe_density_ros.sim import strategies
from pe_density_ros.sim.gazebo import world_sdf

ARGUMENTS = {
    **GAME,
    "enabled": ("true", "Set off as soon as there is a policy; the pursuer waits until then"),
    "pursuer": ("intercept", strategies.CHOICES),
    "gui": ("true", "Show Gazebo's window"),
}


def gazebo(setup: Setup) -> list:
    """The simulator and the bridge, each on a temporary file."""
    require_packages("ros_gz_sim", "ros_gz_bridge")
    simulator = Path(get_package_share_directory("ros_gz_sim"), "launch", "gz_sim.launch.py")
    file = setup.scenario
    scenario = load_scenario(file) if file else load_policy(setup["policy"]).scenario
    folder = tempfile.TemporaryDirectory(prefix="pe_density_")
    world = Path(folder.name, "pursuit.sdf")
    world.write_text(world_sdf(scenario), encoding="utf-8")
    bridge = Path(folder.name, "bridge.yaml")
    bridge.write_text(bridge_config(scenario), encoding="utf-8")
    flags = "-r" if setup.flag("gui") else "-r -s"
    arguments = {"gz_args": f"{flags} {shlex.quote(str(world))}", "on_exit_shutdown": "true"}
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda event, context: folder.cleanup())),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(simulator)), launch_arguments=arguments.items()
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(bridge)}],
        ),
    ]


def actions(setup: Setup) -> list:
    # The bridge's configuration names TwistStamped, whatever the distribution.
    shared = {"use_sim_time": True, "enable_stamped_cmd_vel": True}
    return [
        *gazebo(setup),
        *setup.synthesis(vital=True),
        setup.node(
            "controller_node",
            "enabled",
            "allow_uncertified",
            policy_file=setup["policy"],
            remappings=[("evader/cmd_vel", "cmd_vel_in")],
            **shared,
        ),
        # Gazebo's DiffDrive keeps its last command, as a TurtleBot3 does.
        setup.node("watchdog_node", remappings=[("cmd_vel", "evader/cmd_vel")], **shared),
        setup.node(
            "pursuer_node",
            scenario_file=setup.scenario,
            policy_file=setup["policy"],
            strategy=setup["pursuer"],
            wait_for_evader=True,
            **shared,
        ),
        *setup.rviz(sim_time=True),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
