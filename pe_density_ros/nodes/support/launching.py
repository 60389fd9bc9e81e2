"""What the launch files share. Needs launch and launch_ros."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from pe_density_ros.errors import InputError
from pe_density_ros.files import data_path, scenario_path
from pe_density_ros.game.pursuer_names import names_in
from pe_density_ros.settings import QUICK_PAPER_DEGREES

Arguments = Mapping[str, tuple[str, str]]
"""Each launch argument's default and description. An empty value leaves a node to its own.

A name that ends in `.NAME` stands for one argument for each named pursuer.
"""

COMMON: Arguments = {
    "namespace": ("", "Namespace of the nodes and their topics"),
    "e_stop": ("e_stop", "Topic of the emergency stop; /e_stop is heard as well"),
    "enable_stamped_cmd_vel": ("", "TwistStamped, not Twist; by default as the distribution"),
}
GAME: Arguments = {
    "scenario": ("", "Scenario file or packaged name; burger if there is no policy either"),
    "policy": ("", "Policy file to use instead of solving"),
    "allow_uncertified": ("", "Drive with no proof, or from outside the proved region"),
    "method": ("", "certified, or paper for the paper's program, which needs allow_uncertified"),
    "alpha": ("", "With method:=paper, the density's exponent"),
    **{
        name: ("", f"With method:=paper, the degree of {name[:3]}; by default {degree}")
        for name, degree in QUICK_PAPER_DEGREES.items()
    },
    "params_file": ("", "ROS parameter file for any other parameters of the nodes"),
    "rviz": ("false", "Start RViz"),
    "markers": ("markers", "Topic of the game's markers; mocap4r2 has its own /markers"),
}

_RESPAWN_DELAY = 0.1  # s


class Setup:
    """The values of a launch file's arguments, and nodes made from them."""

    def __init__(self, values: Mapping[str, str]) -> None:
        self._values = values

    def __getitem__(self, name: str) -> str:
        return self._values.get(name, "")

    def flag(self, name: str) -> bool:
        if self[name].lower() not in ("true", "false"):
            raise ValueError(f"{name} must be true or false, not {self[name]!r}")
        return self[name].lower() == "true"

    @property
    def scenario(self) -> str:
        """The scenario's file; empty when the policy's own scenario is to be used."""
        default = ("navigation", "turtlebot3.yaml") if self["map"] else ("burger.yaml",)
        if not (name := self["scenario"]):
            return "" if self["policy"] else str(data_path("config", *default))
        with contextlib.suppress(InputError):  # the nodes say that there is no such file
            return str(scenario_path(name))
        return name

    @property
    def _remappings(self) -> list[tuple[str, str]]:
        """As in Nav2, a robot in a namespace has its own TF topics."""
        topics = [("/tf", "tf"), ("/tf_static", "tf_static")]
        return topics + [(name, self[name]) for name in ("markers", "e_stop") if self[name]]

    def per_pursuer(self, group: str) -> dict[str, str]:
        """The value of each argument `group`.NAME that was given, by NAME."""
        given = {n: v for n, v in self._values.items() if v and n.startswith(f"{group}.")}
        return {name.partition(".")[2]: value for name, value in given.items()}

    def pursuer_names(self) -> list[str]:
        """Those of the game's named pursuers."""
        # Imported here, as the watchdog's launch file runs on a robot with no NumPy.
        from pe_density_ros.policy.file import load_policy
        from pe_density_ros.scenarios.reader import read_parameters

        if self.scenario:
            names = names_in(read_parameters(self.scenario))
        else:
            names = [p.name for p in load_policy(self["policy"]).scenario.pursuers if p.name]
        if self["params_file"]:
            with contextlib.suppress(InputError):  # the nodes say what is wrong with it
                names += names_in(read_parameters(self["params_file"]))
        return sorted(set(names))

    def node(
        self,
        executable: str,
        *arguments: str,
        remappings: Sequence[tuple[str, str]] = (),
        vital: bool = False,
        **parameters: str | bool,
    ) -> Node:
        """`arguments` are passed on as the parameters of the same names. A `vital` node's exit
        ends the launch. Text goes as typed: the node reads it, and says what is wrong with it.

        A watchdog is started again if it dies, since its robot would keep the last command.
        """
        given = {name: self[name] for name in ("enable_stamped_cmd_vel", *arguments)} | parameters
        typed = {n: ParameterValue(v, value_type=type(v)) for n, v in given.items() if v != ""}
        return Node(
            package="pe_density_ros",
            executable=executable,
            namespace=self["namespace"] or None,
            parameters=[each for each in (self["params_file"], typed) if each],
            remappings=[*remappings, *self._remappings],
            output="screen",
            on_exit=Shutdown() if vital else None,
            respawn=executable == "watchdog_node",
            respawn_delay=_RESPAWN_DELAY,
        )

    def synthesis(self, vital: bool = False, **parameters: str | bool) -> list[Node]:
        """The synthesis node, unless a policy is given."""
        if self["policy"]:
            return []
        parameters["scenario_file"] = self.scenario
        for name, degree in QUICK_PAPER_DEGREES.items():
            parameters[name] = self[name] or (str(degree) if self["method"] == "paper" else "")
        names = ("method", "alpha")
        return [self.node("synthesis_node", *names, remappings=(), vital=vital, **parameters)]

    def rviz(self, sim_time: bool, frame: str = "world") -> list[Any]:
        if not self.flag("rviz"):
            return []
        if "rviz2" not in get_packages_with_prefixes():
            return [LogInfo(msg="going on without RViz: apt install ros-$ROS_DISTRO-rviz2")]
        return [
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=self["namespace"] or None,
                arguments=["-d", str(data_path("config", "pe_density.rviz")), "-f", frame],
                parameters=[{"use_sim_time": sim_time}],
                remappings=self._remappings,
            )
        ]


def require_packages(*names: str) -> None:
    """Call it before any node starts: launch leaves those running if a later one cannot."""
    if absent := sorted(set(names) - get_packages_with_prefixes().keys()):
        raise ValueError(f"this needs ROS packages that are not installed: {', '.join(absent)}")


def describe(arguments: Arguments, actions: Callable[[Setup], list[Any]]) -> LaunchDescription:
    def start(context: Any) -> list[Any]:
        groups = tuple(name.removesuffix("NAME") for name in arguments if name.endswith(".NAME"))
        given = context.launch_configurations
        return actions(
            Setup({n: given[n] for n in given if n in arguments or n.startswith(groups)})
        )

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])
