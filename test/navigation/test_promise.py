"""Under random goals, maps, silences and stops, no covered command breaks its promise.

The promise is that the robot touches no wall, is not caught, and arrives within the proof's time,
for as long as its commands are covered and the map holds what was last published.
"""

import math

import numpy as np
import pytest
from floor import PERIOD, Floor, painted, room
from scipy import ndimage

from pe_density_ros import State
from pe_density_ros.game.occupancy import FREE, OCCUPIED
from pe_density_ros.navigation.solver import InlineSolver

SPEED, WIDTH, HEIGHT = 0.06, 4.0, 3.0
DOORS = ((2.0, 0.3, 2.1, 1.1), (2.0, 1.9, 2.1, 2.7))


class SlowSolver(InlineSolver):
    """Each answer takes a random number of steps."""

    def __init__(self, rng):
        super().__init__()
        self._rng, self._left = rng, 0

    def start(self, *args, **options):
        super().start(*args, **options)
        self._left = self._rng.integers(0, 100)

    def poll(self):
        self._left -= 1
        return super().poll() if self._left < 0 else None


class Hunter:
    """Goes at full speed by the shortest way to the robot, through any door."""

    def __init__(self):
        self._aim, self._due = None, 0.0

    def __call__(self, floor):
        grid, here = floor.grid, np.array(floor.pursuer)
        if floor.now >= self._due:
            x, y, _ = floor.evader
            self._aim, self._due = self._way(grid, here, np.array([x, y])), floor.now + 0.4
        there = here + SPEED * PERIOD * (self._aim - here) / (math.dist(self._aim, here) + 1e-9)
        clear = grid.round_occupied.clearance(there) > 0.1 and floor.gap > -0.1
        return tuple(there.tolist()) if clear else floor.pursuer

    @staticmethod
    def _way(grid, here, goal):
        passable = ndimage.distance_transform_edt(grid.cells != OCCUPIED) > 3
        front, own = np.zeros_like(passable), ((here - grid.origin) / grid.resolution).astype(int)
        front[tuple(((goal - grid.origin) / grid.resolution).astype(int))] = True
        for _ in range(120):
            if len(near := np.argwhere(front[own[0] - 2 : own[0] + 3, own[1] - 2 : own[1] + 3])):
                return grid.place(own - 2 + near[0]) + grid.resolution / 2
            front = ndimage.binary_dilation(front, np.ones((3, 3))) & (passable | front)
        return here


def new_map(floor, rng):
    """Doors open and shut, and a box moves. Nothing is put where a robot cannot stop for it."""
    walls = room(WIDTH, HEIGHT, (2.0, 0, 2.1, HEIGHT))
    x, y = rng.uniform((0.2, 0.2), (WIDTH - 0.5, HEIGHT - 0.5))
    grid = painted(walls, FREE, *(door for door in DOORS if rng.random() < 0.6))
    grid = painted(grid, OCCUPIED, (x, y, x + 0.3, y + 0.3))
    room_for = grid.round_free.clearance(np.array([floor.evader[:2], floor.pursuer]))
    return grid if (room_for > (0.2, 0.11)).all() else floor.grid


def disturb(floor, rng):
    navigator, kind = floor.navigator, rng.integers(10)
    floor.silent = set()
    navigator.set_e_stop(False)
    if navigator.goal_state not in ("driving", "solving") or kind == 0:
        navigator.set_enabled(True)
        navigator.set_goal(*np.clip(floor.evader[:2] + rng.normal(0, 1.2, 2), 0.4, (3.6, 2.6)))
    elif kind <= 5:
        floor.publish(new_map(floor, rng))
    elif kind <= 7:
        floor.silent = {("evader", "pursuer")[rng.integers(2)]}
    elif kind == 8:
        navigator.set_e_stop(True)
    else:
        navigator.cancel_goal() if rng.random() < 0.5 else navigator.set_enabled(False)


@pytest.mark.parametrize("seed", range(6))
def test_no_covered_command_breaks_its_promise(seed):
    rng = np.random.default_rng(seed)
    options = {"solver": SlowSolver(rng), "stop_for_missing_pursuer": seed % 2 == 0}
    grid = painted(room(WIDTH, HEIGHT, (2.0, 0, 2.1, HEIGHT)), FREE, DOORS[0])
    floor = Floor(grid, (0.7, 1.5), (3.5, 2.5), {"pursuer.max_speed": SPEED}, **options)
    floor.move, navigator, since = Hunter(), floor.navigator, math.inf
    for _ in range(20):
        disturb(floor, rng)
        for _ in range(rng.integers(20, 200)):
            clearance, gap, command = floor.wall_clearance, floor.gap, floor.step()
            assert (navigator.goal_state == "driving") == command.moving
            assert all(map(math.isfinite, command.twist)) and command.state is not State.FAULT
            if not (command.moving and command.covered):
                since = math.inf
                continue
            since = min(since, floor.now)
            assert clearance > 0 and gap > 0, command
            assert floor.now - since <= navigator.policy.report["region_arrival_bound"]
        if floor.gap < 0.1:
            break
    assert sum(command.moving and command.covered for command in floor.commands) > 200
