"""Small games, and a policy that needs no solver."""

from dataclasses import replace

import numpy as np

from pe_density_ros.control.motion import Mover
from pe_density_ros.game.geometry import Arena, Disc
from pe_density_ros.game.occupancy import OCCUPIED, UNKNOWN, OccupancyMap
from pe_density_ros.policy.policy import Steering
from pe_density_ros.scenarios.parameters import scenario_from_parameters

OPEN = {
    "arena.radius": 2.0,
    "target.center": [1.3, 0.0],
    "target.radius": 0.4,
    "capture_radius": 0.3,
    "evader.start": [-1.3, 0.0],
    "evader.start_radius": 0.05,
    "evader.max_speed": 0.15,
    "pursuer.start": [-0.3, 0.1],
    "pursuer.start_radius": 0.05,
    "pursuer.max_speed": 0.06,
    "loop.control_rate": 20.0,
}
ROOM = {
    "arena.radius": None,
    "arena.vertices": [-2, -1.5, 2, -1.5, 2, 1.5, -2, 1.5],
    "arena.obstacles": [-0.6, -0.5, 0.3, 0.45, 0.35, 0.3],
}
EXIT = {"target.kind": "exit", "target.center": [2.0, 0.0]}
CURRENT = {"evader.drift": ["0.03*y", "-0.03*x"], "pursuer.drift": ["0.01*y", "-0.01*x"]}


def robot(model="turtlebot3_burger"):
    return {"evader.model": model, "evader.max_speed": None, "loop.control_rate": None}


def several(**starts):
    """These pursuers, in place of the one."""
    changes = {key: None for key in OPEN if key.startswith("pursuer.")}
    for name, start in starts.items():
        changes |= {f"pursuers.{name}.start": list(start), f"pursuers.{name}.max_speed": 0.06}
    return changes


def game(*changes):
    parameters = dict(OPEN)
    for change in changes:
        parameters.update(change)
    return scenario_from_parameters(parameters)


def rooms():
    """ROOM's floor in 5 cm cells. Two walls, one cell thick, have their doors at opposite ends."""
    cells = np.full((82, 62), OCCUPIED, dtype=np.uint8)
    cells[1:-1, 1:-1] = 0
    cells[27, :48] = cells[53, 14:] = OCCUPIED  # from x = -0.7 and 0.6; doors of 0.65 m
    cells[60:70, 50:58] = UNKNOWN
    for step in range(8):  # cells that touch only at their corners
        cells[3 + step, 12 - step] = OCCUPIED
    return OccupancyMap(cells, 0.05, (-2.05, -1.55))


NOTCHED = (
    *((-2, -1.5), (2, -1.5), (2, 1.5)),
    *((0.61, 1.5), (0.61, -0.85), (0.6, -0.85), (0.6, 1.5)),
    (-2, 1.5),
)
SLAT = ((-0.8, -1.5), (-0.79, -1.5), (-0.65, 0.85), (-0.66, 0.85))


def walled(kind, *changes, footprint=0.0):
    """A game with those two walls: on the `map`, `drawn`, or drawn in a `disc`."""
    scenario, grid = game({"pursuer.start": [0.0, 0.1]}, *changes), rooms()
    body = scenario.evader.robot.footprint if scenario.evader.robot else 0.0
    arena = {
        "map": Arena(None, grid.corners, map=grid, footprint=body),
        "drawn": Arena(None, NOTCHED, (Disc((1.3, 0.9), 0.2),), (SLAT,)),
        "disc": Arena(Disc((0.0, 0.0), 1.9), polygons=(SLAT, NOTCHED[3:7][::-1])),
    }[kind]
    return replace(scenario, arena=arena, pursuer=replace(scenario.pursuer, footprint=footprint))


class Straight:
    """Drives straight at the target, and proves nothing."""

    verdict, method, certified_pursuer_speed = "unknown", "certified", None
    paper = None

    def __init__(self, scenario):
        self.scenario, self.report = scenario, {}

    def velocity(self, states):
        offset = self.scenario.target.center - states[:, :2]
        return Mover.of(self.scenario, self.scenario.evader).saturate(1e3 * offset)

    def certified(self, states, headings=None):
        return np.zeros(len(states), dtype=bool)

    may_start = certified

    def starter(self, states, headings=None):
        return np.full(len(states), -1)

    def density(self, states):
        return -np.ones(len(states))

    def steer(self, *state, keep=None):
        return Steering(*self.velocity(np.array([state]))[0], -1.0, 0, False)
