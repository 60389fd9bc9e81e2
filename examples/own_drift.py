"""From a game to the paper's ρ̄ and ψ̄ and a picture of them, and then to a drift of your own.

python examples/own_drift.py
python examples/own_drift.py --drift "0.1*y, 0.05*(1 - x^2)" --degree 6
"""

from __future__ import annotations

import argparse
from pathlib import Path

import sympy

import pe_density_ros as pe
from pe_density_ros.plots import drawing, overview
from pe_density_ros.sim.batch import simulate

# The keys are those of a scenario file, in metres and m/s. Only a point evader can have a drift.
GAME = {
    "arena.radius": 2.0,
    "target.center": [1.3, 0.0],
    "target.radius": 0.4,
    "capture_radius": 0.3,
    "evader.model": "point",
    "evader.start": [-1.3, 0.0],
    "evader.start_radius": 0.05,
    "evader.max_speed": 0.5,
    "pursuer.start": [-0.4, 0.4],
    "pursuer.start_radius": 0.05,
    "pursuer.max_speed": 0.1,
}
SWIRL = "0.05*y, -0.05*x"


def study(game: pe.Scenario, degree: int, picture: Path) -> None:
    """Solve the paper's program for a game, and show what it found."""
    policy = pe.synthesize(game, method="paper", rho_degree=degree, psi_degree=degree)
    print(policy.report["summary"])

    # ρ̄ and ψ̄ are polynomials in the places of both players. The control is ψ̄/ρ̄.
    rho, psi = policy.to_sympy()
    ex, ey, px, py = symbols = sympy.symbols("ex ey px py")
    start = dict(zip(symbols, (*game.evader.start, *game.pursuer.start)))
    ux, uy = (part.subs(start) / rho.subs(start) for part in psi)
    print(f"At the start, rho = {rho.subs(start):.4f} and psi/rho = ({ux:.4f}, {uy:.4f}) m/s.")
    along = rho.subs({ey: 0, px: start[px], py: start[py]})
    print(f"Along the x axis, rho = {sympy.Poly(along, ex).as_expr().evalf(3)}")

    drawing.save(overview.of_policy(policy, picture.stem, [game.pursuer.start]), picture)
    print(f"Wrote {picture}.")
    print(simulate(policy, "intercept", runs=10).summary())


def main() -> None:
    parser = argparse.ArgumentParser(description="Solve the paper's program with a drift.")
    parser.add_argument("--drift", default=SWIRL, help=f"polynomials of x, y (default {SWIRL})")
    parser.add_argument("--degree", type=int, default=8, help="of rho and psi (default 8)")
    parser.add_argument("-o", "--output", type=Path, default=Path("out"), help="default: out")
    args = parser.parse_args()
    try:
        args.output.mkdir(parents=True, exist_ok=True)
        still = pe.scenario_from_parameters(GAME)
        drifting = pe.scenario_from_parameters(GAME | {"evader.drift": args.drift.split(",")})
        for name, game in (("still", still), ("drifting", drifting)):
            print(f"\n== The paper's program, for the {name} evader")
            study(game, args.degree, args.output / f"{name}.png")

        print("\n== The default method, which seeks a proof, for the drifting evader")
        proved = pe.synthesize(drifting, best_effort=False)
        print(f"Verdict: {proved.verdict}. {proved.report['summary']}")
    except (pe.InputError, OSError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
