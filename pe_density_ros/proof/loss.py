"""Proofs that a game is lost: starts, and a strategy of the pursuers that beats every evader.

The *goal* is the part of the target inside the arena, or for an exit the part on the wall. An
evader has to touch it to win. A robot's centre is credited with its top speed in any direction.

guard   The pursuer drives straight to `guard_point` and waits. It is there before the evader can
        touch the goal, and all of the goal is within its capture radius. Its way is clear of every
        wall, while the evader is credited with going through them.
        Several can share the goal: each point at which the evader could first touch it is within
        the capture radius of one that is on its post by then.

shadow  The pursuer is k ≥ 1 times as fast. `guard_point` q is within its capture radius, and moves
        with it. With n the unit vector from q to the evader's start e, it answers the velocity u
        with u + μ(u)·n, where μ(u) is the largest value that keeps this within k·|u|. So q closes
        on the evader along n. As μ is convex and homogeneous, they have met by the time that the
        evader is at any z with |z - q| ≤ k·|z - e|, and the whole goal is such points. For k = 1
        this mirrors the evader in the bisector. At a wall the pursuer takes the nearest point of
        the arena, which is neither faster nor farther from the evader if that is convex and empty.

One pursuer that wins alone wins with any others. All arithmetic is rational. A player with a drift
or an input matrix has no part in a proof of loss.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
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
_FIELDS = ("strategy", *_POINTS, "pursuer_speed")


@dataclass(frozen=True)
class Loss:
    """A witness, in metres. The strategy needs `pursuer_speed` m/s, which may be less than the
    pursuer has: no method can certify that speed or a greater one.

    `name` is the pursuer's, if it has one. `partners` are further guards, against the same start.
    """

    strategy: Literal["guard", "shadow"]
    evader_start: Point
    pursuer_start: Point
    guard_point: Point
    pursuer_speed: float
    name: str = ""
    partners: tuple[Loss, ...] = ()

    @property
    def parts(self) -> tuple[Loss, ...]:
        """One for each pursuer that takes part."""
        return self, *self.partners

    def share(self, scenario: Scenario) -> float:
        """The share of their speeds that the pursuers need, if all are slowed in proportion."""
        limits = {pursuer.name: pursuer.max_speed for pursuer in scenario.pursuers}
        return max(part.pursuer_speed / (limits[part.name] or 1.0) for part in self.parts)

    @property
    def sentence(self) -> str:
        evader, pursuer, guard = map(
            _said, (self.evader_start, self.pursuer_start, self.guard_point)
        )
        if self.partners:
            drives = "; ".join(
                f"{part.name} from {_said(part.pursuer_start)} to {_said(part.guard_point)} at "
                f"{part.pursuer_speed:.4g} m/s"
                for part in self.parts
            )
            return (
                f"With the evader starting at {evader}, {len(self.parts)} pursuers drive straight "
                f"to their posts and wait, covering every way into the target in time: {drives}."
            )
        who = f"pursuer {self.name} alone" if self.name else "a pursuer"
        plan = (
            f"drives straight to {guard} and waits, covering the whole target before the evader "
            "can touch it"
            if self.strategy == "guard"
            else "matches the evader's sideways motion and closes in with the rest of its speed, "
            "which cuts off every path to the target"
        )
        return (
            f"With the evader starting at {evader}, {who} from {pursuer} {plan}. "
            f"It needs {self.pursuer_speed:.4g} m/s for that."
        )

    def to_json(self) -> dict[str, Any]:
        partners = {"partners": [part._own_json() for part in self.partners]}
        return self._own_json() | (partners if self.partners else {}) | {"sentence": self.sentence}

    def _own_json(self) -> dict[str, Any]:
        return {
            "strategy": self.strategy,
            **{name: list(getattr(self, name)) for name in _POINTS},
            "pursuer_speed": self.pursuer_speed,
            **({"name": self.name} if self.name else {}),
        }

    @classmethod
    def from_json(cls, data: Any) -> Loss:
        """Raises InputError if malformed. A stored sentence is not trusted, and is made anew."""
        if not isinstance(data, dict) or set(data) - {"sentence", "name", "partners"} != {*_FIELDS}:
            raise InputError(
                f"a proof of loss must hold exactly {', '.join(_FIELDS)}, and may add name and "
                "partners"
            )
        who, partners = data.get("name", ""), data.get("partners", [])
        if not isinstance(who, str):
            raise InputError("the name in a proof of loss must be text")
        if not isinstance(partners, list) or any(
            not isinstance(part, dict) or "partners" in part for part in partners
        ):
            raise InputError("partners in a proof of loss must be a list of single guards")
        if data["strategy"] not in ("guard", "shadow"):
            raise InputError("the strategy in a proof of loss must be guard or shadow")
        points = []
        for name in _POINTS:
            if not isinstance(data[name], list) or len(data[name]) != 2:
                raise InputError(f"{name} in a proof of loss must be [x, y]")
            points.append((_finite(name, data[name][0]), _finite(name, data[name][1])))
        speed = _finite("pursuer_speed", data["pursuer_speed"])
        others = tuple(map(cls.from_json, partners))
        return cls(data["strategy"], points[0], points[1], points[2], speed, who, others)


def evader_limit(scenario: Scenario) -> tuple[float, bool]:
    """The most that the evader's centre can do, m/s, and whether that is on each axis."""
    if scenario.evader.robot:
        return scenario.evader.robot.top_speed, False
    return scenario.evader.max_speed, scenario.speed_norm == "box"


def check_loss(scenario: Scenario, loss: Loss) -> bool:
    """Whether the witness proves that no evader wins from all of the scenario's starts."""
    duels = {duel.pursuer.name: duel for duel in scenario.duels}
    names = {part.name for part in loss.parts}
    if len(names) < len(loss.parts) or not names <= duels.keys():
        return False
    if not all(_is_allowed(duels[part.name], part) for part in loss.parts):
        return False
    if loss.strategy != "guard":
        return not loss.partners and _shadows(duels[loss.name], loss)
    guards = []
    for part in loss.parts:
        alike = part.strategy == "guard" and part.evader_start == loss.evader_start
        if not alike or (guard := _guard(duels[part.name], part)) is None:
            return False
        guards.append(guard)
    target = scenario.target
    center, radius = _exact(target.center), Fraction(target.radius)
    # From outside a disc, an evader comes to its rim first.
    by_rim = target.kind == "disc" and not _within(loss.evader_start, target.center, radius)
    return _holds_on_goal(
        scenario,
        lambda cell: (
            any(guard(cell) for guard in guards)
            or (by_rim and _square(_farthest(cell, center)) < radius**2)
        ),
    )


def _is_allowed(duel: Scenario, loss: Loss) -> bool:
    evader, pursuer = duel.evader, duel.pursuer
    return (
        evader.dynamics.is_integrator
        and pursuer.dynamics.is_integrator
        and 0 <= loss.pursuer_speed <= pursuer.max_speed
        and _within(loss.evader_start, evader.start, evader.start_radius)
        and _within(loss.pursuer_start, pursuer.start, pursuer.start_radius)
    )


def _guard(duel: Scenario, loss: Loss) -> Callable[[Cell], bool] | None:
    """Whether it covers the goal in a cell in time. None if it cannot get to its post."""
    start, post, evader = map(_exact, (loss.pursuer_start, loss.guard_point, loss.evader_start))
    trip = _square(_minus(post, start), duel.speed_norm == "box")
    if not _can_drive(duel, loss.pursuer_start, loss.guard_point) or (
        trip and not loss.pursuer_speed
    ):
        return None
    speed, box = evader_limit(duel)
    # The square of how far the evader can get while the pursuer is on its way.
    reach = trip * (Fraction(speed) / Fraction(loss.pursuer_speed)) ** 2 if trip else 0
    capture, target = Fraction(duel.capture_radius), duel.target
    covered = _within(loss.guard_point, target.center, capture - Fraction(target.radius))
    return lambda cell: (
        _square(_nearest(cell, evader), box) > reach
        and (covered or _square(_farthest(cell, post)) <= capture**2)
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


def _said(point: Point) -> str:
    return f"({round(point[0], 4) + 0.0:.12g}, {round(point[1], 4) + 0.0:.12g})"


def _finite(name: str, value: Any) -> float:
    if type(value) not in (int, float) or not abs(value) < 1e12:
        raise InputError(f"{name} in a proof of loss must be finite numbers")
    return float(value)
