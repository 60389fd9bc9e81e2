"""Every node's parameters, each declared once. Scenario keys come from the scenario's own table."""

from __future__ import annotations

import os

from pe_density_ros.nodes.support.spec import Spec
from pe_density_ros.settings import METHODS, MOST_LOOKS, SOLVERS, Settings
from pe_density_ros.sim import strategies

MIN_RATE, MAX_RATE = 10.0, 200.0
"""Hz. Slower, and a stop comes late; faster, and rclpy does not keep up with real time."""
MAX_SIM_RATE = 10_000.0
IDLE_RATE = 20.0  # Hz, of the zeros sent before there is a game

POSE_TYPES = (
    "auto", "odometry", "pose_stamped", "pose_with_covariance_stamped", "transform_stamped",
)  # fmt: skip
POSE_ERRORS = ("none", "bias", "noise", "jumps")  # those of sim.sensing, which needs NumPy
ROBOTS = ("evader", "pursuer")
PER_ROBOT = {
    "origin": "origins", "pose_type": "pose_types", "pose": "start_poses", "frame": "frames",
}  # fmt: skip
SET_ON_SYNTHESIS = (
    "is read-only here, where it shows the game in force; set it on the synthesis node"
)


def robot_parameter(robot: str, what: str, named: bool) -> str:
    """The parameter for a robot's `origin`, `pose_type`, TF `frame` or starting `pose`."""
    return f"{PER_ROBOT[what]}.{robot}" if named else f"{robot}_{what}"


def loop_rate(assumed: float, sim_time: bool) -> float:
    """The rate, in Hz, at which to run a loop whose proof assumes at least `assumed`."""
    return min(max(assumed, MIN_RATE), MAX_SIM_RATE if sim_time else MAX_RATE)


# fmt: off
STAMPED = Spec(
    "enable_stamped_cmd_vel", "flag", os.environ.get("ROS_DISTRO") not in ("humble", "iron"),
    "Commands are TwistStamped, not Twist. The default is false on Humble, true from Jazzy on")
SCENARIO_FILE = Spec(
    "scenario_file", "text", None,
    "Scenario to read. Scenario keys given as parameters override it")
GAME_POLICY = Spec(
    "policy_file", "text", None,
    "Policy whose scenario is played, if no other scenario is given")
FOLLOWS = Spec(
    "enabled", "flag", True,
    "False stops its robots. True lets them go on, also once e_stop is released", live=True)
POSES = (
    Spec("pose_timeout", "number", 0.5,
         "Seconds without a usable pose before the robot is stopped", (0.01, 60), live=True),
    Spec("world_frame", "text", None,
         "Frame of the scenario. Unset: map with TF, and else the frame that the poses share"),
    Spec("use_pose_stamps", "flag", True,
         "Date a pose by its header. False dates it on arrival, and then no command is covered"),
    *(Spec(f"{robot}_pose_type", "text", "auto",
           f"Message type on {robot}/odom; auto follows the publisher", choices=POSE_TYPES)
      for robot in ROBOTS),
    *(Spec(f"{robot}_origin", "pose", None,
           f"World pose of the frame of {robot}/odom (m, m, rad). Unset: it is the world frame",
           live=True)
      for robot in ROBOTS),
    Spec("pose_types.NAME", "text", "auto",
         "As pursuer_pose_type, for NAME/odom", choices=POSE_TYPES),
    Spec("origins.NAME", "pose", None, "As pursuer_origin, for NAME/odom", live=True),
    *(Spec(f"{robot}_frame", "text", None,
           f"TF frame of the {robot}'s centre, to use in place of {robot}/odom")
      for robot in ROBOTS),
    Spec("frames.NAME", "text", None, "As pursuer_frame, in place of NAME/odom"),
)

CONTROLLER = (
    Spec("enabled", "flag", False,
         "Drive. Setting it true again clears whatever is latched, and starts a new run",
         live=True),
    Spec("policy_file", "text", None,
         "Policy to load; those on the topic are refused while this is set", live=True),
    Spec("allow_uncertified", "flag", False,
         "Drive with no proof, or from outside the proved region", live=True),
    Spec("stop_for_missing_pursuer", "flag", True,
         "False lets a run go on while a pursuer's pose is missing, as far as the proof allows",
         live=True),
    Spec("use_map_topic", "flag", False,
         "Watch the map topic. It does so anyway if the synthesis node takes its arena from there"),
    Spec("control_rate", "number", None,
         "Commands a second. Unset: the policy's loop.control_rate, up to 200 in real time",
         (MIN_RATE, MAX_RATE), live=True),
    Spec("check_timeout", "number", 120.0,
         "Seconds that a policy's check may take before it is refused", (0.01, 3600), live=True),
    Spec("marker_rate", "number", 2.0,
         "Marker updates a second, while anything subscribes", (0.1, 20)),
    STAMPED,
    *POSES,
)

SETTINGS = (
    Spec("method", "text", "certified", "The sound form, or the paper's printed program",
         choices=METHODS, live=True),
    Spec("solver", "text", "sampled", "Solver for the SOS programs",
         choices=SOLVERS, live=True),
    Spec("cover", "flag", False, "Spend longer to widen the proved region", live=True),
    Spec("looks", "integer", Settings.looks,
         "The most times that a run may choose its way by where the pursuers have gone",
         (0, MOST_LOOKS), live=True),
    Spec("time_budget", "number", None,
         "Seconds for which to try every way. Unset: answer soon; a goal gets 60",
         (0.001, 86400), live=True),
    Spec("degree", "integer", None, "Degree of whatever the solver finds. Unset: chosen", (4, 20),
         live=True),
    Spec("threads", "integer", 1, "BLAS threads", (1, 64), live=True),
    Spec("alpha", "number", 18.0, "The paper's α", (1, 1000), live=True),
    *(Spec(f"{name}_degree", "integer", 10, f"Degree of the paper's {symbol}", (2, 10), live=True)
      for name, symbol in (("rho", "ρ̄"), ("psi", "ψ̄"))),
)
SYNTHESIS = (
    Spec("scenario_file", "text", None, SCENARIO_FILE.description, live=True),
    Spec("output_file", "text", None, "Also write each policy here", live=True),
    Spec("use_map_topic", "flag", False, "Take the arena from the map topic"),
    Spec("navigate_to_pose", "flag", None,
         "Serve that action. Unset: if nav2_msgs is installed"),
    Spec("goal_patience", "number", 30.0,
         "Seconds without a proof after which an action's goal is given up", (0.1, 86400),
         live=True),
    *SETTINGS,
)

PURSUER = (
    Spec("strategy", "text", "intercept", strategies.CHOICES, live=True),
    Spec("speed", "number", None,
         "Speed of the fastest in m/s, and the others' in proportion. Unset: their max_speed",
         (0, 100), live=True),
    Spec("wait_for_evader", "flag", False,
         "Move only while the controller drives the evader; with none, once evader/cmd_vel has"),
    FOLLOWS,
    SCENARIO_FILE,
    GAME_POLICY,
    STAMPED,
    *POSES,
)

SIMULATORS = ("mujoco", "gazebo")
SIM = (
    Spec("simulator", "text", "mujoco", "What moves wheeled robots", choices=SIMULATORS),
    Spec("gui", "flag", None, "Show Gazebo's window. Unset: if there is a display"),
    Spec("world_file", "text", None, "SDF world for Gazebo, in place of the generated one"),
    Spec("real_time_factor", "number", 1.0,
         "Simulated seconds for each real second, at most", (0.01, 1000), live=True),
    Spec("lockstep", "flag", None,
         "Wait for every robot's command at each step. Unset: on above real time", live=True),
    Spec("lockstep_timeout", "number", 2.0,
         "Real seconds to wait for a command before going on without its sender", (0.01, 600),
         live=True),
    Spec("wait_for_evader", "flag", True,
         "Hold the game, and so the pursuer, until the evader is first told to move"),
    Spec("wait_for_pursuer", "flag", False,
         "Hold the game until something drives every pursuer, too"),
    Spec("start_timeout", "number", None,
         "Real seconds to hold before giving the game up. Unset: no limit", (0.1, 86400)),
    *(Spec(f"{robot}_pose", "pose", None,
           f"Where the {robot} starts (m, m, rad). Unset: its start, facing the {facing}")
      for robot, facing in zip(ROBOTS, ("target", "evader"), strict=True)),
    Spec("start_poses.NAME", "pose", None, "As pursuer_pose, for a named pursuer"),
    Spec("pose_errors", "text", "none",
         "Make the odometry as late and as wrong as the scenario's loop allows, in this way",
         choices=POSE_ERRORS),
    Spec("world_frame", "text", None, "Frame of the odometry. Unset: world"),
    Spec("publish_map", "flag", False, "Publish the scenario's map on the map topic"),
    Spec("publish_tf", "flag", False,
         "Also give the poses as TF, as AMCL does: world_frame, NAME/odom, NAME/base_footprint"),
    Spec("goals", "points", None, "Send these on goal_pose, each once the one before is reached"),
    Spec("animation_file", "text", None, "Write all the finished games here, as a GIF"),
    Spec("plot_file", "text", None, "Draw the finished game here"),
    Spec("strategy", "text", None, "Name of the pursuer's strategy, for the picture's title"),
    Spec("result_file", "text", None, "Write the outcome here, as JSON"),
    SCENARIO_FILE,
    GAME_POLICY,
    STAMPED,
)

WATCHDOG = (
    Spec("timeout", "number", 0.3,
         "Real seconds without a command before the robot is stopped", (0.02, 10), live=True),
    FOLLOWS,
    STAMPED,
)
# fmt: on

NODES = {
    "synthesis": SYNTHESIS,
    "controller": CONTROLLER,
    "pursuer": PURSUER,
    "sim": SIM,
    "watchdog": WATCHDOG,
}
