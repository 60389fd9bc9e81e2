"""A solver that works in another process, so that its caller never waits. Needs no ROS."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pe_density_ros.navigation.solver import Solution
from pe_density_ros.nodes.support.processes.jobs import Event, Worker
from pe_density_ros.policy.file import restore_policy


class Solving:
    """`progress` is given a fraction and a few words, during `poll`. Call `close` at the end."""

    def __init__(self, progress: Callable[[float, str], None] = lambda *_: None) -> None:
        self._progress = progress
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

    def poll(self) -> Solution | None:
        for event in self.events():
            if result := event.get("result"):
                return Solution(result["summary"], result["policy"], result["json"])
            if "error" in event:
                return Solution(
                    f"synthesis failed: {event['error']}.", died=event.get("died", False)
                )
            self._progress(event["fraction"], event["text"])
        return None

    def close(self) -> None:
        self.worker.close(wait=5.0)

    def cancel(self) -> None:
        self.worker.cancel()
        self._waiting = None


def _with_policy(result: dict[str, Any]) -> dict[str, Any]:
    """The worker has just checked it."""
    return result | {"policy": restore_policy(result["json"]).without_proof()}
