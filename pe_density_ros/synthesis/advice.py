"""What to tell a user whose game was not certified."""

from __future__ import annotations

from pe_density_ros.game.scenario import Scenario

_SLOWER = "lower pursuer.max_speed or capture_radius, or start further from the pursuer"
_EDGES = ("obstacle", "exit", "side", "window")
_CHANGES = {
    "capture": f"the pursuer can reach the evader's route in time: {_SLOWER}",
    "start": f"some starts are too late to get past: shrink the start radii, {_SLOWER}",
    "start clearance": "the start disc, with the robot's margins, touches a wall or an obstacle: "
    "move evader.start or shrink evader.start_radius",
    "flow": f"the evader cannot keep to its schedule: enlarge target.radius, {_SLOWER}",
    "speed": f"the evader is too slow: raise evader.max_speed, {_SLOWER}",
    "wall": "the route is too narrow: enlarge the target, or the gaps by walls and obstacles",
    "turn": "the route bends too sharply for the robot's loop: enlarge the target or the gaps",
    "smooth": "the route turns too sharply for the loop: enlarge the target or the gaps",
    "precision": "the solver's answer was too rough for the exact check: try the default solver",
}


def advice(scenario: Scenario, tightest: str) -> str:
    cause = "wall" if tightest.startswith(_EDGES) else tightest
    name = max((key for key in _CHANGES if cause.startswith(key)), key=len, default="flow")
    text = f"The tightest condition is '{tightest}': {_CHANGES[name]}."
    if scenario.evader.robot and name not in ("start clearance", "precision"):
        text += " A smaller loop.delay or loop.pose_noise also helps, if your setup achieves it."
    return text
