"""The game loop: one game through the real controller, with delay and noise at their bounds."""

from __future__ import annotations

import heapq
import itertools
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pe_density_ros.control.command import Command
from pe_density_ros.control.controller import Controller
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.sim.pursuers import PursuerDriver
from pe_density_ros.sim.referee import Referee
from pe_density_ros.sim.run import Run
from pe_density_ros.sim.sensing import POSE_ERRORS, Sensor
from pe_density_ros.sim.world import Pose, World

_SWITCH = 0.3  # the chance at each tick that a varying delay goes to its other extreme


def play_loop(
    scenario: Scenario,
    world: World,
    controller: Controller,
    pursuer: PursuerDriver | Sequence[PursuerDriver],
    rng: np.random.Generator,
    limit: float,
    watch: Callable[[World, Command], None] | None = None,
    errors: str | None = None,
    steps: Callable[[Pose], float] | None = None,
) -> Run:
    """Play until the referee decides, or for `limit` seconds. `watch` sees each command go out.

    `errors` is one of POSE_ERRORS, by default drawn from all but none. Each pose is `loop.delay`
    old when it is used. With jumps, that time is instead shared between poses and commands, and
    each delay switches between nothing and its share. `pursuer` has a driver for each one.
    They suffer neither delay nor noise, and set off with the evader's first command. `steps` gives
    the time until the next tick from the evader's pose, in place of the control period.
    """
    loop, referee = scenario.loop, Referee(scenario, limit)
    errors = errors or POSE_ERRORS[rng.integers(1, len(POSE_ERRORS))]
    varying, period = errors == "jumps", 1 / loop.control_rate
    sensing = loop.delay * (rng.random() if varying else 1.0)
    drivers = [pursuer] if isinstance(pursuer, PursuerDriver) else pursuer
    sensors = [Sensor(loop, rng, errors) for _ in world.poses]
    old: deque[tuple[float, list[Pose]]] = deque()
    events: list[tuple[float, int, Callable[[], None]]] = []
    order, began = itertools.count(), world.time
    late, seen_at, acts_at, covered = [True, varying], -np.inf, began, True

    def at(time: float, event: Callable[[], None]) -> None:
        heapq.heappush(events, (float(time), next(order), event))

    def look() -> tuple[float, list[Pose]]:
        time = world.time
        if errors == "none":
            return time, world.poses
        return time, [sensor.measure(time, pose) for sensor, pose in zip(sensors, world.poses)]

    def sample(count: int) -> None:
        old.append(look())
        at(world.time + sensing, tick)
        later = world.time + steps(world.evader) if steps else began + (count + 1) * period
        at(later, partial(sample, count + 1))
        referee.observe(world.time, *world.poses)

    def tick() -> None:
        nonlocal late, seen_at, acts_at, covered
        if varying:
            late = [was != (chance < _SWITCH) for was, chance in zip(late, rng.random(2).tolist())]
        stale = old.popleft()
        stamp, (evader, *others) = stale if late[0] else look()
        if stamp > seen_at:
            seen_at = stamp
            controller.observe_evader(stamp, *evader)
            for player, other in zip(scenario.pursuers, others):
                controller.observe_pursuer(stamp, other.x, other.y, name=player.name)
        command = controller.step(world.time)
        covered &= command.covered
        acts_at = max(acts_at, world.time + late[1] * (loop.delay - sensing))
        at(acts_at, partial(world.command_evader, *command.twist))
        prey, *chasers = world.poses
        for number, (driver, pose) in enumerate(zip(drivers, chasers, strict=True), 1):
            world.command(number, *driver.command(world.time, prey, pose))
        if watch:
            watch(world, command)

    controller.set_enabled(True)
    sample(0)
    while not referee.outcome:
        time, _, event = heapq.heappop(events)
        if time > world.time:
            world.advance(time - world.time)
        event()
    return replace(referee.run(drivers[0].name), covered=covered)
