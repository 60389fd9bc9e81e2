"""The game in Gazebo Harmonic, running freely and joined to the nodes by ros_gz_bridge.

For a refereed game in lockstep, use sim.launch.py with simulator:=gazebo.
"""

import shutil
import tempfile
from pathlib import Path

from launch import LaunchDescription
from launch.actions import ExecuteProcess, RegisterEventHandler, Shutdown
from launch.event_handlers import OnShutdown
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
    "lidar": ("false", "Publish each robot's scans on NAME/scan; Gazebo then needs OpenGL"),
}


def gazebo(setup: Setup) -> list:
    """The simulator and the bridge, each on a temporary file.

    The server and the window are processes of their own, with no shell, so that signals end them.
    """
    require_packages("ros_gz_bridge")
    if not (gz := shutil.which("gz")):
        raise ValueError("this needs Gazebo Harmonic: apt install ros-$ROS_DISTRO-ros-gz")
    gui, lidar = setup.flag("gui"), setup.flag("lidar")
    file = setup.scenario
    scenario = load_scenario(file) if file else load_policy(setup["policy"]).scenario
    folder = tempfile.TemporaryDirectory(prefix="pe_density_")
    world = Path(folder.name, "pursuit.sdf")
    world.write_text(world_sdf(scenario, lidar=lidar), encoding="utf-8")
    bridge = Path(folder.name, "bridge.yaml")
    bridge.write_text(bridge_config(scenario, lidar), encoding="utf-8")
    commands = [[gz, "sim", "-s", "-r", "--headless-rendering", str(world)]]
    commands += [[gz, "sim", "-g"]] * gui
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda event, context: folder.cleanup())),
        *(ExecuteProcess(cmd=words, output="screen", on_exit=Shutdown()) for words in commands),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(bridge)}],
            on_exit=Shutdown(),  # or the robots would drive on with their last commands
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
