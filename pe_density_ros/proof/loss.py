"""Proofs that a game is lost: two starts, and a pursuer's strategy that beats every evader.

The *goal* is the part of the target inside the arena, or for an exit the part on the wall. An
evader has to touch it to win. A robot's centre is credited with its top speed in any direction.

guard   The pursuer drives straight to `guard_point` and waits. It is there before the evader can
        touch the goal, and all of the goal is within its capture radius. Its way is clear of every
        wall, while the evader is credited with going through them.

shadow  The pursuer is k ≥ 1 times as fast. `guard_point` q is within its capture radius, and moves
        with it. With n the unit vector from q to the evader's start e, it answers the velocity u
        with u + μ(u)·n, where μ(u) is the largest value that keeps this within k·|u|. So q closes
        on the evader along n. As μ is convex and homogeneous, they have met by the time that the
        evader is at any z with |z - q| ≤ k·|z - e|, and the whole goal is such points. For k = 1
        this mirrors the evader in the bisector. At a wall the pursuer takes the nearest point of
        the arena, which is neither faster nor farther from the evader if that is convex and empty.

All arithmetic is rational. Games with a drift or an input matrix are never called lost.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, Literal

from pe_density_ros.errors import InputError, ProofError
from pe_density_ros.game.geometry import Arena, Disc, Point
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.proof.clearance import check_clear, pursuer_barriers
from pe_density_ros.proof.frame import Exact

MAX_CELLS = 20_000
MAX_SPLITS = 24

Cell = tuple[Exact, Exact]  # the range of x and the range of y
_POINTS = ("evader_start", "pursuer_start", "guard_point")


@dataclass(frozen=True)
class Loss:
    """A witness, in metres. The strategy needs `pursuer_speed` m/s, which may be less than the
    pursuer has: no method can certify that speed or a greater one.
    """

    strategy: Literal["guard", "shadow"]
    evader_start: Point
    pursuer_start: Point
    guard_point: Point
    pursuer_speed: float

    @property
    def sentence(self) -> str:
        evader, pursuer, guard = (
            f"({round(x, 4) + 0.0:.12g}, {round(y, 4) + 0.0:.12g})"
            for x, y in (self.evader_start, self.pursuer_start, self.guard_point)
        )
        plan = (
            f"drives straight to {guard} and waits, covering the whole target before the evader "
            "can touch it"
            if self.strategy == "guard"
            else "matches the evader's sideways motion and closes in with the rest of its speed, "
            "which cuts off every path to the target"
        )
        return (
            f"With the evader starting at {evader}, a pursuer from {pursuer} {plan}. "
            f"It needs {self.pursuer_speed:.4g} m/s for that."
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "strategy": self.strategy,
            **{name: list(getattr(self, name)) for name in _POINTS},
            "pursuer_speed": self.pursuer_speed,
            "sentence": self.sentence,
        }

    @classmethod
    def from_json(cls, data: Any) -> Loss:
        """Raises InputError if malformed. A stored sentence is not trusted, and is made anew."""
        names = [field.name for field in fields(cls)]
        if not isinstance(data, dict) or set(data) - {"sentence"} != set(names):
            raise InputError(f"a proof of loss must hold exactly {', '.join(names)}")
        if data["strategy"] not in ("guard", "shadow"):
            raise InputError("the strategy in a proof of loss must be guard or shadow")
        points = []
        for name in _POINTS:
            if not isinstance(data[name], list) or len(data[name]) != 2:
                raise InputError(f"{name} in a proof of loss must be [x, y]")
            points.append((_finite(name, data[name][0]), _finite(name, data[name][1])))
        speed = _finite("pursuer_speed", data["pursuer_speed"])
        return cls(data["strategy"], points[0], points[1], points[2], speed)


def evader_limit(scenario: Scenario) -> tuple[float, bool]:
    """The most that the evader's centre can do, m/s, and whether that is on each axis."""
    if scenario.evader.robot:
        return scenario.evader.robot.top_speed, False
    return scenario.evader.max_speed, scenario.speed_norm == "box"


def check_loss(scenario: Scenario, loss: Loss) -> bool:
    """Whether the witness proves that no evader wins from all of the scenario's starts."""
    evader, pursuer = scenario.evader, scenario.pursuer
    return (
        evader.dynamics.is_integrator
        and pursuer.dynamics.is_integrator
        and 0 <= loss.pursuer_speed <= pursuer.max_speed
        and _within(loss.evader_start, evader.start, evader.start_radius)
        and _within(loss.pursuer_start, pursuer.start, pursuer.start_radius)
        and (_guards if loss.strategy == "guard" else _shadows)(scenario, loss)
    )


def _guards(scenario: Scenario, loss: Loss) -> bool:
    start, post, evader = map(_exact, (loss.pursuer_start, loss.guard_point, loss.evader_start))
    if not _can_drive(scenario, loss.pursuer_start, loss.guard_point):
        return False
    trip = _square(_minus(post, start), scenario.speed_norm == "box")
    if trip and not loss.pursuer_speed:
        return False
    speed, box = evader_limit(scenario)
    # The square of how far the evader can get while the pursuer is on its way.
    reach = trip * (Fraction(speed) / Fraction(loss.pursuer_speed)) ** 2 if trip else 0
    capture, target = Fraction(scenario.capture_radius), scenario.target
    covered = _within(loss.guard_point, target.center, capture - Fraction(target.radius))
    return _holds_on_goal(
        scenario,
        lambda cell: (
            _square(_nearest(cell, evader), box) > reach
            and (covered or _square(_farthest(cell, post)) <= capture**2)
        ),
    )


def _can_drive(scenario: Scenario, start: Point, end: Point) -> bool:
    """Whether the pursuer can go straight from one place to another."""
    arena, footprint, ends = (
        scenario.arena,
        scenario.pursuer.footprint,
        (_exact(start), _exact(end)),
    )
    if any(_crosses(*ends, obstacle) for obstacle in arena.obstacles):
        return False
    if arena.open_plan:
        return _inside(arena, start) and _inside(arena, end)
    try:
        check_clear(ends, pursuer_barriers(arena, footprint), Fraction(0))
    except ProofError:
        return False
    # No wall is near, so rounding cannot put the start on the wrong side of one.
    return bool(arena.pursuer_clearance(start, 0.0) > 0)


def _shadows(scenario: Scenario, loss: Loss) -> bool:
    speed, box = evader_limit(scenario)
    # In the box norm an evader can do √2 times its limit, and a pursuer at least its limit.
    k2 = (Fraction(loss.pursuer_speed) / Fraction(speed)) ** 2 / (2 if box else 1)
    arena = scenario.arena
    if k2 < 1 or arena.obstacles or not (arena.open_plan and _inside(arena, loss.pursuer_start)):
        return False
    if not _within(loss.guard_point, loss.pursuer_start, scenario.capture_radius):
        return False

    def least(span: Exact, e: Fraction, q: Fraction) -> Fraction:
        """The least of k²(z - e)² - (z - q)², which is convex, along one axis."""
        places = span if k2 == 1 else [min(max((k2 * e - q) / (k2 - 1), span[0]), span[1])]
        return min(k2 * (z - e) ** 2 - (z - q) ** 2 for z in places)

    evader, point = _exact(loss.evader_start), _exact(loss.guard_point)
    return _holds_on_goal(scenario, lambda cell: sum(map(least, cell, evader, point)) > 0)


def _holds_on_goal(scenario: Scenario, holds: Callable[[Cell], bool]) -> bool:
    """Quarter the target's bounding square until each cell misses the goal or passes `holds`."""
    (x, y), radius = _exact(scenario.target.center), Fraction(scenario.target.radius)
    cells: list[tuple[Cell, int]] = [(((x - radius, x + radius), (y - radius, y + radius)), 0)]
    for _ in range(MAX_CELLS):
        if not cells:
            return True
        cell, splits = cells.pop()
        if holds(cell) or _square(_nearest(cell, (x, y))) > radius**2:
            continue
        least, most = _wall_range(scenario.arena, cell)
        if most < 0 or (least > 0 and scenario.target.kind == "exit"):
            continue
        if splits == MAX_SPLITS:
            return False
        xs, ys = ([(low, (low + high) / 2), ((low + high) / 2, high)] for low, high in cell)
        cells += [((across, up), splits + 1) for across in xs for up in ys]
    return False


def _wall_range(arena: Arena, cell: Cell) -> Exact:
    """Bounds, over a cell, on a function that is positive inside the wall and zero on it."""
    if arena.disc:
        center, r2 = _exact(arena.disc.center), Fraction(arena.disc.radius) ** 2
        return r2 - _square(_farthest(cell, center)), r2 - _square(_nearest(cell, center))
    if not arena.convex:  # so all of the target counts as the goal
        return Fraction(-1), Fraction(1)
    corners = [_exact(vertex) for vertex in arena.vertices]
    lows, highs = [], []
    for a, b in zip(corners, corners[1:] + corners[:1]):
        across = [(a[1] - b[1]) * (x - a[0]) for x in cell[0]]
        up = [(b[0] - a[0]) * (y - a[1]) for y in cell[1]]
        lows.append(min(across) + min(up))
        highs.append(max(across) + max(up))
    return min(lows), min(highs)


def _inside(arena: Arena, point: Point) -> bool:
    x, y = _exact(point)
    return _wall_range(arena, ((x, x), (y, y)))[0] >= 0


def _crosses(a: Exact, b: Exact, obstacle: Disc) -> bool:
    path, offset = _minus(b, a), _minus(_exact(obstacle.center), a)
    along = (path[0] * offset[0] + path[1] * offset[1]) / (_square(path) or 1)
    share = min(max(along, Fraction(0)), Fraction(1))
    gap = _minus(offset, (share * path[0], share * path[1]))
    return _square(gap) < Fraction(obstacle.radius) ** 2


def _within(a: Point, b: Point, radius: float | Fraction) -> bool:
    return radius >= 0 and _square(_minus(_exact(a), _exact(b))) <= Fraction(radius) ** 2


def _nearest(cell: Cell, point: Exact) -> Exact:
    x, y = (max(low - at, at - high, Fraction(0)) for (low, high), at in zip(cell, point))
    return x, y


def _farthest(cell: Cell, point: Exact) -> Exact:
    x, y = (max(at - low, high - at) for (low, high), at in zip(cell, point))
    return x, y


def _square(vector: Exact, box: bool = False) -> Fraction:
    x2, y2 = vector[0] ** 2, vector[1] ** 2
    return max(x2, y2) if box else x2 + y2


def _minus(a: Exact, b: Exact) -> Exact:
    return a[0] - b[0], a[1] - b[1]


def _exact(point: Point) -> Exact:
    return Fraction(point[0]), Fraction(point[1])


def _finite(name: str, value: Any) -> float:
    if type(value) not in (int, float) or not abs(value) < 1e12:
        raise InputError(f"{name} in a proof of loss must be finite numbers")
    return float(value)
