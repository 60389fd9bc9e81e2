"""What a policy tells people. Every figure here is derived from claims that the check confirms."""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from pe_density_ros.game.scenario import Scenario
from pe_density_ros.policy.claims import Claims
from pe_density_ros.policy.law import Law
from pe_density_ros.proof.certificate import Certificate
from pe_density_ros.proof.frame import Frame
from pe_density_ros.proof.margins import input_gain
from pe_density_ros.sos.polynomial import Polynomial


def describe(policy: Claims) -> dict[str, Any]:
    report = dict(policy.notes)
    speed, wanted = policy.certified_pursuer_speed, policy.scenario.fastest_pursuer
    sentences = []
    if policy.paper:
        report["conditions"] = policy.paper.bounds
    if speed is not None and (allowed := policy.margins):
        first, every = policy.certificates[0], policy.all_margins
        ways = [[policy.certificates[number] for number in way] for way in policy.routes()]
        delays = [_longest_start(law) for law in policy.laws]
        report |= {
            "certificates": len(policy.certificates),
            "legs": max(map(len, ways)),
            "looks": max(sum(bool(c.branches) for c in way) for way in ways),
            "routes": len(ways),
            "arrival_bound": policy.longest_run[0] - (first.opening or 0.0) + delays[0],
            "region_arrival_bound": sum(policy.longest_run) + max(delays),
            "alpha": max(alpha(policy.scenario, speed, c) for c in policy.certificates),
            "slip": float(max(m.slip for m in every)),
            "position_margin": float(allowed.position),
            "start_margin": float(allowed.start),
            "head_start": float(allowed.head_start),
        }
    proved = f"{_rounded(speed or 0.0, math.floor):g} m/s"
    several = len(policy.scenario.pursuers) if policy.scenario.other_pursuers else 0
    if policy.verdict == "certified":
        seconds = _rounded(report["arrival_bound"], math.ceil)
        against = f"every pursuer of up to {proved}"
        if several:
            against = f"all that the {several} pursuers can do together at their speeds"
        sentences.append(
            f"From every start, against {against}, the evader reaches the target uncaught within "
            f"{seconds:g} s."
        )
        if looks := report["looks"]:
            times = {1: "once", 2: "twice"}.get(looks, f"{looks} times")
            sentences.append(
                f"It looks at {'a' if several else 'the'} pursuer {'up to ' * (looks > 1)}{times}, "
                f"and takes one of {report['routes']} ways."
            )
    else:
        if policy.loss:
            report["loss"] = policy.loss.to_json()
            sentences.append(policy.loss.sentence)
        if speed is None:
            explained = report.get("best_effort") is False and (policy.loss or "advice" in report)
            sentences += ["This policy is a best effort, proved for no pursuer."] * (not explained)
        else:
            slower = "pursuers slowed in proportion, the fastest" if several else "a pursuer of up"
            sentences.append(
                f"This policy is proved only for {slower} to {proved}, "
                f"against the {wanted:.4g} m/s asked for."
            )
    report["summary"] = " ".join(filter(None, (*sentences, str(report.pop("advice", "")))))
    return report


def _longest_start(law: Law) -> float:
    """With time to spare, a robot that may reverse turns to drive forwards all the same."""
    if law.tracking:
        return float(law.tracking.head_start(law.tracking.half_turn))
    return float(law.margins.head_start) if law.margins else 0.0


def alpha(scenario: Scenario, pursuer_speed: float, c: Certificate) -> int:
    """An α for the paper's divergence inequality on the region, with V = horizon − deadline.

    V is at most `horizon` and falls at a rate above 1, so horizon times a bound on the closed
    loop's divergence is enough.
    """
    frame = Frame.around(scenario.arena)
    divergence = 2 * input_gain(scenario, scenario.evader) * _lipschitz(c)
    pursuers = zip(scenario.pursuers, scenario.pursuer_speeds(pursuer_speed))
    for player, bound in ((scenario.evader, c.speed), *pursuers):
        if player.dynamics.is_integrator:
            continue
        drift, (upper, lower) = frame.dynamics(player.dynamics)
        fields = (drift, *((upper[k] * bound, lower[k] * bound) for k in (0, 1)))
        for x, y in fields:
            divergence += (frame.gradient(x)[0] + frame.gradient(y)[1]).magnitude() / frame.size
    return max(1, math.ceil(divergence * Fraction(c.horizon)))


def _lipschitz(c: Certificate) -> Fraction:
    """Saturation does not make a leg's control any steeper than its polynomials are."""
    if not c.saturated:
        return Fraction(c.lipschitz)
    slopes = (c.frame.gradient(Polynomial.from_chebyshev(2, part)) for part in c.control.T)
    total = sum((slope.magnitude() for pair in slopes for slope in pair), Fraction(0))
    return total * Fraction(c.speed) / c.frame.size


def _rounded(value: float, direction: Callable[[Decimal], int]) -> float:
    """To four significant figures, in the direction that keeps a claim true."""
    typed = Decimal(repr(value))
    step = Decimal(10) ** (typed.adjusted() - 3)
    return float(direction(typed / step) * step)
