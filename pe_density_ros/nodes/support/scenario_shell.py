"""Nodes that take a scenario: from its keys as parameters, from a file, or from both."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pe_density_ros.errors import InputError, naming
from pe_density_ros.game.pursuer_names import GROUP
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.navigation.statement import Statement, map_file
from pe_density_ros.nodes.support import board, shell
from pe_density_ros.nodes.support.sections import params_files
from pe_density_ros.nodes.support.spec import UNSET, Spec, split_list
from pe_density_ros.policy.file import load_policy
from pe_density_ros.policy.policy import Policy
from pe_density_ros.scenarios import keys
from pe_density_ros.scenarios.documents import parse_document
from pe_density_ros.scenarios.map_text import is_inline, map_from_text
from pe_density_ros.scenarios.open_game import check_open, missing
from pe_density_ros.scenarios.parameters import scenario_from_parameters
from pe_density_ros.scenarios.reader import locate_map, read_parameters
from pe_density_ros.scenarios.values import typed_parameters, unknown_key

NO_SCENARIO = (
    "no scenario: set scenario_file, or pass --params-file with the keys under `/**` "
    "(keys under a node's name stop applying in a namespace)"
)
_LISTS = ("point", "vertices", "discs", "rectangles", "expressions")
_PACKAGE_LOG = logging.getLogger("pe_density_ros")


def typed_keys(given: Mapping[str, Any], files: Sequence[str] = ()) -> dict[str, Any]:
    """The scenario keys among parameter values, checked. One that was set to '' maps to None.

    A relative `arena.map` is looked for beside the `files`.
    """
    ours = {n: v for n, v in given.items() if keys.find_key(n) or n.startswith(keys.NAMED_SHAPES)}
    ours = {name: _from_text(name, v) if isinstance(v, str) else v for name, v in ours.items()}
    typed: dict[str, Any] = typed_parameters(ours)
    if "arena.map" in typed:
        typed["arena.map"] = locate_map(typed["arena.map"], files)
    return {name: None for name in ours if keys.find_key(name)} | typed


def _from_text(name: str, text: str) -> Any:
    kind = key.kind if (key := keys.find_key(name)) else None
    if text == UNSET:
        return None
    if kind == "polygons":  # the brackets tell where each one ends
        with naming(name):
            return parse_document(text)
    return split_list(text) if kind in _LISTS else text


def other_outlines(given: Mapping[str, Any]) -> dict[str, None]:
    """The keys to unset so that an outer wall among those given replaces one of another kind."""
    chosen = next((way for way in keys.OUTLINES if given.get(way[0])), None)
    return {name: None for way in keys.OUTLINES if chosen and way != chosen for name in way}


def describe(keys: Mapping[str, Any]) -> str:
    values = dict(keys)
    if "arena.map" in values:
        grid = map_from_text(values["arena.map"])
        columns, rows = grid.cells.shape
        values["arena.map"] = f"({columns} by {rows} cells of {grid.resolution:g} m)"
    return ", ".join(f"{name}={value}" for name, value in values.items())


class _Relay(logging.Handler):
    """Passes the package's warnings to a node's log, each once, though a map is read often."""

    def __init__(self, node: shell.Shell) -> None:
        super().__init__(logging.WARNING)
        self._node = node
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            self._node.log(shell.WARN, message)


class ScenarioShell(shell.Shell):
    """`overrides` are the keys given as parameters, which go on top of `file`'s."""

    def __init__(
        self, name: str, specs: Sequence[Spec], params_files: Sequence[str], live: bool = False
    ) -> None:
        self._live = live
        super().__init__(name, [*specs, *map(self._spec_for, keys.KEYS.values())])
        self.params_files = params_files
        self.file: str | None = self.values["scenario_file"]
        given = self.keys_among(self.given, self.file)
        self.overrides = {name: value for name, value in given.items() if value is not None}
        self.file = self.file or self._unapplied(params_files)
        self.overrides = other_outlines(given) | self.overrides
        self._relay = _Relay(self)
        _PACKAGE_LOG.addHandler(self._relay)

    def destroy_node(self) -> None:
        _PACKAGE_LOG.removeHandler(self._relay)
        super().destroy_node()

    def _spec_for(self, key: keys.Key) -> Spec:
        limits = (key.low, key.high) if key.kind == "number" else None
        return Spec(key.name, "any", None, key.description, limits, key.choices, self._live)

    def find_spec(self, name: str) -> Spec | None:
        return self._spec_for(key) if (key := keys.find_key(name)) else super().find_spec(name)

    def no_such(self, name: str) -> str:
        if name.partition(".")[0] == GROUP:
            return str(unknown_key(name, self.given.get(name, "one value")))
        return super().no_such(name)

    def keys_among(self, values: Mapping[str, Any], file: str | None) -> dict[str, Any]:
        """`typed_keys`, for values that go on top of the scenario in `file`."""
        return typed_keys(values, [*self.params_files, file] if file else self.params_files)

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
        if name.startswith(keys.NAMED_SHAPES) or name in keys.NODE_PARAMETERS:
            return None
        return self.no_such(name)  # a key that was left out of the proof is not a small matter


class FollowerShell(ScenarioShell):
    """A node that starts with a game of its own, and then plays whichever is stated.

    `keys` may lack the places. `scenario` is the latest whole game, and `policy` the one in
    `policy_file` if it is for that.
    """

    def __init__(self, name: str, specs: Sequence[Spec], params_files: Sequence[str]) -> None:
        super().__init__(name, specs, params_files)
        policy = load_policy(self.values["policy_file"]) if self.values["policy_file"] else None
        if self.file:
            base = read_parameters(self.file)
        elif policy and "target.center" not in self.overrides:
            base = policy.keys
        elif self.overrides:
            base = {}
        else:
            raise InputError(NO_SCENARIO)
        given = base | self.overrides
        self.scenario: Scenario | None = None
        self.policy: Policy | None = None
        self.keys: dict[str, Any] = check_open(given)
        if not missing(given):
            self.scenario = scenario_from_parameters(self.keys)
            if policy and policy.own_form(self.scenario) == policy.scenario:
                self.scenario, self.policy, self.keys = policy.scenario, policy, policy.keys
            elif policy:
                changed = policy.differences(self.scenario)
                self.log(shell.WARN, f"policy_file and the scenario differ in {changed}")
        self.log(shell.OK, f"scenario: {describe(self.keys)}")
        self.show_scenario(Statement(keys=self.keys, map_file=map_file(given)).shown)
        follow_game(self, self._on_statement)

    def restate(self, statement: Statement) -> None:
        """Take up another game. `keys` and `scenario` are the new ones already."""

    def _on_statement(self, statement: Statement) -> None:
        if "arena.map" in statement.keys and not is_inline(statement.keys["arena.map"]):
            raise InputError("its arena.map must be the map itself, not the name of a file")
        if statement.keys != self.keys:
            self.keys, self.policy = check_open(statement.keys), None
            if not missing(self.keys):
                self.scenario = scenario_from_parameters(self.keys)
                if not statement.measured:
                    self.log(shell.OK, f"playing the game that is stated: {describe(self.keys)}")
            self.restate(statement)
        self.show_scenario(replace(statement, keys=self.keys).shown)


def follow_game(node: shell.Shell, take: Callable[[Statement], None]) -> None:
    """Pass on each statement of the game, but none of the controller's against a synthesis node."""
    heard_synthesis = [False]

    def on_statement(statement: Statement) -> None:
        heard_synthesis[0] |= statement.by_synthesis
        overruled = heard_synthesis[0] and node.publishers_of(Statement.TOPIC)[1:]
        if statement.by_synthesis or not overruled:
            take(statement)

    board.listen(node, Statement, on_statement)


def run(name: str, make: Callable[[Sequence[str]], shell.Shell], args: Sequence[str] | None) -> int:
    """As `shell.run`, but a scenario that ROS cannot parse goes to our more tolerant reader."""
    words = list(sys.argv if args is None else args)
    places = params_files(words)

    def start(name: str, _: list[str]) -> None:
        remaining = list(places)
        while True:
            dropped = {i - step for i in places if i not in remaining for step in (0, 1)}
            try:
                return shell.init(name, [word for i, word in enumerate(words) if i not in dropped])
            except InputError as error:
                culprits = [i for i in remaining if f"'--params-file {words[i]}'" in str(error)]
                if not culprits:
                    raise
                read_parameters(words[culprits[0]])  # raises a clearer error than ROS does
                print(
                    f"ROS cannot parse {words[culprits[0]]}; only its scenario keys are used",
                    file=sys.stderr,
                )
                remaining.remove(culprits[0])

    return shell.run(name, lambda: make([words[i] for i in places]), words, start)
