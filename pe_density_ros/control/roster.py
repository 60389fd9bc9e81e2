"""The pursuers as the controller knows them: each one's latest pose and its speed, by name."""

from __future__ import annotations

import math
from collections.abc import Sequence

from pe_density_ros.control.poses import Plausible, Track
from pe_density_ros.control.speed import SpeedWatch
from pe_density_ros.errors import InputError
from pe_density_ros.game.pursuer_names import robot_name
from pe_density_ros.game.scenario import Player, Scenario

_MOST_NAMES = 256  # whose poses are kept until a game says which of them matter
_SHOWN = 60  # characters of a name in an error


def called(pursuer: Player) -> str:
    """As it is named in a sentence."""
    return f"pursuer {pursuer.name}" if pursuer.name else "the pursuer"


class Roster:
    """`tracks` are those of the game's pursuers, in order of name."""

    def __init__(self) -> None:
        self._heard: dict[str, Track] = {}
        self._watches: list[SpeedWatch] = []
        self.await_names([""])

    @property
    def places(self) -> tuple[float, ...]:
        """px, py of each."""
        places: tuple[float, ...] = ()
        for track in self.tracks:
            places += track.x, track.y
        return places

    def expect(self, scenario: Scenario, proved_speed: float) -> None:
        """Take up a game. Poses that have come under its pursuers' names are kept."""
        self.await_names([pursuer.name for pursuer in scenario.pursuers])
        limits = scenario.pursuer_speeds(max(proved_speed, scenario.fastest_pursuer))
        self._watches = list(map(SpeedWatch, scenario.duels, limits))

    def await_names(self, names: Sequence[str]) -> None:
        """Keep the poses of these pursuers, for a game that has no policy yet."""
        self._watches = []
        self._numbers = {name: number for number, name in enumerate(names)}
        if len(names) == 1:  # it needs no name, and without one it goes by that of its topics
            self._numbers |= {"": 0, robot_name(names[0]): 0}
        heard = sorted(self._heard.items(), key=lambda each: math.isfinite(each[1].stamp))
        known = {self._numbers[name]: track for name, track in heard if name in self._numbers}
        self.tracks = [known.get(number) or Track("") for number in range(len(names))]
        for track, name in zip(self.tracks, names):
            track.name, track.robot = f"pursuer {name}".strip(), robot_name(name)
        self._heard = dict(zip(names, self.tracks))

    def find(self, name: str) -> Track | None:
        """With no policy any name will do, up to a limit."""
        if not isinstance(name, str):
            raise InputError(f"a pursuer's name must be text, not {type(name).__name__}")
        if self._watches:
            if (number := self._numbers.get(name)) is None:
                fault = (
                    f"there is no pursuer {name[:_SHOWN]!r}" if name else "the pose needs a name"
                )
                names = ", ".join(self._heard) or "one pursuer, with no name"
                raise InputError(f"{fault}: the policy's scenario has {names}")
            return self.tracks[number]
        if name not in self._heard and len(self._heard) < _MOST_NAMES:
            self._heard[name] = Track("")
        return self._heard.get(name)

    def observe(
        self, name: str, stamp: float, x: float, y: float, bounds: Plausible | None, dated: bool
    ) -> None:
        number = self._numbers.get(name) if self._watches and isinstance(name, str) else None
        if number is None:
            if track := self.find(name):
                track.observe(stamp, x, y, 0.0, bounds, dated)
            return
        track, watch = self.tracks[number], self._watches[number]
        follows = track.observe(stamp, x, y, 0.0, bounds, dated)
        if track.stamp == stamp:
            if not follows:
                watch.forget()
            watch.observe(stamp, track.x, track.y)

    def too_fast(self, now: float) -> dict[int, float]:
        """By number, the m/s of those that have lately been faster than their limits."""
        return {number: w.speed for number, w in enumerate(self._watches) if now < w.until}
