"""A `Navigator` with a Burger that obeys it, on a floor whose map may change."""

import math
from dataclasses import replace

import numpy as np

from pe_density_ros import Navigator, OccupancyMap
from pe_density_ros.game.occupancy import FREE, OCCUPIED
from pe_density_ros.game.robots import PROFILES
from pe_density_ros.scenarios.map_text import map_to_text
from pe_density_ros.sim.driver import Driver

CELL, PERIOD = 0.05, 0.02
GAME = {
    "target.radius": 0.2,
    "capture_radius": 0.3,
    "evader.model": "turtlebot3_burger",
    "pursuer.footprint": 0.1,
    "pursuer.max_speed": 0.03,
}


def room(width, height, *walls):
    """Its floor runs from (0, 0). Each wall is left, bottom, right, top."""
    cells = np.full((round(width / CELL) + 4, round(height / CELL) + 4), OCCUPIED, np.uint8)
    cells[2:-2, 2:-2] = FREE
    return painted(OccupancyMap(cells, CELL, (-2 * CELL, -2 * CELL)), OCCUPIED, *walls)


def painted(grid, state, *boxes):
    cells = grid.cells.copy()
    for box in boxes:
        (i, j), (k, m) = np.rint((np.reshape(box, (2, 2)) - grid.origin) / CELL).astype(int)
        cells[max(i, 0) : k, max(j, 0) : m] = state
    return replace(grid, cells=cells)


def towards(*places, speed):
    """A pursuer that goes through these places in turn."""
    ahead = list(places)

    def move(floor):
        if ahead and math.dist(floor.pursuer, ahead[0]) < speed * PERIOD:
            ahead.pop(0)
        return _step(floor.pursuer, ahead[0], speed) if ahead else floor.pursuer

    return move


def chase(speed):
    return lambda floor: _step(floor.pursuer, floor.evader[:2], speed)


def _step(here, there, speed):
    share = speed * PERIOD / max(math.dist(here, there), 1e-9)
    return tuple(a + min(share, 1.0) * (b - a) for a, b in zip(here, there))


class Floor:
    """`show` makes the evader's pose as measured, and `silent` names the robots with no pose."""

    def __init__(self, grid, evader, pursuer, keys=(), **options):
        self.keys = GAME | {"arena.map": map_to_text(grid)} | dict(keys)
        self.navigator = Navigator(self.keys, **options)
        self.navigator.set_enabled(True)
        self.grid, self.evader, self.pursuer, self.now = grid, (*evader, 0.0)[:3], pursuer, 50.0
        self.robot = PROFILES[self.keys["evader.model"]]
        self.move, self.show, self.silent = lambda floor: floor.pursuer, lambda pose: pose, set()
        self.commands, self.states, self.policies = [], [], []
        self._driver = Driver(self.robot)

    @property
    def wall_clearance(self):
        place = np.array(self.evader[:2])
        return float(self.grid.round_free.clearance(place)) - self.robot.footprint

    @property
    def gap(self):
        return math.dist(self.evader[:2], self.pursuer) - self.keys["capture_radius"]

    def publish(self, grid):
        self.grid = grid
        self.navigator.observe_map(grid)

    def step(self):
        navigator = self.navigator
        self.now += PERIOD
        if "evader" not in self.silent:
            navigator.observe_evader(self.now, *self.show(self.evader))
        if "pursuer" not in self.silent:
            navigator.observe_pursuer(self.now, *self.pursuer)
        self.commands.append(command := navigator.step(self.now))
        self.states.append(navigator.goal_state)
        if navigator.policy and navigator.policy not in self.policies:
            self.policies.append(navigator.policy)
        self._driver.command(command.vx, command.turn)
        left, right = (self.robot.wheel_radius * rate for rate in self._driver.spin(PERIOD))
        (x, y, heading), turn = self.evader, (right - left) / self.robot.track * PERIOD
        run, midway = (left + right) / 2 * PERIOD, heading + turn / 2
        self.evader = x + run * math.cos(midway), y + run * math.sin(midway), heading + turn
        self.pursuer = self.move(self)
        return command

    def play(self, seconds, until=(), each=lambda: None):
        """The goal's state after that time, or as soon as it is one of `until`."""
        for _ in range(round(seconds / PERIOD)):
            self.step()
            each()
            if self.navigator.goal_state in until:
                break
        return self.navigator.goal_state

    def assert_safe(self):
        assert self.wall_clearance > 0 and self.gap > 0

    def assert_arrives(self, seconds=90.0):
        assert self.play(seconds, ["arrived"], self.assert_safe) == "arrived", (
            self.navigator.goal_status
        )
        self.play(1.0, each=self.assert_safe)
        assert all(command.covered for command in self.commands if command.moving)
