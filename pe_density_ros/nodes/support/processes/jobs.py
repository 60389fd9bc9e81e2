"""Slow work in a child process, which the node polls without ever waiting. Needs no ROS."""

from __future__ import annotations

import contextlib
import importlib
import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from pe_density_ros.errors import PeDensityError
from pe_density_ros.nodes.support.processes import children

Event = dict[str, Any]
"""A job's last event holds "result" or "error". Any before it tell of progress.

An error also has "died" if the process ended with no answer.
"""

Payload = bytes | memoryview

_JOBS = 10  # for a process that stands by; then a new one takes over, so that no cache grows large
_LATE_IMPORTS = ("scipy.ndimage", "scipy.sparse.csgraph")  # by a check among walls, and by `finish`


class Worker:
    """Runs `module.work(args, payload, emit)` in another process, one job at a time.

    `finish` converts each result, on a thread. A process serves one job, unless it stands by.
    """

    def __init__(
        self,
        module: str,
        finish: Callable[[Any], Any],
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.busy = False
        self._recipe = module, finish, environment or {}
        self._process: _Process | None = None
        self._standing_by = False

    def stand_by(self) -> None:
        """From now on keep a process ready, which spares each job a second of imports."""
        self._standing_by = True
        self._process = self._process or _Process(*self._recipe, _JOBS)

    def start(self, args: Sequence[str], payload: Payload) -> None:
        """In place of any other job."""
        self.cancel()
        self._process = self._process or _Process(*self._recipe, 1)
        self._process.requests.put((args, payload))
        self.busy = True

    def events(self) -> Iterator[Event]:
        """What has happened since the last call."""
        while self._process and not self._process.events.empty():
            event, spent = self._process.events.get()
            self.busy = not ("result" in event or "error" in event)
            if spent:
                self._replace()
            yield event

    def cancel(self) -> None:
        """Kill the job under way, if there is one."""
        if self.busy:
            self._replace()

    def close(self, wait: float) -> None:
        """Kill the process, and wait up to that many seconds for it to be gone."""
        self._standing_by = False
        self._replace(wait)

    def _replace(self, wait: float = 0.0) -> None:
        if self._process:
            self._process.kill(wait)
        self._process, self.busy = None, False
        if self._standing_by:
            self.stand_by()


class _Process:
    """A child, and the thread that starts it and talks to it.

    With each event comes whether the child is spent: it has done its `jobs`, or one has failed.
    """

    def __init__(
        self, module: str, finish: Callable[[Any], Any], environment: Mapping[str, str], jobs: int
    ) -> None:
        self.requests: queue.SimpleQueue[tuple[Sequence[str], Payload] | None] = queue.SimpleQueue()
        self.events: queue.SimpleQueue[tuple[Event, bool]] = queue.SimpleQueue()
        self._module, self._finish, self._environment = module, finish, environment
        self._killed = False
        self._child: subprocess.Popen[bytes] | None = None
        self._thread = threading.Thread(target=self._run, args=(jobs,), daemon=True)
        self._thread.start()

    def kill(self, wait: float) -> None:
        self._killed = True
        self.requests.put(None)
        if self._child:
            children.send_signal(self._child, signal.SIGKILL)
        self._thread.join(wait)

    def _run(self, jobs: int) -> None:
        try:
            last = self._serve(jobs)
        except Exception as error:
            last = {"error": str(error) or type(error).__name__, "died": isinstance(error, OSError)}
        self._end_child()
        self.events.put((last, True))

    def _serve(self, jobs: int) -> Event:
        """Returns the last event of the last job."""
        if jobs > 1:
            with contextlib.suppress(OSError):  # the first job tries again, and tells of it
                self._live_child(*_LATE_IMPORTS)
            for name in _LATE_IMPORTS:
                importlib.import_module(name)
        while (request := self.requests.get()) and not self._killed:
            child, (args, payload) = self._live_child(), request
            children.feed(child, json.dumps(list(args)).encode())
            children.feed(child, payload)
            last, jobs = self._listen(child), jobs - 1
            if not jobs or "error" in last:
                return last
            self.events.put((last, False))
        return {"error": "cancelled"}

    def _live_child(self, *imports: str) -> subprocess.Popen[bytes]:
        """One that has died while it stood by is replaced."""
        if self._child is None or self._child.poll() is not None:
            self._end_child()
            self._child = children.spawn(__name__, [self._module, *imports], self._environment)
            if self._killed:
                children.send_signal(self._child, signal.SIGKILL)
        return self._child

    def _end_child(self) -> None:
        if child := self._child:
            children.send_signal(child, signal.SIGKILL)
            children.end([child])
            assert child.stdout is not None
            child.stdout.close()

    def _listen(self, child: subprocess.Popen[bytes]) -> Event:
        assert child.stdout is not None
        while not self._killed and (line := child.stdout.readline()).endswith(b"\n"):
            event: Event = json.loads(line)
            if "result" in event:
                return {"result": self._finish(event["result"])}
            if "error" in event:
                return event
            self.events.put((event, False))
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(0.1)  # for its own exit status
        self._end_child()
        return {"error": f"the worker died (status {child.returncode})", "died": True}


def main(args: list[str]) -> int:
    """The child's side: import the modules in `args`, and do the jobs of the first."""
    os.nice(5)  # below the control loop
    channel = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a solver prints is not an event
    module, *_ = map(importlib.import_module, args)

    def emit(event: Event) -> None:
        print(json.dumps(event), file=channel, flush=True)

    while True:
        request = json.loads(children.receive()), children.receive()
        try:
            emit({"result": module.work(*request, emit)})
        except PeDensityError as error:
            emit({"error": str(error)})
        except Exception as error:
            emit({"error": f"{type(error).__name__}: {error}"})
