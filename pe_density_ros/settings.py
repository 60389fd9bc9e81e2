"""What a user may choose about a search. Every field has a default that suits most games."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from pe_density_ros.errors import InputError

METHODS = ("certified", "paper")
SOLVERS = ("sampled", "clarabel", "scs", "mosek")
MOST_LOOKS = 2
QUICK_PAPER_DEGREES = {"rho_degree": 8, "psi_degree": 8}
"""The defaults of the demo and the launch files, where the paper's own 10 would take too long."""
_WHOLE = {"degree": (4, 20), "threads": (1, 64), "rho_degree": (2, 10), "psi_degree": (2, 10)}
_REAL = {"time_budget": (0.0, 86400.0), "alpha": (1.0, 1000.0)}
TIME_BUDGET, COVER_TIME_BUDGET = 280.0, 600.0  # s; a backstop, as the limit on work comes first
_ONLY_FOR = {
    "certified": ("cover", "degree", "looks"),
    "paper": ("alpha", "rho_degree", "psi_degree"),
}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Settings:
    method: str = "certified"
    solver: str = "sampled"
    cover: bool = False  # add certificates to widen the proved region
    time_budget: float | None = None  # s; see `budget`
    degree: int | None = None  # of deadline and control; by default raised until it suffices
    threads: int = 1  # for BLAS; the matrices are too small to gain from more
    alpha: float = 18.0  # this and the next two are for the paper's method
    rho_degree: int = 10
    psi_degree: int = 10
    looks: int = 2  # the most that one route may take at a pursuer, to choose its way

    def __post_init__(self) -> None:
        for name, choices in (("method", METHODS), ("solver", SOLVERS), ("cover", (False, True))):
            if (value := getattr(self, name)) not in choices:
                raise InputError(
                    f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}"
                )
        if isinstance(self.looks, bool) or self.looks not in range(MOST_LOOKS + 1):
            raise InputError(
                f"looks must be a whole number from 0 to {MOST_LOOKS}, not {self.looks!r}"
            )
        object.__setattr__(self, "looks", int(self.looks))
        for name, (low, high) in (_WHOLE | _REAL).items():
            value = getattr(self, name)
            if value is None and name in ("degree", "time_budget"):
                continue
            number = isinstance(value, int | float) and not isinstance(value, bool)
            if not (number and low <= value <= high and value > 0):
                raise InputError(
                    f"{name} must be positive and from {low:g} to {high:g}, not {value!r}"
                )
            if name in _WHOLE:
                if value != math.floor(value):
                    raise InputError(f"{name} must be a whole number, not {value!r}")
                object.__setattr__(self, name, int(value))

    def without_ignored(self, flags: Mapping[str, str] | None = None) -> Settings:
        """These settings, with defaults for those that the method ignores. Logs a warning of each.

        `flags` has the spelling of each setting that was asked for by name. Any other counts as
        asked for if it differs from its default.
        """
        flags, defaults = flags or {}, {}
        for method, names in _ONLY_FOR.items():
            for name in names if method != self.method else ():
                defaults[name] = getattr(Settings, name)
                if name in flags or getattr(self, name) != defaults[name]:
                    said = "%s is ignored: it is for the method '%s', and the method is '%s'"
                    _log.warning(said, flags.get(name, name), method, self.method)
        return replace(self, **defaults)

    @property
    def budget(self) -> float:
        """Seconds after which the best policy so far is returned."""
        return self.time_budget or (COVER_TIME_BUDGET if self.cover else TIME_BUDGET)
