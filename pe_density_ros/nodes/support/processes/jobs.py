"""Slow work in a child process, which the node polls without ever waiting. Needs no ROS."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from pe_density_ros.errors import PeDensityError
from pe_density_ros.nodes.support.processes import children

Event = dict[str, Any]
"""A worker's last event holds "result" or "error". Any before it tell of progress."""


class Job:
    """One run of a worker module. Starting it and talking to it happen on a thread."""

    def __init__(
        self,
        module: str,
        args: Sequence[str],
        payload: bytes | memoryview = b"",
        *,
        environment: Mapping[str, str] | None = None,
        finish: Callable[[Any], Any] = lambda result: result,
    ) -> None:
        """`finish` converts the result, also on the thread."""
        self.started = time.monotonic()
        self._events: queue.SimpleQueue[Event] = queue.SimpleQueue()
        self._cancelled = False
        self._child: subprocess.Popen[bytes] | None = None
        self._finish = finish
        self._thread = threading.Thread(
            target=self._run, args=(module, args, payload, environment or {}), daemon=True
        )
        self._thread.start()

    def events(self) -> Iterator[Event]:
        """What has happened since the last call."""
        while not self._events.empty():
            yield self._events.get()

    def cancel(self, wait: float = 0.0) -> None:
        """Kill the worker, and wait up to `wait` seconds for it to be gone."""
        self._cancelled = True
        if self._child:
            children.send_signal(self._child, signal.SIGKILL)
        self._thread.join(wait)

    def _run(
        self,
        module: str,
        args: Sequence[str],
        payload: bytes | memoryview,
        environment: Mapping[str, str],
    ) -> None:
        try:
            child = children.spawn(module, args, environment, payload_size=len(payload))
            self._child = child
            try:
                if not self._cancelled:
                    children.feed(child, payload)
                last = self._listen(child)
            finally:
                children.send_signal(child, signal.SIGKILL)
                children.end([child])
            self._events.put(last or {"error": f"the worker died (status {child.returncode})"})
        except Exception as error:
            self._events.put({"error": str(error) or type(error).__name__})

    def _listen(self, child: subprocess.Popen[bytes]) -> Event | None:
        assert child.stdout is not None
        with child.stdout:
            while not self._cancelled and (line := child.stdout.readline()).endswith(b"\n"):
                event: Event = json.loads(line)
                if "result" in event:
                    return {"result": self._finish(event["result"])}
                if "error" in event:
                    return event
                self._events.put(event)
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(0.1)  # for its own exit status
        return None


def serve(work: Callable[[Callable[[Event], None]], Any]) -> int:
    """The worker's side: run `work(emit)` below the control loop's priority and send its result."""
    os.nice(5)
    channel = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a solver prints is not an event

    def emit(event: Event) -> None:
        print(json.dumps(event), file=channel, flush=True)

    try:
        emit({"result": work(emit)})
    except PeDensityError as error:
        emit({"error": str(error)})
    except Exception as error:
        emit({"error": f"{type(error).__name__}: {error}"})
    return 0
