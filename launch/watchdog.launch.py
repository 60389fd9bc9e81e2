"""The watchdog alone, to run on the robot itself: only there can it see a cut link."""

from launch import LaunchDescription

from pe_density_ros.nodes.support.launching import COMMON, Setup, describe

ARGUMENTS = {
    **COMMON,
    "cmd_vel_in": ("cmd_vel_in", "Topic on which the commands come"),
    "cmd_vel": ("cmd_vel", "Topic on which the robot's driver listens"),
    "timeout": ("", "Seconds without a command before the robot is stopped"),
}


def actions(setup: Setup) -> list:
    topics = [(name, setup[name]) for name in ("cmd_vel_in", "cmd_vel")]
    return [setup.node("watchdog_node", "timeout", remappings=topics)]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
