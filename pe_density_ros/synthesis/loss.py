"""Looks for a proof of loss in floating point. Only what `check_loss` confirms is returned."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray

from pe_density_ros.game.geometry import Array, Point, circle, mesh
from pe_density_ros.game.scenario import Player, Scenario
from pe_density_ros.game.walls import Walls, boxed
from pe_density_ros.proof.clearance import pursuer_barriers
from pe_density_ros.proof.loss import Loss, check_loss, evader_limit

_SPARE = 1.002  # extra speed, which lets the exact check stop subdividing early
_CLEAR = 1e-4  # of the capture radius: room from a wall, likewise
_POSTS_ACROSS = 41  # places on a side of the square in which several guards may stand
_OVERLAP = 0.03  # of the target's radius: what they keep in hand, as the goal is only sampled
_FIRST_POINTS = 6  # of the goal, from which to begin sharing it out
_HALVINGS = 6  # of the share of their speeds that they need
# A loss that these samples miss is only reported as unknown, so they are as few as is quick.
_RIM, _RAYS = circle(64), circle(128)  # round a start disc, and from the middle of a goal
_WALL_POINTS, _SIDE_POINTS = 4096, 1024  # on a round wall, and on each straight one
_DOOR_POINTS, _TARGET_POINTS = 200, 256  # that are kept of those, and on the target's edge
_CORNER_HALVINGS = 30  # of the arc in which the target's edge meets a wall
_BOLD = 2e-3  # of the target's radius: the least that a lone guard keeps in hand
_POST_RINGS = (1, 0.7, 0.4, 0.1)  # of the way to the farthest post that covers the goal


def find_loss(scenario: Scenario) -> Loss | None:
    """The confirmed strategy that needs the slowest pursuers, or None. None proves nothing."""
    duels = [duel for duel in scenario.duels if duel.pursuer.dynamics.is_integrator]
    if not (scenario.evader.dynamics.is_integrator and duels):
        return None
    goal = _goal_outline(scenario)
    starts = _starts(scenario, scenario.evader)
    if scenario.target.kind == "disc":
        starts = starts[scenario.target.distance(starts) > 0]
    if not len(goal) or not len(starts):
        return None
    alone = [loss for duel in duels if (loss := _alone(duel, goal, starts))]
    if alone or len(duels) == 1:
        return min(alone, key=lambda loss: loss.share(scenario), default=None)
    return _together(scenario, duels, goal, starts)


def _alone(scenario: Scenario, goal: Array, starts: Array) -> Loss | None:
    limit, name = scenario.pursuer.max_speed, scenario.pursuer.name
    ideas = [*_guards(scenario, goal, starts), *_shadows(scenario, goal, starts)]
    for idea in sorted(ideas, key=lambda loss: loss.pursuer_speed):
        if idea.pursuer_speed <= limit:
            for speed in sorted({min(idea.pursuer_speed * _SPARE, limit), limit}):
                if check_loss(scenario, loss := replace(idea, pursuer_speed=speed, name=name)):
                    return loss
    return None


def _together(scenario: Scenario, duels: list[Scenario], goal: Array, starts: Array) -> Loss | None:
    """Guards that share the goal, each from the centre of its start disc."""
    (speed, box), target, capture = evader_limit(scenario), scenario.target, scenario.capture_radius
    spare = _OVERLAP * target.radius
    distances = _distances(starts, goal, box)
    farthest = distances.min(1).argmax()
    seconds = (distances[farthest] - spare) / speed
    homes = np.array([duel.pursuer.start for duel in duels])
    limits = np.array([[duel.pursuer.max_speed] for duel in duels])
    if not (_distances(homes, goal, True) - capture <= limits * seconds).any(0).all():
        return None
    square = target.center + (target.radius + capture) * mesh(np.linspace(-1, 1, _POSTS_ACROSS))
    posts = np.vstack([homes, square[_is_free(scenario, square)]])
    near = _distances(posts, goal) <= capture - spare
    posts, near = posts[near.any(1)], near[near.any(1)]
    if not near.any(0).all():
        return None
    trips = _distances(homes, posts, scenario.speed_norm == "box")
    for duel, home, row in zip(duels, homes, trips):
        row[_blocked(duel, home[None], posts)[0]] = np.inf

    def witness(share: float) -> Loss | None:
        covers = near & (trips[..., None] <= (share * limits * seconds)[:, None])
        firsts = range(0, len(goal), math.ceil(len(goal) / _FIRST_POINTS))
        chosen = next(filter(None, (_share_out(covers, goal, first) for first in firsts)), {})
        guards = [
            Loss(
                "guard", _point(starts[farthest]), _point(homes[i]), _point(posts[j]),
                float(share * limits[i, 0]), duels[i].pursuer.name,
            )
            for i, j in sorted(chosen.items())
        ]  # fmt: skip
        return replace(guards[0], partners=tuple(guards[1:])) if guards else None

    found, low, high = [witness(1.0)], 0.0, 1.0
    for _ in range(_HALVINGS if found[0] else 0):
        found.append(witness(middle := (low + high) / 2))
        low, high = (low, middle) if found[-1] else (middle, high)
    return next((loss for loss in reversed(found) if loss and check_loss(scenario, loss)), None)


def _share_out(covers: NDArray[np.bool_], goal: Array, point: int) -> dict[int, int]:
    """Posts by pursuer that cover the goal, or nothing. Each goes on where the others end.

    `covers` is by pursuer, post and point of the goal.
    """
    chosen: dict[int, int] = {}
    left = np.ones(len(goal), dtype=bool)
    while True:
        able = covers[:, :, point].copy()
        able[list(chosen)] = False
        if not len(options := np.argwhere(able)):
            return {}
        pursuer, post = options[(covers[able] & left).sum(1).argmax()].tolist()
        chosen[pursuer] = post
        left &= ~covers[pursuer, post]
        if not left.any():
            return chosen
        point = int(np.flatnonzero(left)[_distances(goal[left], goal[~left]).min(1).argmin()])


def _guards(scenario: Scenario, goal: Array, starts: Array) -> Iterator[Loss]:
    speed, box = evader_limit(scenario)
    distances = _distances(starts, goal, box).min(1)
    if not distances.max() > 0:
        return
    chasers = _starts(scenario, scenario.pursuer)
    for posts in _posts(scenario, goal, chasers):
        trips = _distances(chasers, posts, scenario.speed_norm == "box")
        in_time = speed * trips <= scenario.pursuer.max_speed * distances.max()
        trips[~in_time] = np.inf
        if len(tried := np.flatnonzero(in_time.any(0))):
            trips[:, tried] += np.where(_blocked(scenario, chasers, posts[tried]), np.inf, 0.0)
        if trips.size:
            i, j = np.unravel_index(trips.argmin(), trips.shape)
            evader, needed = starts[distances.argmax()], speed * trips[i, j] / distances.max()
            yield Loss("guard", _point(evader), _point(chasers[i]), _point(posts[j]), float(needed))


def _posts(scenario: Scenario, goal: Array, chasers: Array) -> Iterator[Array]:
    """Sets of places that cover the goal, from the boldest to the easiest to confirm."""
    capture, target = scenario.capture_radius, scenario.target
    i, j = np.unravel_index(_distances(goal, goal).argmax(), (len(goal), len(goal)))
    middles = np.array([target.center, (goal[i] + goal[j]) / 2, goal.mean(0)])
    spans = _distances(middles, goal).max(1)
    middle, room = middles[spans.argmin()], capture - spans.min()
    if room > 0:
        for margin in (min(room / 2, _BOLD * target.radius), room / 2):
            # How far each ray from the middle goes before some point of the goal is uncovered.
            rays, offsets = _RAYS, goal - middle
            along = rays @ offsets.T
            far = (along + np.sqrt(along**2 + (capture - margin) ** 2 - (offsets**2).sum(1))).min(1)
            ready = chasers[_distances(chasers, goal).max(1) <= capture - margin]
            posts = np.vstack([ready, *(middle + s * far[:, None] * rays for s in _POST_RINGS)])
            yield posts[_is_free(scenario, posts)]
    if capture >= target.radius:
        yield middles[:1]  # unfiltered, as a door's centre is exactly on the wall


def _shadows(scenario: Scenario, goal: Array, starts: Array) -> Iterator[Loss]:
    speed, box = evader_limit(scenario)
    speed *= math.sqrt(2) if box else 1
    if (
        scenario.pursuer.max_speed < speed
        or scenario.arena.obstacles
        or not scenario.arena.open_plan
    ):
        return
    rays = np.tile(_RIM, (2, 1))
    spread = np.repeat([_shrunk(scenario, scenario.pursuer.start_radius), 0.0], len(_RIM))
    chasers = scenario.pursuer.start + spread[:, None] * rays
    points = chasers + _shrunk(scenario, scenario.capture_radius) * rays
    theirs, ours = _distances(starts, goal), _distances(points, goal)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.array([np.nanmax(ours / row, axis=1) for row in theirs])
    ratios[:, (spread > 0) & ~_is_free(scenario, chasers)] = np.inf
    i, j = np.unravel_index(ratios.argmin(), ratios.shape)
    needed = speed * max(1.0, float(ratios[i, j]))
    yield Loss("shadow", _point(starts[i]), _point(chasers[j]), _point(points[j]), needed)


def _goal_outline(scenario: Scenario) -> Array:
    """Points on the edge of what the evader must touch, with its corners exact. (N, 2)."""
    arena, target = scenario.arena, scenario.target
    if arena.disc:
        wall = arena.disc.center + arena.disc.radius * circle(_WALL_POINTS)
    else:
        corners = np.array(arena.vertices)
        wall = np.linspace(corners, np.roll(corners, -1, 0), _SIDE_POINTS, endpoint=False).reshape(
            -1, 2
        )
    wall = wall[target.distance(wall) <= 0]
    turned = [vertex for vertex in arena.vertices if target.distance(vertex) <= 0]
    parts = [wall[:: len(wall) // _DOOR_POINTS + 1], np.reshape(turned, (-1, 2))]

    def rim(angles: Array) -> Array:
        return np.column_stack([np.cos(angles), np.sin(angles)]) * target.radius + target.center

    angles = np.linspace(0, math.tau, _TARGET_POINTS + 1)
    inside = arena.wall_clearance(rim(angles)) >= 0
    crossing = np.flatnonzero(inside[:-1] != inside[1:])
    low, high = angles[crossing], angles[crossing + 1]
    for _ in range(_CORNER_HALVINGS):
        half = (low + high) / 2
        same = (arena.wall_clearance(rim(half)) >= 0) == inside[crossing]
        low, high = np.where(same, half, low), np.where(same, high, half)
    parts += [rim(low), rim(angles[inside])] if target.kind == "disc" else [rim(low)]
    return np.vstack(parts)


def _starts(scenario: Scenario, player: Player) -> Array:
    """The centre of a start disc, and the free points of its edge."""
    edge = player.start + _shrunk(scenario, player.start_radius) * _RIM
    return np.vstack([np.array(player.start), edge[_is_free(scenario, edge)]])


def _blocked(scenario: Scenario, starts: Array, ends: Array) -> NDArray[np.bool_]:
    """Whether an obstacle or a wall is in the way, for each start and each end."""
    blocked = np.zeros((len(starts), len(ends)), dtype=bool)
    paths = ends - starts[:, None]
    for obstacle in scenario.arena.obstacles:
        offsets = obstacle.center - starts[:, None]
        shares = (paths * offsets).sum(-1) / np.maximum((paths**2).sum(-1), 1e-100)
        gaps = offsets - shares.clip(0, 1)[..., None] * paths
        blocked |= np.linalg.norm(gaps, axis=-1) < obstacle.radius + _rounding(scenario)
    if not scenario.arena.open_plan:
        ways = np.stack(np.broadcast_arrays(starts[:, None], ends), 2).reshape(-1, 2, 2)
        lines, spare = shapely.linestrings(ways), _CLEAR * scenario.capture_radius
        for _, segments, kept in pursuer_barriers(scenario.arena, scenario.pursuer.footprint):
            near = Walls(
                boxed(segments, ways.min((0, 1)) - kept - spare, ways.max((0, 1)) + kept + spare)
            )
            blocked |= np.isfinite(near.distance(lines, kept + spare)).reshape(blocked.shape)
    return blocked


def _rounding(scenario: Scenario) -> float:
    """A length that is safely more than the rounding of any coordinate."""
    return 16 * math.ulp(np.abs(scenario.arena.bounds).max() + scenario.capture_radius)


def _shrunk(scenario: Scenario, radius: float) -> float:
    return max(0.0, radius - _rounding(scenario))


def _is_free(scenario: Scenario, points: Array) -> NDArray[np.bool_]:
    return scenario.arena.clearance(points) > _rounding(scenario)


def _distances(a: Array, b: Array, box: bool = False) -> Array:
    return np.asarray(np.linalg.norm(a[:, None] - b, np.inf if box else 2, axis=-1))


def _point(row: Array) -> Point:
    return float(row[0]), float(row[1])
