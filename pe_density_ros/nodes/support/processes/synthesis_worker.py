"""The process in which the synthesis node solves, so that a solver's crash ends only this."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from pe_density_ros.nodes.support.processes.jobs import Event
from pe_density_ros.scenarios.parameters import scenario_from_parameters
from pe_density_ros.synthesis.synthesize import synthesize


def work(_: list[str], payload: bytes, emit: Callable[[Event], None]) -> dict[str, Any]:
    """The payload is JSON: flat "scenario" keys, and the "settings" to solve them with."""
    request = json.loads(payload)
    policy = synthesize(
        scenario_from_parameters(request["scenario"]),
        progress=lambda fraction, text: emit({"fraction": float(fraction), "text": text}),
        **request["settings"],
    )
    summary = policy.report["summary"]
    return {"json": policy.to_json(), "verdict": policy.verdict, "summary": summary}
