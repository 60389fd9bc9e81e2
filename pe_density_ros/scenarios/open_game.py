"""Games that lack their starts, their target or their outer wall, until a goal is clicked.

`keys` are flat and dotted, as `reader.read_parameters` returns them. None stands for unset.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pe_density_ros.errors import InputError
from pe_density_ros.game.geometry import Point
from pe_density_ros.game.occupancy import FREE, RESOLUTIONS, OccupancyMap
from pe_density_ros.game.scenario import Scenario, Target
from pe_density_ros.game.validation import check_geometry
from pe_density_ros.scenarios import measured
from pe_density_ros.scenarios.keys import MAX_COORDINATE, OUTLINES, Value
from pe_density_ros.scenarios.map_text import map_to_text
from pe_density_ros.scenarios.parameters import places, scenario_to_parameters, unchecked_scenario
from pe_density_ros.scenarios.placing import chosen_places
from pe_density_ros.scenarios.values import typed_parameters

Keys = Mapping[str, Any]

_WALL = "arena.map"
# Stand-ins, so that the one reader can judge all the other keys.
_NOWHERE = [MAX_COORDINATE, MAX_COORDINATE]
_ANY_MAP = map_to_text(OccupancyMap(np.full((1, 1), FREE, np.uint8), RESOLUTIONS[1], (0.0, 0.0)))


def missing(keys: Keys) -> list[str]:
    """The starts and `target.center` where absent, and `arena.map` if there is no outer wall."""
    given = {name: value for name, value in keys.items() if value is not None}
    walled = any(np.size(given.get(name, ())) for way in OUTLINES for name in way)
    return [name for name in places(given) if not np.size(given.get(name, ()))] + [_WALL] * (
        not walled
    )


def check_open(keys: Keys) -> dict[str, Value]:
    """As `scenario_to_parameters` gives them, less the `missing`. Raises InputError for the rest.

    A point evader's default `loop.control_rate` depends on the outer wall, and waits for it too.
    """
    given = typed_parameters(keys)
    absent, scenario = missing(given), _with_stand_ins(given)
    if _WALL not in absent:
        check_geometry(scenario, absent)
    elif not (scenario.evader.robot or given.keys() & {"loop.poses", "loop.control_rate"}):
        absent.append("loop.control_rate")
    whole = scenario_to_parameters(scenario)
    return {name: value for name, value in whole.items() if name not in absent}


def unplaced(keys: Keys) -> dict[str, Any]:
    """The keys less the starts and the target's centre."""
    gone = set(places(keys))
    return {name: value for name, value in keys.items() if name not in gone}


def on_map(keys: Keys, grid: OccupancyMap | None) -> Keys:
    """The keys with a map, if there is one, in place of their outer wall."""
    if grid is None:
        return keys
    return {**keys, **dict.fromkeys(n for way in OUTLINES for n in way), _WALL: map_to_text(grid)}


def fitted(keys: Keys, grid: OccupancyMap | None) -> tuple[dict[str, Value], str]:
    """`check_open` on a new map, and why any places had to be left out for that."""
    placed, target = on_map(keys, grid), {"target.center": keys.get("target.center")}
    fault = ""
    for fewer in (placed, unplaced(placed) | target, unplaced(placed)):
        try:
            return check_open(fewer), fault
        except InputError as error:
            fault = fault or f"on the new map, {error}"
    return check_open(unplaced(placed) | {_WALL: None}), fault


def goal_fault(keys: Keys, goal: Point, evader: Point | None = None) -> str | None:
    """A sentence for an operator, if this goal cannot do wherever the pursuers are."""
    scenario = _walled(typed_parameters(keys) | {"target.kind": "disc"})
    return measured.goal_fault(scenario.arena, Target(goal, scenario.target.radius), evader)


def has_arrived(keys: Keys, goal: Point, evader: Point) -> bool:
    """Whether a robot that is measured here is surely in the goal, as the controller judges."""
    scenario = _with_stand_ins(typed_parameters(keys) | {"target.kind": "disc"})
    return math.dist(goal, evader) <= scenario.target.radius - scenario.loop.pose_noise


def from_poses(
    keys: Keys,
    goal: Point | None,
    evader: Point,
    pursuers: Mapping[str, Point],
    allowance: float = 0.0,
) -> Scenario:
    """The game from measured places, for an evader that sets off within `allowance` seconds.

    With no `goal` the target is that of the keys. Their starts and start radii are ignored.
    Raises InputError, with a sentence for an operator, if there is no game now.
    """
    given = typed_parameters(keys)
    if goal is None and "target.center" not in given:
        raise InputError("There is no goal yet, and the scenario has no target.center.")
    scenario = _walled(given if goal is None else given | {"target.kind": "disc"})
    scenario = measured.started(scenario, evader, pursuers, allowance)
    if goal is not None:
        target = Target(goal, scenario.target.radius)
        if fault := measured.goal_fault(scenario.arena, target, scenario.evader.start):
            raise InputError(fault)
        scenario = replace(scenario, target=replace(target, center=measured.point(goal)))
    measured.check_game(scenario)
    return scenario


def with_places(keys: Keys) -> Scenario:
    """A whole game: what is given is kept, and the rest is chosen so that most goals can be won."""
    given = typed_parameters(keys)
    absent = missing(given)
    if "target.center" in absent:
        given["target.kind"] = "disc"
    scenario = _walled(given)
    if absent:
        check_geometry(scenario, absent)
        scenario = chosen_places(scenario, absent)
    check_geometry(scenario)
    return scenario


def _walled(given: dict[str, Value]) -> Scenario:
    if _WALL in missing(given):
        raise InputError("there is no map yet: give arena.map, arena.radius or arena.vertices")
    return _with_stand_ins(given)


def _with_stand_ins(given: dict[str, Value]) -> Scenario:
    absent: dict[str, Value] = {
        name: _ANY_MAP if name == _WALL else _NOWHERE for name in missing(given)
    }
    return unchecked_scenario(given | absent)
