"""The games and the degrees that the paper's program takes."""

from __future__ import annotations

from collections.abc import Iterable

from pe_density_ros.errors import InputError
from pe_density_ros.game.dynamics import Terms
from pe_density_ros.game.scenario import Scenario

MAX_WALLS, MAX_OBSTACLES = 8, 4
"""Each adds conditions, and a multiplier to most others. More could overfill a policy file."""

MAX_FLUX_DEGREE = 11
"""Of ρ̄ or ψ̄ times the dynamics. The next step in degree would need several gigabytes."""


def degree(polynomials: Iterable[Terms]) -> int:
    """The greatest total degree among them."""
    return max((i + j for terms in polynomials for i, j, _ in terms), default=0)


def check_game(scenario: Scenario) -> None:
    """Raise InputError, naming the keys, for a game that the program cannot state."""
    arena = scenario.arena
    beyond = {
        "arena.map": arena.map is not None,
        "arena.vertices that are not convex": not arena.convex,
        f"arena.vertices with more than {MAX_WALLS} corners": len(arena.vertices) > MAX_WALLS,
        "arena.polygons or arena.rectangles": bool(arena.polygons),
        f"more than {MAX_OBSTACLES} arena.obstacles": len(arena.obstacles) > MAX_OBSTACLES,
        "several pursuers": bool(scenario.other_pursuers),
    }
    if keys := [key for key, used in beyond.items() if used]:
        raise InputError(
            f"the paper's method cannot state {' or '.join(keys)}: it is for one pursuer in a "
            "disc or a convex room. Use the default method for this game."
        )


def check_degrees(scenario: Scenario, rho_degree: int, psi_degree: int) -> None:
    """Raise InputError, naming the key and the setting, if the program would be too large."""
    evader, pursuer = scenario.evader.dynamics, scenario.pursuer.dynamics
    products = (
        ("rho_degree", rho_degree, "evader.drift", evader.drift),
        ("rho_degree", rho_degree, "pursuer.drift", pursuer.drift),
        ("rho_degree", rho_degree, "pursuer.input_matrix", sum(pursuer.input_matrix, ())),
        ("psi_degree", psi_degree, "evader.input_matrix", sum(evader.input_matrix, ())),
    )
    faults = [
        f"{key} has degree {own}, so {setting} can be at most {MAX_FLUX_DEGREE - own}, not {asked}"
        for setting, asked, key, polynomials in products
        if asked + (own := degree(polynomials)) > MAX_FLUX_DEGREE
    ]
    if faults:
        raise InputError(f"the paper's program would be too large: {'; '.join(faults)}")
