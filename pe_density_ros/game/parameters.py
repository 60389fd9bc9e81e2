"""Scenarios to and from ROS-style parameters. Needs neither YAML nor, for stored ones, SymPy."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from pe_density_ros.errors import InputError
from pe_density_ros.game.dynamics import ZERO, Dynamics
from pe_density_ros.game.expressions import format_polynomial, parse_polynomial
from pe_density_ros.game.geometry import Arena, Disc
from pe_density_ros.game.keys import KEYS, MAX_TYPED_RATE, ROBOT_KEYS, Value
from pe_density_ros.game.robots import PROFILES, Robot
from pe_density_ros.game.scenario import POSE_SOURCES, Evader, Loop, Player, Scenario, Target
from pe_density_ros.game.validation import check_geometry, convex_corners
from pe_density_ros.game.values import typed_parameters


def scenario_from_parameters(mapping: Mapping[str, Any]) -> Scenario:
    """The scenario that nested or dotted keys describe. Raises InputError, naming the keys."""
    values: dict[str, Any] = {n: key.default for n, key in KEYS.items() if key.default is not None}
    values.update(typed_parameters(mapping))
    _require(values, [name for name, key in KEYS.items() if key.required], "the scenario")
    arena, evader = _arena(values), _evader(values)
    scenario = Scenario(
        arena=arena,
        target=Target(
            tuple(values["target.center"]), values["target.radius"], values["target.kind"]
        ),
        capture_radius=values["capture_radius"],
        evader=evader,
        pursuer=Player(max_speed=values["pursuer.max_speed"], **_player("pursuer", values)),
        loop=_loop(values, arena, evader),
        speed_norm=values["speed_norm"],
    )
    check_geometry(scenario)
    return scenario


def scenario_to_parameters(scenario: Scenario) -> dict[str, Value]:
    """Flat JSON and ROS values that read back as an equal scenario, with no default left out."""
    arena, target = scenario.arena, scenario.target
    values: dict[str, Any] = {}
    if arena.disc:
        values |= {"arena.radius": arena.disc.radius, "arena.center": arena.disc.center}
    values |= {
        "arena.vertices": arena.vertices,
        "arena.obstacles": [(*disc.center, disc.radius) for disc in arena.obstacles],
        "target": asdict(target),
        "capture_radius": scenario.capture_radius,
        "speed_norm": scenario.speed_norm,
        "evader.model": scenario.evader.model,
    }
    for who, player in (("evader", scenario.evader), ("pursuer", scenario.pursuer)):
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
    return typed_parameters(values | {"loop": asdict(scenario.loop)})


def _require(values: dict[str, Any], names: list[str], who: str) -> None:
    if missing := [name for name in names if name not in values]:
        raise InputError(f"{who} needs {', '.join(missing)}")


def _arena(values: dict[str, Any]) -> Arena:
    flat = values.get("arena.obstacles", [])
    obstacles = tuple(Disc((x, y), r) for x, y, r in zip(flat[::3], flat[1::3], flat[2::3]))
    if "arena.vertices" in values:
        for name in ("arena.radius", "arena.center"):
            if name in values:
                raise InputError(f"give arena.vertices for a room or {name} for a disc, not both")
        flat = values["arena.vertices"]
        return Arena(None, convex_corners(list(zip(flat[::2], flat[1::2]))), obstacles)
    if "arena.radius" not in values:
        raise InputError("the scenario needs arena.radius, or arena.vertices for a room")
    x, y = values.get("arena.center", (0.0, 0.0))
    return Arena(Disc((x, y), values["arena.radius"]), (), obstacles)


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


def _evader(values: dict[str, Any]) -> Evader:
    model, common = values["evader.model"], _player("evader", values)
    if model == "point":
        if extra := [key.name for key in ROBOT_KEYS if key.name in values]:
            raise InputError(f"{extra[0]} describes a robot, but evader.model is point")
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
