"""The synthesis node's solver: one game at a time, in another process. Needs no ROS."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator, Mapping
from typing import Any

from pe_density_ros.nodes.support.processes.jobs import Event, Job
from pe_density_ros.policy.file import restore_policy


class Solving:
    def __init__(self) -> None:
        self._job: Job | None = None
        self._waiting: tuple[float, bytes] | None = None

    @property
    def busy(self) -> bool:
        return bool(self._job or self._waiting)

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
            self._job = Job(f"{__package__}.synthesis_worker", [], request, finish=_with_policy)
            yield {"fraction": 0.0, "text": "starting"}
        for event in self._job.events() if self._job else ():
            if "fraction" not in event:
                self._job = None
            yield event

    def cancel(self, wait: float = 0.0) -> None:
        if self._job:
            self._job.cancel(wait)
        self._job = self._waiting = None


def _with_policy(result: dict[str, Any]) -> dict[str, Any]:
    """The worker has just checked it."""
    return result | {"policy": restore_policy(result["json"]).without_proof()}
