"""The wheels' budget against a search for the worst delay, noise and rim lag."""

import cmath
import math
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
from adversary import GENES, drive, worst
from budget_from_docs import budget
from open_game import GAME

from pe_density_ros import ProofError, scenario_from_parameters
from pe_density_ros.control.follower import Follower
from pe_density_ros.control.path import Path
from pe_density_ros.proof.margins import exact_tracking, leg_margins
from pe_density_ros.proof.tracking import Tracking
from pe_density_ros.synthesis.gears import _closed, best_gears, curved_gears

CUSTOM = {"top_speed": 0.35, "track": 0.2, "acceleration": 2.0, "angular_step": 0.02}
CASES = {
    "burger straight": ("turtlebot3_burger", "mocap", 0),
    "burger bend": ("turtlebot3_burger", "mocap", 4),
    "burger amcl": ("turtlebot3_burger", "amcl", 1),
    "waffle odometry": ("turtlebot3_waffle_pi", "odometry", 2),
    "turtlebot4": ("turtlebot4", "mocap", 3),
    "turtlebot4 amcl": ("turtlebot4", "amcl", 0),
    "custom kinks": ("custom", "mocap", 0),
}
LENGTH, FINE = 0.8, 0.001  # m: of a path, and between its points


def case(name):
    model, poses, rung = CASES[name]
    robot = {"model": model, **(CUSTOM if model == "custom" else {})}
    scenario = scenario_from_parameters(GAME | {"evader": robot, "loop.poses": poses})
    tracking = list(islice(curved_gears(scenario), rung))[-1] if rung else best_gears(scenario)[0]
    if "kinks" in name:
        gear = replace(tracking.gear, speed=0.3, kink=0.04, window=0.3, authority=0.25)
        tracking = _closed(scenario.evader.robot, scenario.loop, gear)
    return scenario, tracking


def course(gear, wavelength):
    """A direction for each x: as curved and kinked as the gear allows, this way and then that."""
    period = 2 * gear.window * 10**wavelength

    def direction(x):
        phase = max(x, 0.0) / period % 1
        smooth = gear.curvature * period * min(phase, 1 - phase)
        return smooth + gear.kink * (max(x, 0.0) / gear.window // 1.05 % 2)

    return direction


def shares(scenario, tracking, genes, loop=None):
    """How much of each budget one run along a path to a gate uses up, with `loop` the real one."""
    robot, gear, loop = scenario.evader.robot, tracking.gear, loop or scenario.loop
    direction = course(gear, genes[GENES])
    points = [0j]
    while len(points) < (LENGTH + 0.5) / FINE:
        points.append(points[-1] + FINE * cmath.exp(1j * direction(points[-1].real + FINE / 2)))
    points, end = np.array(points), points[round(LENGTH / FINE)]
    state = {"follower": None, "stop": None, "strayed": 0.0, "finish": 0.0}
    error = (2 * genes[GENES + 1] - 1) * float(tracking.longest_turn - loop.heading_noise)

    def step(now, stamp, place, heading):
        if state["follower"] is None:
            anchor = state["anchor"] = place

            def field(x, y):
                return (
                    0.0,
                    math.cos(direction(x - anchor.real)),
                    math.sin(direction(x - anchor.real)),
                )

            path = Path(
                field, lambda x, y: (anchor + end).real - x, (place.real, place.imag), tracking
            )
            state["follower"] = Follower(robot, scenario.loop, tracking, path)
        follower = state["follower"]
        if state["stop"] is not None:
            return None if now > state["stop"] + tracking.stop_time - loop.delay else (0.0, 0.0)
        command = follower.step(now, place.real, place.imag, heading)
        state["strayed"] = max(state["strayed"], follower.strayed, follower.overdue)
        if genes[GENES + 2] > 0.7 and follower.along >= follower.path.end:
            state["finish"] = stamp
            return None
        if genes[GENES + 2] <= 0.7 and follower.along >= follower.path.end - tracking.early:
            state["stop"] = now
            return 0.0, 0.0
        return command

    run = list(drive(robot, loop, genes, 0j, error, step, 3 * LENGTH / gear.speed + 10))
    times, centres = np.array([r[0] for r in run]), np.array([r[1] for r in run]) - state["anchor"]
    late = tracking.head_start(tracking.longest_turn)
    found = {"strayed": float(state["strayed"])}
    if state["finish"]:
        found["finish"] = (
            abs(centres[times.searchsorted(state["finish"] - 1e-9)] - end) / tracking.finish
        )
    elif state["stop"]:
        found["stop radius"] = abs(centres[-1] - end) / tracking.stop_radius
        found["stop angle"] = abs(run[-1][2] - direction(end.real)) / tracking.stop_angle
        found["stop time"] = (state["stop"] + tracking.stop_time) / (
            late + LENGTH / tracking.progress + tracking.gate_time
        )
        found["still rolling"] = float(any(abs(rim) > 1e-9 for rim in run[-1][3]))
    playing = times < (state["stop"] or math.inf)
    times, centres = times[playing][::4], centres[playing][::4]
    # As the proof uses it: near a point of the path that is at least as far on as the schedule.
    away = abs(centres[:, None] - points[::2])
    due = 2 * FINE * np.arange(away.shape[1]) >= (tracking.progress * (times - late))[:, None]
    allowed = tracking.position + tracking.start * (times <= late)
    found["position"] = (np.where(due, away, np.inf).min(1) / allowed).max()
    reached = 2 * FINE * away.argmin(1)
    found["head start"] = (times - reached / tracking.progress)[reached < LENGTH].max() / late
    return found


@pytest.mark.parametrize("name", CASES)
def test_no_delay_noise_or_rim_lag_exceeds_the_budget(name):
    scenario, tracking = case(name)
    used = worst(lambda genes: shares(scenario, tracking, genes), extra=3, trials=60)
    assert not used.pop("strayed") and not used.pop("still rolling")
    assert len(used) == 6 and max(used.values()) <= 1, used
    assert used["position"] > 0.1 and used["head start"] > 0.6 and used["stop radius"] > 0.15


@pytest.mark.parametrize(
    "breach", [{"delay": 0.3}, {"pose_noise": 0.06}, {"heading_noise": 0.15}], ids=str
)
def test_the_search_finds_a_loop_that_is_worse_than_stated(breach):
    scenario, tracking = case("burger straight")
    real = replace(scenario.loop, **breach)
    used = worst(lambda genes: shares(scenario, tracking, genes, real), extra=3, trials=12)
    assert used["strayed"] and max(used.values()) > 1


@pytest.mark.parametrize("name", CASES)
def test_the_checker_computes_what_the_manual_derives(name):
    scenario, tracking = case(name)
    manual = budget(scenario.evader.robot, scenario.loop, tracking.gear)
    exact = exact_tracking(scenario, tracking.gear)
    symbols = {
        "U": "progress", "S": "pace", "H": "memory", "A": "approach", "nu": "heading_noise",
        "n": "noise", "b": "shortcut", "g": "turn_gain", "t_pause": "pause", "t_dwell": "dwell",
        "t_stop": "stop_time", "e": "early", "Psi1": "stop_angle", "rho": "stop_radius",
        "t_gate": "gate_time",
    }  # fmt: skip
    symbols |= {name: name for name in ("least_cone", "least_tube", "position", "finish", "start")}
    for symbol, attribute in symbols.items():
        assert type(getattr(exact, attribute)) is Fraction, attribute
        for ours in (exact, tracking):
            assert float(getattr(ours, attribute)) == pytest.approx(getattr(manual, symbol)), symbol
    for angle in (0.0, 0.05, 1.0, 3.14):
        assert type(exact.head_start(Fraction(angle))) is Fraction
        assert float(exact.head_start(Fraction(angle))) == pytest.approx(manual.t0(angle))


@pytest.mark.parametrize(
    "change",
    [{"delay": 0.07}, {"control_rate": 40.0}, {"pose_noise": 0.004}, {"heading_noise": 0.01}],
    ids=str,
)
def test_a_worse_loop_needs_another_gear(change):
    scenario, tracking = case("burger bend")
    with pytest.raises(ProofError, match="too slow or too noisy"):
        exact_tracking(replace(scenario, loop=replace(scenario.loop, **change)), tracking.gear)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"speed": 0.19}, "wheel speed"),
        ({"speed": 0.175}, "linear_step"),
        ({"speed": 0.21}, "evader.max_speed"),
        ({"spin": 2.6}, "wheel speed"),
        ({"spin": 0.005}, "angular_step"),
        ({"authority": 0.01}, "authority"),
        ({"curvature": 20.0}, "radian"),
        ({"tube": 2.0}, "too wide"),
        ({"tube": 0.01}, "tube and cone"),
        ({"cone": 0.05}, "tube and cone"),
        ({"kink": -0.1}, "positive"),
        ({"heading_gain": 0.0}, "positive"),
        ({"steps": 17}, "at most 16"),
    ],
    ids=str,
)
def test_a_gear_that_the_robot_cannot_keep_to(change, cause):
    scenario, tracking = case("burger bend")
    with pytest.raises(ProofError, match=cause):
        exact_tracking(scenario, replace(tracking.gear, **change))


def test_a_leg_cannot_count_on_more_than_its_gear_makes_good():
    scenario, tracking = case("burger bend")
    assert leg_margins(scenario, tracking.gear, 0.999 * tracking.progress).slip > 0
    with pytest.raises(ProofError, match="makes good"):
        leg_margins(scenario, tracking.gear, 1.001 * tracking.progress)


def test_a_robot_that_does_not_reverse_is_given_half_a_turn():
    scenario, tracking = case("burger straight")
    forwards = Tracking(
        replace(scenario.evader.robot, reverses=False), scenario.loop, tracking.gear
    )
    more = forwards.head_start(forwards.longest_turn) - tracking.head_start(tracking.longest_turn)
    assert more >= math.pi / 2 / tracking.gear.spin
