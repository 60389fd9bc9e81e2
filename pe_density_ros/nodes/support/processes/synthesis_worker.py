"""The process in which the synthesis node solves, so that a solver's crash ends only this."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from pe_density_ros.nodes.support.processes.jobs import Event, serve
from pe_density_ros.scenarios.parameters import scenario_from_parameters
from pe_density_ros.synthesis.synthesize import synthesize


def main(args: list[str], payload: bytes) -> int:
    """The payload is JSON: flat "scenario" keys, and the "settings" to solve them with."""
    request = json.loads(payload)

    def solve(emit: Callable[[Event], None]) -> dict[str, Any]:
        policy = synthesize(
            scenario_from_parameters(request["scenario"]),
            progress=lambda fraction, text: emit({"fraction": float(fraction), "text": text}),
            **request["settings"],
        )
        return {
            "json": policy.to_json(),
            "verdict": policy.verdict,
            "summary": policy.report["summary"],
        }

    return serve(solve)
