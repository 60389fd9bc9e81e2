"""What the goal manager needs of a solver, and one that solves in the caller's own thread."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from pe_density_ros.errors import PeDensityError
from pe_density_ros.scenarios.parameters import scenario_from_parameters

if TYPE_CHECKING:
    from pe_density_ros.policy.policy import Policy

Keys = Mapping[str, Any]


class Solution(NamedTuple):
    """The `policy` is None if the solver failed. `text` is its file, if that has been made."""

    summary: str
    policy: Policy | None = None
    text: str = ""
    died: bool = False  # the solver's process ended, so another try may well succeed

    @property
    def verdict(self) -> str:
        return self.policy.verdict if self.policy else "failed"


class Solver(Protocol):
    """It solves one game at a time."""

    def start(self, keys: Keys, options: Keys, after: float = 0.0) -> None:
        """Solve this game in place of any other. `options` are keywords of `synthesize`.

        It may wait `after` seconds, in case another game replaces this one.
        """

    def poll(self) -> Solution | None:
        """The solution, once."""

    def cancel(self) -> None: ...


class InlineSolver:
    """Does all its work inside `poll`, so no simulated time passes meanwhile."""

    def __init__(self) -> None:
        self._request: tuple[Keys, Keys] | None = None

    def start(self, keys: Keys, options: Keys, after: float = 0.0) -> None:
        self._request = keys, options

    def poll(self) -> Solution | None:
        if self._request is None:
            return None
        from pe_density_ros.synthesis.synthesize import synthesize

        (keys, options), self._request = self._request, None
        try:
            policy = synthesize(scenario_from_parameters(keys), **options)
        except PeDensityError as error:
            return Solution(f"synthesis failed: {error}.")
        return Solution(policy.report["summary"], policy)

    def cancel(self) -> None:
        self._request = None
