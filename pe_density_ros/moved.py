"""Keeps each released import path working: the old name gives the very same module."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "control.roadmap": "control.quadtree",
    "game.documents": "scenarios.documents",
    "game.expressions": "scenarios.expressions",
    "game.keys": "scenarios.keys",
    "game.map_file": "scenarios.map_file",
    "game.map_image": "scenarios.map_image",
    "game.map_text": "scenarios.map_text",
    "game.parameters": "scenarios.parameters",
    "game.random_games": "scenarios.random_games",
    "game.reader": "scenarios.reader",
    "game.values": "scenarios.values",
    "gazebo.world": "sim.gazebo",
    "nodes.bridge": "nodes.support.bridge",
    "nodes.check_worker": "nodes.support.processes.check_worker",
    "nodes.children": "nodes.support.processes.children",
    "nodes.commands": "nodes.support.commands",
    "nodes.declarations": "nodes.support.declarations",
    "nodes.demo": "nodes.support.demo",
    "nodes.domain": "nodes.support.processes.domain",
    "nodes.intake": "nodes.support.processes.intake",
    "nodes.jobs": "nodes.support.processes.jobs",
    "nodes.launching": "nodes.support.launching",
    "nodes.markers": "nodes.support.markers",
    "nodes.pacer": "nodes.support.pacer",
    "nodes.poses": "nodes.support.poses.sources",
    "nodes.scenario_shell": "nodes.support.scenario_shell",
    "nodes.shell": "nodes.support.shell",
    "nodes.spec": "nodes.support.spec",
    "nodes.synthesis_worker": "nodes.support.processes.synthesis_worker",
    "policy.paper": "paper.law",
    "proof.paper": "paper.printed",
    "sim.drawing": "plots.drawing",
    "sim.figures": "paper.figures",
    "sim.overview": "plots.overview",
    "sim.plots": "plots.games",
    "sim.rescale": "paper.rescale",
    "synthesis.paper": "paper.program",
    "synthesis.settings": "settings",
    "synthesis.watch": "synthesis.budget",
}
RENAMED = {"synthesis.budget": {"Watch": "Budget"}}  # in a moved module
_EMPTIED = ("gazebo",)  # packages


class Forwarder:
    """A finder for `sys.meta_path`, and its loader."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        if package == __package__ and old in _EMPTIED:
            return ModuleSpec(name, None, is_package=True)
        if package != __package__ or old not in MOVED:
            return None
        return ModuleSpec(name, self, loader_state=f"{package}.{MOVED[old]}")  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        """Python makes a blank one, and then takes whatever has replaced it in `sys.modules`."""

    def exec_module(self, blank: ModuleType) -> None:
        assert blank.__spec__
        module = sys.modules[blank.__name__] = import_module(blank.__spec__.loader_state)
        for old, new in RENAMED.get(module.__name__.partition(".")[2], {}).items():
            setattr(module, old, getattr(module, new))
