"""Every scenario key, declared once for the file reader, the ROS parameters and the policy file."""

from __future__ import annotations

import difflib
from dataclasses import dataclass, replace
from typing import Literal

from pe_density_ros.game import pursuer_names
from pe_density_ros.game.occupancy import MAX_ORIGIN
from pe_density_ros.game.robots import PROFILES
from pe_density_ros.game.scenario import POSE_SOURCES

Value = float | bool | str | list[float] | list[str]
Kind = Literal[
    "number", "flag", "choice", "map",
    "point", "vertices", "discs", "rectangles", "polygons", "expressions",
]  # fmt: skip

MAX_COORDINATE = MAX_ORIGIN
MAX_VERTICES = 256
MAX_OBSTACLES = 16
MAX_POLYGONS = 64  # with the rectangles
MAX_POLYGON_CORNERS = 1024  # of them all
MAX_TYPED_RATE = 1000.0


@dataclass(frozen=True)
class Key:
    """As a ROS parameter, a `map` is text, `expressions` an array of strings, and a point or any
    shapes a flat array of doubles. A `default` of None is derived from other keys, or absent.
    """

    name: str
    kind: Kind
    description: str
    default: Value | None = None
    required: bool = False
    low: float = -MAX_COORDINATE
    high: float = MAX_COORDINATE
    choices: tuple[str, ...] = ()


def _positive(name: str, description: str, required: bool = False, high: float = 1e7) -> Key:
    return Key(name, "number", description, required=required, low=1e-9, high=high)


def _from_zero(name: str, description: str, high: float = 1e7) -> Key:
    return Key(name, "number", description, low=0.0, high=high)


def _player(who: str) -> list[Key]:
    return [
        Key(f"{who}.start", "point", f"Where the {who}'s centre starts, m.", required=True),
        Key(f"{who}.start_radius", "number", f"How far from there the {who} may start, m.",
            default=0.0, low=0.0, high=1e7),
        Key(f"{who}.drift", "expressions", "f in dx/dt = f + g u: two polynomials in x and y, m/s.",
            default=["0", "0"]),
        Key(f"{who}.input_matrix", "expressions",
            "g in dx/dt = f + g u: four polynomials row by row, or two for a single input.",
            default=["1", "0", "0", "1"]),
    ]  # fmt: skip


ROBOT_KEYS = (
    _positive("evader.top_speed", "The most that the robot's centre can ever do, m/s."),
    _positive("evader.wheel_speed", "The most that is asked of either wheel's rim, m/s."),
    _positive("evader.turn_rate", "The greatest angular speed, rad/s."),
    _positive("evader.wheel_radius", "The wheels' radius, m."),
    _positive("evader.track", "The distance between the wheels, m."),
    _from_zero("evader.footprint", "The body's radius, which keeps clear of a map's cells, m."),
    _positive("evader.acceleration", "The least acceleration that each rim achieves, m/s^2."),
    _positive("evader.lookahead", "How far ahead of the axle the fallback steers, m."),
    _from_zero("evader.linear_step", "The driver's step in linear speed, m/s; 0 for none."),
    _from_zero("evader.angular_step", "The driver's step in angular speed, rad/s; 0 for none."),
    Key("evader.reverses", "flag", "Whether the robot may drive backwards."),
)

_ALL = (
    _positive("arena.radius", "The radius of a round arena, m."),
    Key("arena.center", "point", "The centre of a round arena, m; the origin if not given."),
    Key("arena.vertices", "vertices", "The corners of a room, in order: x, y, x, y, ... m."),
    Key("arena.obstacles", "discs", "Discs that the evader's centre avoids: x, y, radius, ... m."),
    Key("arena.rectangles", "rectangles", "Solid boxes: xmin, ymin, xmax, ymax, ... m."),
    Key("arena.polygons", "polygons",
        "Solid polygons: x, y, x, y, ... m. Each ends by repeating its first corner."),
    Key("arena.map", "map", "A map_server YAML file, in place of a radius or vertices."),
    Key("target.center", "point", "The centre of the goal, m.", required=True),
    _positive("target.radius", "The radius of the goal, m.", required=True),
    Key("target.kind", "choice", "disc: enter the goal. exit: cross the wall inside it.",
        default="disc", choices=("disc", "exit")),
    _positive("capture_radius", "Caught when the centres are this close, m.", required=True),
    Key("speed_norm", "choice", "euclidean bounds the speed; box bounds each axis.",
        default="euclidean", choices=("euclidean", "box")),
    Key("evader.model", "choice", "A point that takes any velocity, or a wheeled robot.",
        default="point", choices=("point", *PROFILES, "custom")),
    _positive("evader.max_speed", "The evader's speed, m/s; a robot's best if not given."),
    *_player("evader"),
    *ROBOT_KEYS,
    Key("pursuer.max_speed", "number", "The pursuer's greatest speed, m/s.",
        required=True, low=0.0, high=1e7),
    *_player("pursuer"),
    _from_zero("pursuer.footprint", "What the pursuer keeps clear of a map's occupied cells, m."),
    Key("loop.poses", "choice", "The source of the poses: defaults for the other loop keys.",
        choices=tuple(POSE_SOURCES)),
    # The upper limit is MAX_TYPED_RATE, or a point evader's default where that is higher.
    Key("loop.control_rate", "number", "Commands a second, Hz.", low=0.1, high=1e20),
    _from_zero("loop.delay", "A pose's greatest age plus a command's worst delay, s.", high=60.0),
    _from_zero("loop.pose_noise", "The greatest error in either position, m."),
    _from_zero("loop.heading_noise", "The greatest error in the robot's heading, rad.", high=0.5),
)  # fmt: skip

KEYS = {key.name: key for key in _ALL}
"""All but those of named pursuers, for which see `pursuer_keys` and `find_key`."""
GROUPS = frozenset(name.partition(".")[0] for name in KEYS if "." in name) | {pursuer_names.GROUP}
PURSUER_LEAVES = tuple(name.partition(".")[2] for name in KEYS if name.startswith("pursuer."))
NAMED_PURSUERS = f"{pursuer_names.GROUP}."
SHAPE_LISTS = ("arena.obstacles", "arena.rectangles", "arena.polygons")
NAMED_SHAPES = tuple(f"{name}." for name in SHAPE_LISTS)
"""How the keys begin that give one member of such a list, by a name of the user's."""
OUTLINES = (("arena.map",), ("arena.vertices",), ("arena.radius", "arena.center"))
"""The keys of each way to give the outer wall. A scenario uses one way."""

NODE_PARAMETERS = frozenset(
    {
        "use_sim_time", "qos_overrides", "start_type_description_service", "allow_uncertified",
        "alpha", "check_timeout", "control_rate", "cover", "degree", "enable_stamped_cmd_vel",
        "enabled", "evader_origin", "evader_pose", "evader_pose_type", "lockstep",
        "lockstep_timeout", "looks", "marker_rate", "method", "origins.NAME", "output_file",
        "plot_file", "policy_file", "pose_types.NAME", "start_poses.NAME",
        "pose_errors", "pose_timeout", "psi_degree", "pursuer_origin", "pursuer_pose",
        "pursuer_pose_type",
        "real_time_factor", "result_file", "rho_degree", "scenario_file", "solver", "speed",
        "start_timeout", "strategy", "threads", "time_budget", "timeout", "use_pose_stamps",
        "wait_for_evader", "wait_for_pursuer", "world_frame", "evader_frame", "pursuer_frame",
        "frames.NAME", "use_map_topic", "navigate_to_pose", "goal_patience", "publish_map",
        "publish_tf", "goals", "animation_file", "simulator", "gui", "world_file",
        "stop_for_missing_pursuer",
    }
)  # fmt: skip
"""Parameters of the nodes, which may stand beside the scenario in a file and are no part of it."""
NODE_GROUPS = frozenset(name.partition(".")[0] for name in NODE_PARAMETERS)


def pursuer_keys(name: str) -> dict[str, Key]:
    """The keys of the pursuer with this name. A lone `pursuer`'s name is empty."""
    who = pursuer_names.prefix(name)
    found = (replace(KEYS[f"pursuer.{leaf}"], name=f"{who}.{leaf}") for leaf in PURSUER_LEAVES)
    return {key.name: key for key in found}


def find_key(name: str) -> Key | None:
    """The key with this dotted name, which may be a named pursuer's."""
    if not name.startswith(NAMED_PURSUERS):
        return KEYS.get(name)
    who = name.split(".")[1]
    return None if pursuer_names.name_fault(who) else pursuer_keys(who).get(name)


def suggestion(name: str) -> str:
    """A question that offers the keys nearest to a wrong one, or nothing."""
    if name[:100].count(".") == 2:
        group, who, leaf = name[:100].split(".")
        if difflib.get_close_matches(group.lower(), [pursuer_names.GROUP], 1, 0.8):
            near = difflib.get_close_matches(leaf.lower(), PURSUER_LEAVES, 1)
            if near and find_key(key := f"{NAMED_PURSUERS}{who}.{near[0]}"):
                return f" Did you mean {key}?"
    name = name[:100].lower().replace("-", "_").replace("centre", "center")
    group, _, leaf = name.rpartition(".")
    siblings = {key.rpartition(".")[2]: key for key in KEYS if key.rpartition(".")[0] == group}
    found = [siblings[near] for near in difflib.get_close_matches(leaf, siblings, 1, 0.75)]
    found = found or [key for key in KEYS if key.rpartition(".")[2] == leaf and not group]
    found = found or difflib.get_close_matches(name, KEYS, 1)
    found = difflib.get_close_matches(name, NODE_PARAMETERS, 1, 0.88) or found
    return f" Did you mean {' or '.join(found)}?" if found else ""
