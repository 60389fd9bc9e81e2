"""A real robot: controller -> cmd_vel_in -> watchdog -> the robot's cmd_vel.

By default nothing moves until `ros2 param set /controller enabled true`.
"""

from launch import LaunchDescription

from pe_density_ros.nodes.support.launching import COMMON, GAME, Setup, describe
from pe_density_ros.sim import strategies

POSES = {
    "evader_origin": ("", "World pose [x, y, yaw] of the frame of the evader's poses"),
    "pursuer_origin": ("", "World pose [x, y, yaw] of the frame of the pursuer's poses"),
    "evader_frame": ("", "TF frame of the evader's centre, in place of evader_odom"),
    "pursuer_frame": ("", "TF frame of the pursuer's centre, in place of pursuer_odom"),
    "world_frame": ("", "Frame of the scenario; by default the one that the poses share"),
    "pose_timeout": ("", "Seconds without a usable pose before the robot is stopped"),
}
ARGUMENTS = {
    **GAME,
    **COMMON,
    **POSES,
    "evader_odom": ("evader/odom", "Topic of the evader's pose"),
    "pursuer_odom": ("pursuer/odom", "Topic of the pursuer's pose"),
    "cmd_vel": ("cmd_vel", "Topic on which the evader's driver listens"),
    "watchdog": ("true", "Run the watchdog here; false when it runs on the robot, as it should"),
    "pursuer": ("", f"Also drive the pursuers: {strategies.CHOICES}"),
    "pursuer_cmd_vel": ("pursuer/cmd_vel_in", "Topic on which the pursuer's watchdog listens"),
    "origins.NAME": ("", "As pursuer_origin, for each pursuer of pursuers.NAME"),
    "frames.NAME": ("", "As pursuer_frame, for each"),
    "odom_topics.NAME": ("", "As pursuer_odom, for each; NAME/odom by default"),
    "cmd_vel_topics.NAME": ("", "As pursuer_cmd_vel, for each; NAME/cmd_vel_in by default"),
    "enabled": ("", "Set off as soon as there is a policy"),
    "use_map_topic": ("", "Take the arena from the map topic"),
    "stop_for_missing_pursuer": ("", "False lets a run go on while a pursuer's pose is missing"),
    "use_sim_time": ("false", "Follow /clock"),
}


def named_remappings(setup: Setup) -> list[tuple[str, str]]:
    """For the topics of named pursuers."""
    given = {group: setup.per_pursuer(group) for group in ("odom_topics", "cmd_vel_topics")}
    if not (setup["pursuer"] or any(given.values())):
        return []  # which spares checking a policy here
    names = setup.pursuer_names()
    for group, topics in given.items():
        if strangers := sorted(topics.keys() - names):
            raise ValueError(
                f"{group}.{strangers[0]} is for no pursuer of this game; "
                f"the named ones are: {', '.join(names) or 'none'}"
            )
    commands = {name: f"{name}/cmd_vel_in" for name in names} | given["cmd_vel_topics"]
    return [
        *((f"{name}/odom", topic) for name, topic in given["odom_topics"].items()),
        *((f"{name}/cmd_vel", topic) for name, topic in commands.items()),
    ]


def actions(setup: Setup) -> list:
    if not (setup["scenario"] or setup["policy"]):
        raise ValueError("give scenario:=FILE or policy:=FILE; a real robot has no default game")
    sim_time = setup.flag("use_sim_time")
    shared = {
        "policy_file": setup["policy"],
        "use_sim_time": sim_time,
        "remappings": [
            ("evader/odom", setup["evader_odom"]),
            ("pursuer/odom", setup["pursuer_odom"]),
            ("evader/cmd_vel", "cmd_vel_in"),
            ("pursuer/cmd_vel", setup["pursuer_cmd_vel"]),
            *named_remappings(setup),
        ],
        **{
            f"{group}.{name}": value
            for group in ("origins", "frames")
            for name, value in setup.per_pursuer(group).items()
        },
    }
    # No exit ends the launch: the watchdog must outlive the controller.
    nodes = [
        *setup.synthesis(use_map_topic=setup["use_map_topic"], use_sim_time=sim_time),
        setup.node(
            "controller_node",
            "enabled",
            "allow_uncertified",
            "use_map_topic",
            "stop_for_missing_pursuer",
            *POSES,
            **shared,
        ),
    ]
    if setup.flag("watchdog"):
        driver = [("cmd_vel", setup["cmd_vel"])]
        nodes.append(setup.node("watchdog_node", remappings=driver, use_sim_time=sim_time))
    if setup["pursuer"]:
        nodes.append(
            setup.node(
                "pursuer_node",
                *POSES,
                scenario_file=setup.scenario,
                strategy=setup["pursuer"],
                wait_for_evader=True,
                **shared,
            )
        )
    by_tf = setup["evader_frame"] or setup["pursuer_frame"] or setup.per_pursuer("frames")
    return [*nodes, *setup.rviz(sim_time, setup["world_frame"] or ("map" if by_tf else "world"))]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
