"""The synthesis node's solver: one game at a time, in another process. Needs no ROS."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator, Mapping
from typing import Any

from pe_density_ros.nodes.support.processes.jobs import Event, Worker
from pe_density_ros.policy.file import restore_policy


class Solving:
    def __init__(self) -> None:
        self.worker = Worker(f"{__package__}.synthesis_worker", _with_policy)
        self._waiting: tuple[float, bytes] | None = None

    @property
    def busy(self) -> bool:
        return self.worker.busy or bool(self._waiting)

    def start(
        self, keys: Mapping[str, Any], options: Mapping[str, Any], after: float = 0.0
    ) -> None:
        """In place of any other solve. `options` are keywords of `synthesize`."""
        self.cancel()
        request = json.dumps({"scenario": keys, "settings": options}).encode()
        self._waiting = time.monotonic() + after, request

    def events(self) -> Iterator[Event]:
        """A result has the policy as "json" and as "policy", with its "verdict" and "summary"."""
        if self._waiting and time.monotonic() >= self._waiting[0]:
            (_, request), self._waiting = self._waiting, None
            self.worker.start([], request)
            yield {"fraction": 0.0, "text": "starting"}
        yield from self.worker.events()

    def cancel(self) -> None:
        self.worker.cancel()
        self._waiting = None


def _with_policy(result: dict[str, Any]) -> dict[str, Any]:
    """The worker has just checked it."""
    return result | {"policy": restore_policy(result["json"]).without_proof()}
