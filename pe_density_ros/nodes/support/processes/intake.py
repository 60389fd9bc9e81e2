"""Takes in policies one at a time, checking each in another process. Needs no ROS."""

from __future__ import annotations

import time
from collections.abc import Sequence

from pe_density_ros.control.motion import start_state
from pe_density_ros.control.pilot import Pilot
from pe_density_ros.nodes.support.processes.jobs import Payload, Worker
from pe_density_ros.policy.file import MAX_POLICY_BYTES, restore_policy
from pe_density_ros.policy.policy import Policy

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
_TRIES = 3  # of one check, if its process dies


def _prepare(text: str) -> Policy:
    """Read the worker's result, and have the policy build now what it would on first use."""
    policy = restore_policy(text)
    policy.steer(*start_state(policy.scenario).tolist())
    _ = policy.keys, Pilot(policy)  # whose imports and cached grids take a second on a map
    return policy


class Intake:
    """While one policy is being checked, only the newest of any others waits."""

    def __init__(self) -> None:
        self.worker = Worker(f"{__package__}.check_worker", _prepare, _ONE_THREAD)
        self._source, self._started = "", 0.0
        self._waiting: tuple[str, Sequence[str], Payload] | None = None
        self._refused: tuple[str, str] | None = None
        self._request: tuple[Sequence[str], Payload] = [], b""
        self._tries = 0

    @property
    def busy(self) -> bool:
        return self.worker.busy or bool(self._waiting)

    def offer_file(self, path: str) -> None:
        """A file is the operator's own choice, so it goes ahead of everything."""
        self.worker.cancel()
        self._waiting = (path, [path], b"")

    def offer_message(self, source: str, serialized: bytes) -> None:
        """A std_msgs/String in CDR: a 4-byte header, a length, the text and a NUL."""
        length = int.from_bytes(serialized[4:8], "little" if serialized[1] & 1 else "big")
        size = max(length - 1, 0)
        if size > MAX_POLICY_BYTES:
            self._refused = (
                source,
                f"too large: {size:,} bytes; the limit is {MAX_POLICY_BYTES:,}",
            )
        else:
            self._waiting = (source, [], memoryview(serialized)[8 : 8 + size])

    def poll(self, timeout: float) -> tuple[str, Policy | str] | None:
        """A source with its checked policy or the reason for refusing it, if there is news."""
        if self._refused:
            refused, self._refused = self._refused, None
            return refused
        if self.worker.busy:
            for event in self.worker.events():
                if not (event.get("died") and self._tries < _TRIES):
                    return self._source, event["result"] if "result" in event else event["error"]
                self._start()
            if time.monotonic() - self._started > timeout:
                self.worker.cancel()
                return self._source, f"its check took more than check_timeout ({timeout:g} s)"
        elif self._waiting:
            (self._source, args, payload), self._waiting = self._waiting, None
            self._request, self._tries = (args, payload), 0
            self._start()
        return None

    def _start(self) -> None:
        self.worker.start(*self._request)
        self._started, self._tries = time.monotonic(), self._tries + 1
