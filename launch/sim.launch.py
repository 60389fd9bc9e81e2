"""The whole game in MuJoCo: synthesis, controller, pursuer and simulator."""

from launch import LaunchDescription

from pe_density_ros.nodes.launching import COMMON, GAME, Setup, describe

ARGUMENTS = {
    **GAME,
    **COMMON,
    "enabled": ("true", "Set off as soon as there is a policy; the pursuer waits until then"),
    "pursuer": ("intercept", "tail, middle, intercept, guard or worst"),
    "real_time_factor": ("1.0", "Simulated seconds for each real second, at most"),
    "pose_timeout": ("10.0", "Seconds; long, as in lockstep a busy machine pauses the clock"),
    "pose_errors": ("none", "bias, noise or jumps: poses as late and wrong as the scenario allows"),
    "plot_file": ("", "Draw the finished game here"),
}


def actions(setup: Setup) -> list:
    game = {"scenario_file": setup.scenario, "policy_file": setup["policy"], "vital": True}
    return [
        *setup.synthesis(vital=True),
        setup.node(
            "controller_node",
            "enabled",
            "allow_uncertified",
            "pose_timeout",
            policy_file=setup["policy"],
            use_sim_time=True,
            vital=True,
        ),
        setup.node(
            "pursuer_node", "pose_timeout", strategy=setup["pursuer"], use_sim_time=True, **game
        ),
        setup.node(
            "sim_node",
            "real_time_factor",
            "plot_file",
            "pose_errors",
            strategy=setup["pursuer"],
            lockstep=True,
            lockstep_timeout=setup["pose_timeout"],
            wait_for_pursuer=True,
            **game,
        ),
        *setup.rviz(sim_time=True),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
