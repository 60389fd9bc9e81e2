"""Scenarios to and from ROS-style parameters. Needs neither YAML nor, for stored ones, SymPy."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from pe_density_ros.errors import InputError, naming
from pe_density_ros.game.dynamics import ZERO, Dynamics
from pe_density_ros.game.geometry import Arena, Disc, Point
from pe_density_ros.game.occupancy import OccupancyMap
from pe_density_ros.game.polygons import simple_polygon
from pe_density_ros.game.pursuer_names import names_in, prefix
from pe_density_ros.game.robots import PROFILES, Robot
from pe_density_ros.game.scenario import POSE_SOURCES, Evader, Loop, Player, Scenario, Target
from pe_density_ros.game.validation import check_geometry
from pe_density_ros.scenarios.expressions import format_polynomial, parse_polynomial
from pe_density_ros.scenarios.keys import (
    KEYS,
    MAX_POLYGON_CORNERS,
    MAX_POLYGONS,
    MAX_TYPED_RATE,
    OUTLINES,
    ROBOT_KEYS,
    Value,
    pursuer_keys,
)
from pe_density_ros.scenarios.map_text import is_inline, map_from_text, map_to_text
from pe_density_ros.scenarios.values import split_polygons, typed_parameters

_LEAST_FOOTPRINT = 1e-9  # of a robot; a point's may be 0
_ONLY_CLICKED = ". The starts and the target may be left out only for goals clicked in ROS"


def scenario_from_parameters(mapping: Mapping[str, Any], *, read_files: bool = True) -> Scenario:
    """The scenario that nested or dotted keys describe. Raises InputError, naming the keys.

    A relative `arena.map` starts at the working directory. Without `read_files` it must be inline.
    """
    scenario = unchecked_scenario(typed_parameters(mapping), read_files=read_files)
    check_geometry(scenario)
    return scenario


def unchecked_scenario(given: Mapping[str, Value], *, read_files: bool = True) -> Scenario:
    """The same from `typed_parameters`, whether or not its starts and target fit the arena."""
    names = _pursuer_names(given)
    keys = [key for name, key in KEYS.items() if not name.startswith("pursuer.")]
    keys += [key for name in names for key in pursuer_keys(name).values()]
    values: dict[str, Any] = {key.name: key.default for key in keys if key.default is not None}
    values.update(given)
    required = [key.name for key in keys if key.required]
    _require(values, required, "the scenario", places(given))
    evader = _evader(values)
    footprint = evader.robot.footprint if evader.robot else values.get("evader.footprint", 0.0)
    arena = _arena(values, footprint, read_files)
    first, *others = (_pursuer(name, values) for name in names)
    return Scenario(
        arena=arena,
        target=Target(
            tuple(values["target.center"]), values["target.radius"], values["target.kind"]
        ),
        capture_radius=values["capture_radius"],
        evader=evader,
        pursuer=first,
        loop=_loop(values, arena, evader),
        speed_norm=values["speed_norm"],
        other_pursuers=tuple(others),
    )


def places(given: Mapping[str, Value]) -> list[str]:
    """The keys of the starts and the target's centre, which a game for clicked goals may lack."""
    starts = [f"{prefix(name)}.start" for name in names_in(given) or [""]]
    return ["evader.start", *starts, "target.center"]


def scenario_to_parameters(scenario: Scenario) -> dict[str, Value]:
    """Flat JSON and ROS values that read back as an equal scenario, with no default left out."""
    arena, target = scenario.arena, scenario.target
    values: dict[str, Any] = {}
    if arena.disc:
        values |= {"arena.radius": arena.disc.radius, "arena.center": arena.disc.center}
    elif arena.map:
        values["arena.map"] = map_to_text(arena.map)
    else:
        values["arena.vertices"] = arena.vertices
    values |= {
        "arena.obstacles": [(*disc.center, disc.radius) for disc in arena.obstacles],
        "arena.polygons": arena.polygons,
        "target": asdict(target),
        "capture_radius": scenario.capture_radius,
        "speed_norm": scenario.speed_norm,
        "evader.model": scenario.evader.model,
    }
    pursuers = {prefix(pursuer.name): pursuer for pursuer in scenario.pursuers}
    for who, player in {"evader": scenario.evader, **pursuers}.items():
        matrix = player.dynamics.input_matrix
        values[who] = {
            "start": player.start,
            "start_radius": player.start_radius,
            "max_speed": player.max_speed,
            "drift": [format_polynomial(terms) for terms in player.dynamics.drift],
            "input_matrix": [format_polynomial(terms) for row in matrix for terms in row],
        }
    if scenario.evader.robot:
        values["evader"] |= asdict(scenario.evader.robot)
    elif arena.map:
        values["evader"]["footprint"] = arena.footprint
    for who, pursuer in pursuers.items():
        if arena.map or pursuer.footprint:
            values[who]["footprint"] = pursuer.footprint
    return typed_parameters(values | {"loop": asdict(scenario.loop)})


def _require(
    values: dict[str, Any], names: list[str], who: str, clicked: Sequence[str] = ()
) -> None:
    if missing := [name for name in names if name not in values]:
        hint = _ONLY_CLICKED if set(missing) & set(clicked) else ""
        raise InputError(f"{who} needs {', '.join(missing)}{hint}")


def _pursuer_names(given: Mapping[str, Value]) -> list[str]:
    names = names_in(given)
    if names and (lone := [name for name in given if name.startswith("pursuer.")]):
        raise InputError(
            f"give pursuer or pursuers, not both: in place of {lone[0]}, write "
            f"pursuers.NAME.{lone[0].partition('.')[2]} (the names so far are {', '.join(names)})"
        )
    return names or [""]


def _arena(values: dict[str, Any], footprint: float, read_files: bool) -> Arena:
    ways = [given[0] for way in OUTLINES if (given := [name for name in way if name in values])]
    if len(ways) > 1:
        raise InputError(f"give {ways[0]} or {ways[1]} for the outer wall, not both")
    flat = values.get("arena.obstacles", [])
    obstacles = tuple(Disc((x, y), r) for x, y, r in zip(flat[::3], flat[1::3], flat[2::3]))
    polygons = _polygons(values)
    if "arena.map" in values:
        if values["target.kind"] == "exit":
            raise InputError("target.kind cannot be exit with arena.map; put a disc in the doorway")
        with naming("arena.map"):
            grid = _map(values["arena.map"], read_files)
        return Arena(None, grid.corners, obstacles, polygons, grid, footprint)
    if "arena.vertices" in values:
        flat = values["arena.vertices"]
        corners = simple_polygon("arena.vertices", list(zip(flat[::2], flat[1::2])))
        return Arena(None, corners, obstacles, polygons)
    if "arena.radius" not in values:
        raise InputError("the scenario needs arena.radius, arena.vertices for a room, or arena.map")
    x, y = values.get("arena.center", (0.0, 0.0))
    return Arena(Disc((x, y), values["arena.radius"]), (), obstacles, polygons)


def _map(value: str, read_files: bool) -> OccupancyMap:
    if is_inline(value):
        return map_from_text(value)
    if not read_files:
        raise InputError("a policy must hold the map itself, not the name of a file")
    from pe_density_ros.scenarios.map_file import load_map

    return load_map(value)


def _polygons(values: dict[str, Any]) -> tuple[tuple[Point, ...], ...]:
    """The rectangles, then the polygons, each once."""
    flat = values.get("arena.rectangles", [])
    rectangles = [
        simple_polygon(f"arena.rectangles[{i}]", [(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
        for i, (x0, y0, x1, y1) in enumerate(zip(flat[::4], flat[1::4], flat[2::4], flat[3::4]))
    ]
    others = map(tuple, split_polygons(values.get("arena.polygons", [])))
    polygons = tuple(dict.fromkeys([*rectangles, *others]))
    corners = sum(map(len, polygons))
    if len(polygons) > MAX_POLYGONS or corners > MAX_POLYGON_CORNERS:
        raise InputError(
            f"arena.rectangles and arena.polygons hold {len(polygons)} shapes with {corners} "
            f"corners, and the limit is {MAX_POLYGONS} with {MAX_POLYGON_CORNERS}"
        )
    return polygons


def _player(who: str, values: dict[str, Any]) -> dict[str, Any]:
    f, g = (
        [parse_polynomial(name, text) for text in values[name]]
        for name in (f"{who}.drift", f"{who}.input_matrix")
    )
    matrix = ((g[0], g[1]), (g[2], g[3])) if len(g) == 4 else ((g[0], ZERO), (g[1], ZERO))
    return {
        "start": tuple(values[f"{who}.start"]),
        "start_radius": values[f"{who}.start_radius"],
        "dynamics": Dynamics((f[0], f[1]), matrix),
    }


def _pursuer(name: str, values: dict[str, Any]) -> Player:
    who = prefix(name)
    return Player(
        max_speed=values[f"{who}.max_speed"],
        footprint=values.get(f"{who}.footprint", 0.0),
        name=name,
        **_player(who, values),
    )


def _evader(values: dict[str, Any]) -> Evader:
    model, common = values["evader.model"], _player("evader", values)
    if model == "point":
        given = {key.name for key in ROBOT_KEYS} & values.keys()
        if extra := sorted(given - {"evader.footprint"}):
            raise InputError(f"{extra[0]} describes a robot, but evader.model is point")
        if given and "arena.map" not in values:
            raise InputError(
                "evader.footprint needs arena.map when evader.model is point: "
                "a drawn arena bounds the centre, so draw its walls one footprint nearer"
            )
        _require(values, ["evader.max_speed"], "evader.model point")
        return Evader(max_speed=values["evader.max_speed"], **common)
    if not common["dynamics"].is_integrator:
        raise InputError(
            f"evader.drift and evader.input_matrix need evader.model point, not {model}"
        )
    robot = _robot(model, values)
    if robot.point_speed < KEYS["evader.max_speed"].low:
        raise InputError(
            "evader.linear_step and evader.angular_step leave the robot no speed within "
            "evader.wheel_speed and evader.turn_rate"
        )
    speed = values.get("evader.max_speed", robot.wheel_speed)
    if speed > robot.top_speed:
        raise InputError(
            f"evader.max_speed is {speed:g} m/s, but evader.model {model} can do at most "
            f"{robot.top_speed:g} m/s (evader.top_speed)"
        )
    return Evader(max_speed=min(speed, robot.wheel_speed), model=model, robot=robot, **common)


def _robot(model: str, values: dict[str, Any]) -> Robot:
    given = {k.name.removeprefix("evader."): values[k.name] for k in ROBOT_KEYS if k.name in values}
    if model == "custom":
        needed = ["evader.top_speed", "evader.track", "evader.acceleration"]
        _require(values, needed, "evader.model custom")
        track, wheel_speed = given["track"], given.get("wheel_speed", given["top_speed"])
        defaults = {
            "wheel_speed": wheel_speed,
            "turn_rate": 2 * wheel_speed / track,
            "wheel_radius": 0.2 * track,
            "footprint": 0.7 * track,
            "lookahead": 0.5 * track,
        }
        typed_parameters({"evader": defaults | given})  # derived values obey the same ranges
    else:
        defaults = asdict(PROFILES[model])
        defaults["wheel_speed"] = min(defaults["wheel_speed"], given.get("top_speed", math.inf))
    robot = Robot(**(defaults | given))
    if robot.footprint < _LEAST_FOOTPRINT:
        raise InputError(f"evader.footprint must be positive for evader.model {model}")
    if robot.wheel_speed > robot.top_speed:
        raise InputError(
            f"evader.wheel_speed ({robot.wheel_speed:g} m/s) is above evader.top_speed "
            f"({robot.top_speed:g} m/s)"
        )
    return robot


def _loop(values: dict[str, Any], arena: Arena, evader: Evader) -> Loop:
    # By default a point moves at most a thousandth of the arena's size between commands.
    ideal = Loop(max(50.0, 1000 * evader.max_speed / arena.size))
    source = values.get("loop.poses", "mocap" if evader.robot else "")
    defaults = asdict(POSE_SOURCES.get(source, ideal))
    loop = Loop(**{name: values.get(f"loop.{name}", value) for name, value in defaults.items()})
    limit = MAX_TYPED_RATE if evader.robot else max(MAX_TYPED_RATE, ideal.control_rate)
    if loop.control_rate > limit:
        raise InputError(
            f"loop.control_rate must be at most {limit:g} Hz, not {loop.control_rate:g}"
        )
    return loop
