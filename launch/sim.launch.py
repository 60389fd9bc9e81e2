"""The whole game in MuJoCo or Gazebo: synthesis, controller, pursuer and simulator.

With map:=FILE it waits for a goal, as navigation.launch.py does on a real robot.
"""

import os

from launch import LaunchDescription

from pe_density_ros.nodes.support import optional
from pe_density_ros.nodes.support.launching import COMMON, GAME, Setup, describe
from pe_density_ros.sim import strategies

ARGUMENTS = {
    **GAME,
    **COMMON,
    "enabled": ("true", "Set off as soon as there is a policy; the pursuer waits until then"),
    "pursuer": ("intercept", strategies.CHOICES),
    "simulator": ("", "mujoco, or gazebo, which then runs in lockstep too"),
    "gui": ("", "Show Gazebo's window; by default, if there is a display"),
    "real_time_factor": ("1.0", "Simulated seconds for each real second, at most"),
    "pose_timeout": ("10.0", "Seconds; long, as in lockstep a busy machine pauses the clock"),
    "pose_errors": ("", "none, bias, noise or jumps, up to the scenario's bounds; jumps on a map"),
    "map": ("", "A map_server YAML file, on which to click goals"),
    "plot_file": ("", "Draw the finished game here"),
}


def on_a_map(setup: Setup) -> tuple[dict, dict, dict]:
    """Parameters for the nodes that hold the game, for those that read poses, and for the sim."""
    if not setup["map"]:
        return {}, {}, {"pose_errors": setup["pose_errors"]}
    if setup["policy"]:
        raise ValueError("give map:=FILE or policy:=FILE, not both: a policy has its own arena")
    with_tf, names = not optional.absent("tf2_ros"), setup.pursuer_names()
    frames = {"evader_frame": "evader"} | ({} if names else {"pursuer_frame": "pursuer"})
    frames |= {f"frames.{name}": name for name in names}
    poses = {key: f"{robot}/base_footprint" for key, robot in frames.items() if with_tf}
    sim = {"publish_map": True, "publish_tf": with_tf, "world_frame": "map"}
    return (
        {"arena.map": os.path.abspath(os.path.expanduser(setup["map"]))},
        poses | {"world_frame": "map"},
        sim | {"pose_errors": setup["pose_errors"] or "jumps"},
    )


def actions(setup: Setup) -> list:
    game, poses, sim = on_a_map(setup)
    game |= {"scenario_file": setup.scenario, "policy_file": setup["policy"], "vital": True}
    return [
        *setup.synthesis(vital=True, use_map_topic=True if setup["map"] else ""),
        setup.node(
            "controller_node",
            "enabled",
            "allow_uncertified",
            "pose_timeout",
            policy_file=setup["policy"],
            use_sim_time=True,
            vital=True,
            **poses,
        ),
        setup.node(
            "pursuer_node",
            "pose_timeout",
            strategy=setup["pursuer"],
            wait_for_evader=True,
            use_sim_time=True,
            **game,
            **poses,
        ),
        setup.node(
            "sim_node",
            "real_time_factor",
            "plot_file",
            "simulator",
            "gui",
            strategy=setup["pursuer"],
            lockstep=True,
            lockstep_timeout=setup["pose_timeout"],
            wait_for_pursuer=True,
            **game,
            **sim,
        ),
        *setup.rviz(sim_time=True, frame=poses.get("world_frame", "world")),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
