"""Certified pursuit-evasion for TurtleBot-class robots.

Names are imported on first use, so that a controller never loads a solver or a YAML parser.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pe_density_ros.errors import InputError, LibraryError, PeDensityError, ProofError
from pe_density_ros.libraries import CORE, check_libraries
from pe_density_ros.moved import Forwarder

if TYPE_CHECKING:
    from pe_density_ros.control.command import Command, State
    from pe_density_ros.control.controller import Controller
    from pe_density_ros.control.status import Status
    from pe_density_ros.game.occupancy import OccupancyMap
    from pe_density_ros.game.scenario import Scenario
    from pe_density_ros.navigation.navigator import Navigator
    from pe_density_ros.policy.file import load_policy
    from pe_density_ros.policy.policy import Policy
    from pe_density_ros.scenarios.map_file import load_map
    from pe_density_ros.scenarios.parameters import scenario_from_parameters, scenario_to_parameters
    from pe_density_ros.scenarios.reader import load_scenario
    from pe_density_ros.settings import Settings
    from pe_density_ros.sim.batch import simulate
    from pe_density_ros.synthesis.synthesize import synthesize

__version__ = "0.1.0"
__all__ = [
    "Command",
    "Controller",
    "InputError",
    "LibraryError",
    "Navigator",
    "OccupancyMap",
    "PeDensityError",
    "Policy",
    "ProofError",
    "Scenario",
    "Settings",
    "State",
    "Status",
    "load_map",
    "load_policy",
    "load_scenario",
    "scenario_from_parameters",
    "scenario_to_parameters",
    "simulate",
    "synthesize",
]

sys.meta_path.append(Forwarder())

_HOMES = {
    "Command": "control.command",
    "Controller": "control.controller",
    "Navigator": "navigation.navigator",
    "OccupancyMap": "game.occupancy",
    "Policy": "policy.policy",
    "Scenario": "game.scenario",
    "Settings": "settings",
    "State": "control.command",
    "Status": "control.status",
    "load_map": "scenarios.map_file",
    "load_policy": "policy.file",
    "load_scenario": "scenarios.reader",
    "scenario_from_parameters": "scenarios.parameters",
    "scenario_to_parameters": "scenarios.parameters",
    "simulate": "sim.batch",
    "synthesize": "synthesis.synthesize",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    check_libraries(*CORE)
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
