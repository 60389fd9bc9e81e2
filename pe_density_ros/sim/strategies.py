"""The pursuers' strategies, by name. Imports nothing heavy, so that help texts can list them.

To add one, give it a row here, and a method of the same name in `aiming.Aiming`.
"""

from __future__ import annotations

import difflib
import re
from typing import NamedTuple

from pe_density_ros.errors import InputError


class Strategy(NamedTuple):
    title: str  # as in "the tail-chasing pursuer"; it is accepted for the name too
    spellings: tuple[str, ...] = ()  # more that are accepted
    aim_period: float = 0.0  # crossings of a room between two aims, if aiming is costly
    knows_policy: bool = False  # it is given the policy, and as a point passes through obstacles


STRATEGIES = {
    "tail": Strategy("tail-chasing", ("tailchaser", "tailchase", "chase", "chaser")),
    "middle": Strategy("go-to-middle", ("tomiddle", "midpoint")),
    "intercept": Strategy("intercepting", ("interceptor", "interception"), aim_period=0.004),
    "guard": Strategy("target-guarding", ("guarding", "targetguard", "guardtarget")),
    "worst": Strategy("worst-case", ("adversarial", "optimal"), aim_period=0.02, knows_policy=True),
}
NAMES = tuple(STRATEGIES)
TITLES = {name: strategy.title for name, strategy in STRATEGIES.items()}
CHOICES = f"{', '.join(NAMES[:-1])} or {NAMES[-1]}"
"""The names, for a help text."""

_ALIASES = {
    re.sub(r"[-_ ]", "", alias): name
    for name, strategy in STRATEGIES.items()
    for alias in (name, strategy.title, *strategy.spellings)
}
_SHOWN = 60  # characters of a name in an error


def canonical_name(text: str) -> str:
    """One of NAMES, from any of its spellings."""
    shown = str(text)[:_SHOWN]
    key = re.sub(r"[-_ ]", "", shown.lower())
    if key in _ALIASES:
        return _ALIASES[key]
    close = difflib.get_close_matches(key, _ALIASES, n=1)
    hint = f" Did you mean {_ALIASES[close[0]]}?" if close else ""
    raise InputError(f"unknown pursuer {shown!r}: choose from {', '.join(NAMES)}.{hint}")
