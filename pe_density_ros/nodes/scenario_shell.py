"""Nodes that take a scenario: from its keys as parameters, from a file, or from both."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pe_density_ros.errors import InputError
from pe_density_ros.game import keys
from pe_density_ros.game.parameters import scenario_from_parameters, scenario_to_parameters
from pe_density_ros.game.reader import read_parameters
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.game.values import typed_parameters
from pe_density_ros.nodes import shell
from pe_density_ros.nodes.spec import UNSET, Spec, split_list
from pe_density_ros.policy.file import load_policy
from pe_density_ros.policy.policy import Policy

NO_SCENARIO = (
    "no scenario: set scenario_file, or pass --params-file with the keys under `/**` "
    "(keys under a node's name stop applying in a namespace)"
)
_LISTS = ("point", "vertices", "discs", "expressions")
_NAMED_OBSTACLE = "arena.obstacles."


def typed_keys(given: Mapping[str, Any]) -> dict[str, Any]:
    """The scenario keys among parameter values, checked. One that was set to '' maps to None."""
    ours = {n: v for n, v in given.items() if n in keys.KEYS or n.startswith(_NAMED_OBSTACLE)}
    for name, value in ours.items():
        if isinstance(value, str) and value == UNSET:
            ours[name] = None
        elif isinstance(value, str) and name in keys.KEYS and keys.KEYS[name].kind in _LISTS:
            ours[name] = split_list(value)
    return {name: None for name in ours if name in keys.KEYS} | typed_parameters(ours)


def describe(scenario: Scenario) -> str:
    return ", ".join(f"{name}={value}" for name, value in scenario_to_parameters(scenario).items())


class ScenarioShell(shell.Shell):
    """`overrides` are the keys given as parameters, which go on top of `file`'s."""

    def __init__(
        self, name: str, specs: Sequence[Spec], params_files: Sequence[str], live: bool = False
    ) -> None:
        scenario_specs = [
            Spec(key.name, "any", None, key.description, (key.low, key.high)
                 if key.kind == "number" else None, key.choices, live)
            for key in keys.KEYS.values()
        ]  # fmt: skip
        super().__init__(name, [*specs, *scenario_specs])
        self.overrides = {n: v for n, v in typed_keys(self.given).items() if v is not None}
        self.file: str | None = self.values["scenario_file"] or self._unapplied(params_files)

    def _unapplied(self, params_files: Sequence[str]) -> str | None:
        """A scenario that was passed to ROS, but under another node's name or in a loose form."""
        for path in reversed(params_files):
            try:
                missed = read_parameters(path).keys() - self.overrides.keys()
            except InputError:
                if self.overrides or self.values.get("policy_file"):
                    continue  # ROS has read it, and there is a scenario
                raise
            if missed:
                self.log(shell.WARN, f"ROS did not apply {path}; reading it as scenario_file")
                return path
        return None

    def unknown(self, name: str) -> str | None:
        if name.startswith(_NAMED_OBSTACLE) or name in keys.NODE_PARAMETERS:
            return None
        return self.no_such(name)  # a key that was left out of the proof is not a small matter

    def game(self) -> tuple[Scenario, Policy | None]:
        """The scenario to play, and the policy in `policy_file` if it is for that scenario."""
        policy = load_policy(self.values["policy_file"]) if self.values["policy_file"] else None
        if self.file:
            base = read_parameters(self.file)
        elif policy and "target.center" not in self.overrides:
            base = scenario_to_parameters(policy.scenario)
        elif self.overrides:
            base = {}
        else:
            raise InputError(NO_SCENARIO)
        scenario = scenario_from_parameters(base | self.overrides)
        self.log(shell.OK, f"scenario: {describe(scenario)}")
        if policy and policy.own_form(scenario) == policy.scenario:
            return policy.scenario, policy
        return scenario, None


def run(make: Callable[[Sequence[str]], shell.Shell], args: Sequence[str] | None) -> int:
    """As `shell.run`, but a scenario that ROS cannot parse goes to our more tolerant reader."""
    words = list(sys.argv if args is None else args)
    places = [i for i, word in enumerate(words[:-1]) if word == "--params-file"]
    files = [words[i + 1] for i in places]

    def start(_: list[str]) -> None:
        remaining = list(places)
        while True:
            dropped = {i + step for i in places if i not in remaining for step in (0, 1)}
            try:
                return shell.init([word for i, word in enumerate(words) if i not in dropped])
            except InputError as error:
                culprits = [i for i in remaining if f"'--params-file {words[i + 1]}'" in str(error)]
                if not culprits:
                    raise
                read_parameters(words[culprits[0] + 1])  # raises a clearer error than ROS does
                print(
                    f"ROS cannot parse {words[culprits[0] + 1]}; only its scenario keys are used",
                    file=sys.stderr,
                )
                remaining.remove(culprits[0])

    return shell.run(lambda: make(files), words, start)
