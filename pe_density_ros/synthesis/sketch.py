"""First guesses at a certificate, as values at the planner's nodes."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pe_density_ros.game.geometry import Array, circle
from pe_density_ros.synthesis.planner import Mask, Planner
from pe_density_ros.synthesis.stage import USUAL_STEEPNESS, Stage
from pe_density_ros.synthesis.threat import Threat

_BERTH = 0.2  # a route pays for passing nearer than this to a wall or an obstacle
_WIDTH = 0.4
_BONUS = 0.5  # the most that a sketch adds to the deadline that its start needs


@dataclass(frozen=True)
class Sketch:
    nodes: Array
    deadline: Array
    control: Array
    ceiling: Array  # no certificate's deadline can be much later than this
    from_start: bool  # whether the deadline has to cover the start disc
    floor: Array = field(default_factory=lambda: np.zeros(3))  # see `Certificate`


def leeway(planner: Planner, limit: Array, starts: Array, least: float) -> float:
    """How much later than `least` the best plan's deadline is, at the worst of the starts."""
    return float(planner.at(planner.deadline(limit), starts).min() - least)


def funnel(planner: Planner, threat: Threat, cut: Mask, starts: Array, least: float) -> Sketch:
    """A ridge along the safest route that avoids `cut`. The last of the starts is their centre.

    One continuous control cannot pass on both sides of anything, so the deadline is negative
    further than about _WIDTH from the route.
    """
    stage, limit = planner.stage, planner.limit(threat, cut)
    ceiling = planner.deadline(limit)
    spare, step = 0.0, 0.1
    for _ in range(4):  # give the pursuer the widest berth that still wins
        spare += step * (
            leeway(planner, planner.limit(threat, cut, spare + step), starts, least) > 0
        )
        step /= 2
    toll = 1 + (1 - planner.room / _BERTH).clip(0, 1) ** 2 * min(1.0, 8 * spare)
    plan = planner.deadline(planner.limit(threat, cut, 0.6 * spare), toll)
    route = planner.route(plan, starts[-1], toll) * stage.aspect

    nodes = planner.nodes * stage.aspect
    distances = np.linalg.norm(nodes[:, None] - route, axis=-1)
    away = distances.min(1)
    radius = np.linalg.norm((starts - starts[-1]) * stage.aspect, axis=1).max()
    # Off the route time runs faster, so that the best way on from anywhere is back to it.
    off_route = 1 + 2 * ((away - radius).clip(0) / _WIDTH) ** 2
    off_route = np.minimum(off_route, 4.0) * np.where(limit < 0, 2.0, 1.0)
    travel = planner.deadline(np.full(len(nodes), 8.0), off_route)
    level = least + np.clip(0.5 * (planner.at(ceiling, starts).min() - least), 0.05, _BONUS)
    deadline = np.minimum(travel + _peak(planner) - planner.at(travel, starts).min() + level, limit)
    crest = np.maximum(deadline, 0.2)
    deadline = np.minimum(deadline, crest * (1 - ((away - radius).clip(0) / _WIDTH) ** 2)).clip(-1)
    ceiling = np.minimum(
        ceiling, travel.max() - planner.at(travel, starts).min() + least + 2 * _BONUS
    )
    return Sketch(planner.nodes, deadline, planner.heading(travel, off_route), ceiling, True)


def rising_floor(stage: Stage) -> Array:
    """A plane through the start disc's front that rises as fast as the evader can advance.

    The deadline need then only fall below this, not to zero, beside the route. That narrows the
    region, but spares the polynomials a cliff.
    """
    scenario, directions = stage.scenario, circle(72)
    start, target = stage.frame.to_box(np.array([scenario.evader.start, scenario.target.center]))
    drift, matrix = stage.dynamics(np.linspace(start, target, 20))
    order = 1 if scenario.speed_norm == "box" else 2
    fastest = (drift @ directions.T + np.linalg.norm(directions @ matrix, order, -1)).max(0)
    steepest = min(3 * USUAL_STEEPNESS, stage.max_steepness)
    climbs = (
        0.99 * directions / (fastest.clip(0.1) + stage.slip(steepest) @ (1, steepest / 2))[:, None]
    )
    climb = climbs[(climbs @ ((target - start) * stage.aspect)).argmax()]
    front = np.hypot(*climb) * stage.start(steepest)[0].radius / stage.size
    by_x, by_y = climb * stage.aspect
    return np.array([-by_x * start[0] - by_y * start[1] - front - 0.01, by_y, by_x])


def open_field(planner: Planner, threat: Threat) -> Sketch:
    """The best plan from wherever the target is in plain sight, for a pursuer from outside."""
    stage = planner.stage
    world, goal = stage.frame.to_world(planner.nodes), np.array(stage.scenario.target.center)
    hidden, sight = np.zeros(len(world), dtype=bool), world - goal
    for obstacle in stage.scenario.arena.obstacles:
        along = sight @ (obstacle.center - goal) / (sight**2).sum(1).clip(1e-300)
        hidden |= obstacle.distance(goal + along.clip(0, 1)[:, None] * sight) < stage.clearance
    limit = planner.limit(threat, hidden)
    # Level ground over the goal, with `_peak` on it, keeps the summit off the goal's far edge.
    level = planner.deadline(np.minimum(limit, np.median(limit[planner.goal])))
    deadline = (level + _peak(planner) - 0.1).clip(-1)
    return Sketch(planner.nodes, deadline, planner.heading(level), planner.deadline(limit), False)


def _peak(planner: Planner) -> Array:
    """A summit inside the target, the only place where a deadline may have one."""
    return np.asarray(-planner.stage.to_go(planner.nodes).clip(max=0))
