"""Faults in the poses and the drive, for the tests and for benchmarks/motion_check.py."""

import cmath
import itertools
import math
from typing import NamedTuple

from pe_density_ros.control.command import STILL, State

ENDS = (State.MISMATCH, State.ARRIVED, State.CAPTURED, State.FAULT)


def frozen(*parts, jitter=False):
    def begin(bench):
        loop, held = bench.policy.scenario.loop, {}

        def show(pose):
            held.update({part: held.get(part, getattr(pose, part)) for part in parts})
            x, y, heading = pose._replace(**held)
            off = jitter * cmath.rect(loop.pose_noise, bench.rng.uniform(0, math.tau))
            turned = jitter * loop.heading_noise * bench.rng.choice((-1, 1))
            return x + off.real, y + off.imag, heading + turned

        bench.show = show

    return begin


def heading(degrees, sign=1):
    def begin(bench):
        bench.show = lambda pose: (*pose[:2], sign * pose.heading + math.radians(degrees))

    return begin


def jump(metres):
    def begin(bench):
        bench.step()  # an offset that was always there cannot be seen
        bench.show = lambda pose: pose._replace(y=pose.y + metres)

    return begin


def wheels(left, right):
    """Each rim does that share of its command. For a point, the shares must be the same."""

    def begin(bench):
        robot, both, odd = (
            bench.policy.scenario.evader.robot,
            (right + left) / 2,
            (right - left) / 2,
        )
        arm = robot.track / 2 if robot else 1.0
        bench.obey = lambda t: (
            both * t[0] + odd * arm * t[2],
            both * t[1],
            both * t[2] + odd * t[0] / arm,
        )

    return begin


def publisher(twist, theirs, ours):
    """Another's twist holds for `theirs` steps, and then ours for `ours`. It ends with our run."""

    def begin(bench):
        turns = itertools.cycle([True] * theirs + [False] * ours)
        bench.obey = lambda own: twist if next(turns) and own != STILL else own

    return begin


def sparse(fault, seen, unseen, instead=None):
    """That fault, with poses for `seen` seconds and then `instead` of them for `unseen`."""

    def begin(bench):
        fault(bench)
        show = bench.show
        steps = [max(round(seconds / bench.period), 1) for seconds in (seen, unseen)]
        turns = itertools.cycle([True] * steps[0] + [False] * steps[1])
        bench.show = lambda pose: show(pose) if next(turns) else instead

    return begin


FREEZE, NAN = frozen("x", "y", "heading"), (math.nan,) * 3
_HEADING = ("heading is off", "heading jumped")

# How each begins, and words of which a right cause has at least one.
FAULTS = {
    "frozen pose": (FREEZE, ("frozen",)),
    "frozen pose, with jitter": (frozen("x", "y", "heading", jitter=True), ("frozen",)),
    "frozen position": (frozen("x", "y"), ("frozen",)),
    "frozen pose, every 0.6 s": (sparse(FREEZE, 0.0, 0.58), ("frozen",)),
    "frozen pose, with dropouts": (sparse(FREEZE, 0.5, 0.1, NAN), ("frozen",)),
    "heading off by 180°": (heading(180), _HEADING),
    "heading off by 90°": (heading(90), _HEADING),
    "heading off by 45°": (heading(-45), _HEADING),
    "wheels do not turn": (wheels(0, 0), ("wheels do not turn",)),
    "one dead wheel": (wheels(0, 1), ("dead", "wheels do not turn")),
    "half speed": (wheels(0.5, 0.5), ("slowdown",)),
    "second publisher: zeros": (publisher(STILL, 2, 1), ("another publisher",)),
    "second publisher: a turn": (publisher((0.1, 0.0, 1.0), 2, 1), ("another publisher",)),
}

# These show slowly, or not at all where the robot happens to drive straight.
SLIGHT_FAULTS = {
    "heading off by 30°": (heading(30), _HEADING),
    "heading off by 15°": (heading(15), _HEADING),
    "heading mirrored": (heading(0, -1), ("mirrored", *_HEADING)),
    "frozen heading": (frozen("heading"), ("frozen", *_HEADING)),
    "a fifth too slow": (wheels(0.8, 0.8), ("slowdown",)),
    "second publisher: rare zeros": (publisher(STILL, 1, 4), ("another publisher",)),
}


class Outcome(NamedTuple):
    """Of a fault. The metres are from its onset until the robot is at rest."""

    commands: list
    travelled: float
    commanded: float
    named: bool


def suffer(bench, begin, words=(), after=0.0, seconds=30.0):
    """Drive soundly until `after` metres are covered, and then with the fault to the run's end."""
    while bench.travelled < after:
        assert bench.step().moving
    begin(bench)
    bench.travelled = bench.commanded = 0.0
    commands = bench.play(seconds, until=ENDS)
    bench.play(0.5)
    named = commands[-1].state is State.MISMATCH and any(w in commands[-1].reason for w in words)
    return Outcome(commands, bench.travelled, bench.commanded, named)
