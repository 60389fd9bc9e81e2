"""Keeps each released import path, name and keyword working after it has moved."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])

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
    "nodes.support.bulletins": "messages",
    "nodes.support.goals.director": "navigation.manager",
    "nodes.support.goals.goal": "navigation.goal",
    "nodes.support.status": "nodes.support.diagnostics",
    "nodes.synthesis_worker": "nodes.support.processes.synthesis_worker",
    "policy.paper": "paper.law",
    "proof.paper": "paper.printed",
    "sim.drawing": "plots.drawing",
    "sim.figures": "paper.figures",
    "sim.overview": "plots.overview",
    "sim.plots": "plots.games",
    "sim.points": "sim.batch",
    "sim.rescale": "paper.rescale",
    "synthesis.paper": "paper.program",
    "synthesis.settings": "settings",
    "synthesis.stage": "game.geometry",
    "synthesis.watch": "synthesis.budget",
}
"""An old module's name gives the very same module as the new one."""

RENAMED = {
    "control.motion": {"ring": "game.geometry:circle"},
    "game.validation": {"convex_corners": "former:convex_corners"},
    "messages": {
        "Bulletin": "messages:Message",
        "EvaderState": "control.status:Status",
        "GoalStatus": "navigation.goal:GoalStatus",
        "Statement": "navigation.statement:Statement",
        "map_file": "navigation.statement:map_file",
    },
    "navigation.manager": {"Director": "navigation.manager:GoalManager"},
    "nodes.support.board": {"follow_game": "nodes.support.scenario_shell:follow_game"},
    "nodes.support.diagnostics": {"Status": "nodes.support.diagnostics:Diagnostics"},
    "nodes.support.processes.jobs": {"Job": "former:Job"},
    "nodes.support.poses.sources": {
        "PoseInput": "nodes.support.poses.topic:PoseTopic",
        "heading_of": "nodes.support.poses.quaternions:heading_of",
    },
    "policy.file": {"policy_text": "former:policy_text"},
    "proof.margins": {"margins": "proof.version1:margins"},
    "sim.mujoco_world": {"Driver": "sim.driver:Driver", "truncated": "sim.driver:truncated"},
    "synthesis.budget": {"Watch": "synthesis.budget:Budget"},
}
"""By module, the names that it once had and where each is now. A module that has not itself moved
calls `forward_names`."""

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
        sys.modules[blank.__name__] = import_module(blank.__spec__.loader_state)
        forward_names(blank.__spec__.loader_state)


def forward_names(module: str) -> None:
    """Have a module look up its `RENAMED` names when they are first asked for."""
    names = RENAMED.get(module.partition(".")[2], {})

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, new = names[name].partition(":")
        return getattr(import_module(f"{__package__}.{home}"), new)

    vars(sys.modules[module]).setdefault("__getattr__", find)


def formerly(**renamed: str) -> Callable[[_Function], _Function]:
    """Let a function take its keywords under their old names too, given as old="new"."""

    def decorate(function: _Function) -> _Function:
        @functools.wraps(function)
        def call(*args: Any, **keywords: Any) -> Any:
            for old in renamed.keys() & keywords.keys():
                keywords[renamed[old]] = keywords.pop(old)
            return function(*args, **keywords)

        return cast(_Function, call)

    return decorate
