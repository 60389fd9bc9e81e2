"""A fixed-rate loop that follows simulated time, and goes on being checked when that stops."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from pe_density_ros.nodes.support.shell import Shell

OVERDUE = 0.1  # s of real time


class Pacer:
    """Calls `step` at a rate. In real time it uses the steady clock, which no jump can stall."""

    def __init__(self, node: Shell, step: Callable[[], None]) -> None:
        self.rate = 0.0
        self._node, self._step = node, step
        self._sim_time = False
        self._timer: Any = None
        self._last = 0.0

    def tend(self, rate: float) -> None:
        """Set the rate in Hz, and step if simulated time has left the loop idle.

        Call it from a steady timer. The extra steps notice a paused clock, and repeat a command
        that a waiting simulator may have missed.
        """
        node = self._node
        if (rate, node.sim_time) == (self.rate, self._sim_time):
            if self._sim_time and time.monotonic() - self._last > OVERDUE:
                self._tick()
            return
        self.rate, self._sim_time = rate, node.sim_time
        if self._timer:
            node.destroy_timer(self._timer)
        clock = node.get_clock() if self._sim_time else node.steady_clock
        self._timer = node.create_timer(1 / rate, self._tick, clock=clock)
        self._tick()  # the old timer may have been due

    def _tick(self) -> None:
        self._last = time.monotonic()
        self._step()
