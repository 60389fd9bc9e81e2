"""One game as real ROS 2 processes: synthesis, controller, pursuer and simulator."""

from __future__ import annotations

import contextlib
import importlib.util
import json
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pe_density_ros.errors import InputError, PeDensityError, naming
from pe_density_ros.files import check_writable, data_path, write_atomic
from pe_density_ros.game.geometry import Point
from pe_density_ros.nodes import NO_ROS
from pe_density_ros.nodes.support.declarations import SIM
from pe_density_ros.nodes.support.processes import children
from pe_density_ros.nodes.support.processes.domain import private_domain
from pe_density_ros.policy.file import load_policy
from pe_density_ros.scenarios.open_game import goal_fault, with_places
from pe_density_ros.scenarios.parameters import scenario_to_parameters
from pe_density_ros.scenarios.reader import load_scenario, read_parameters
from pe_density_ros.settings import Settings
from pe_density_ros.sim.gazebo.installation import find
from pe_density_ros.sim.pursuers import canonical_name

_PATIENCE = 30.0  # s; lockstep keeps poses fresh, so a busy machine need not look like a fault
COMMENTARY = "game"
"""The name of the logger on which the simulator tells how the game goes."""

_ENVIRONMENT = {
    "RCUTILS_CONSOLE_OUTPUT_FORMAT": "{severity} {name} {message}",
    "RCUTILS_COLORIZED_OUTPUT": "0",
    "OPENBLAS_NUM_THREADS": "1",
}


@dataclass(frozen=True)
class DemoResult:
    verdict: str
    pursuer: str
    outcome: str  # the referee's word, or "not played", or "not started"
    least_clearance: float | None = None  # m between the centres, less the capture radius
    duration: float = 0.0  # simulated s
    picture: Path | None = None
    covered: bool = False  # the proof covered every command
    animation: Path | None = None
    commands: int = 0  # that the controller sent under way
    uncovered_commands: int = 0

    @property
    def won(self) -> bool:
        return self.outcome == "reached"

    def summary(self) -> str:
        lines = [f"verdict: {self.verdict}"]
        if self.outcome == "not played":
            lines.append("outcome: not played; --allow-uncertified plays with no proof")
        elif self.least_clearance is None:
            lines.append(f"outcome: {self.outcome}; the controller's reason is in demo.log")
        else:
            proved = self.commands - self.uncovered_commands
            lines += [
                f"outcome: {self.outcome} after {self.duration:.1f} s, against {self.pursuer}",
                f"least clearance: {self.least_clearance:.3f} m outside the capture radius",
                f"proof: covered {'every command, ' * self.covered}{proved} of {self.commands}"
                if self.verdict == "certified"
                else "proof: none",
                f"picture: {self.picture}",
                *([f"animation: {self.animation}"] if self.animation else []),
            ]
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        files = {"picture": self.picture, "animation": self.animation}
        return asdict(self) | {"won": self.won} | {n: f and str(f) for n, f in files.items()}


def _to_stderr(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def run_demo(
    scenario_file: Path | None = None,
    *,
    policy_file: Path | None = None,
    pursuer: str = "intercept",
    output_dir: Path = Path("out"),
    real_time_factor: float = 5.0,
    allow_uncertified: bool = False,
    pose_errors: str = "none",
    goals: Sequence[Point] = (),
    log: Callable[[str], None] = _to_stderr,
    settings: Settings | None = None,
    simulator: str = "mujoco",
    gui: bool | None = None,
    world_file: Path | None = None,
) -> DemoResult:
    """Play a scenario (burger.yaml by default), or a ready policy's, in a ROS domain of its own.

    Writes demo.png, demo.policy.json and demo.log in `output_dir`. With `goals`, the robot is sent
    to each in turn; demo.gif shows them all, and the picture and the policy are the last one's.
    `settings` go to the synthesis node, and the last three arguments to the simulator's.
    """
    if importlib.util.find_spec("rclpy") is None:
        raise InputError(f"the demo {NO_ROS}")
    pursuer = canonical_name(pursuer)
    checked: dict[str, Any] = {"real_time_factor": real_time_factor, "pose_errors": pose_errors}
    checked["goals"] = [float(value) for goal in goals for value in goal] or None
    checked |= {"simulator": simulator, "gui": gui, "world_file": world_file and str(world_file)}
    for name, value in checked.items():
        next(spec for spec in SIM if spec.name == name).parse(value)
    if simulator == "gazebo":
        find()
    elif world_file:
        raise InputError("--world-file needs --simulator gazebo")
    chosen = {n: v for n, v in vars(settings or Settings()).items() if v != getattr(Settings, n)}
    if chosen and policy_file:
        raise InputError(f"--policy is played as it is, so it takes no {', '.join(chosen)}")
    policy = load_policy(policy_file) if policy_file else None
    source = scenario_file or data_path("config", "burger.yaml")
    if goals and policy:
        raise InputError("give --goal or --policy, not both: each goal gets a policy of its own")
    tour = _without_target(source, goals) if goals else None
    scenario = load_scenario(scenario_file) if scenario_file and not goals else None
    if scenario and policy and policy.own_form(scenario) != policy.scenario:
        raise InputError(f"{policy_file} was made for another scenario than {scenario_file}")
    output_dir = Path(output_dir).expanduser()
    with contextlib.suppress(OSError):
        output_dir.mkdir(parents=True, exist_ok=True)
    picture, saved, transcript = (output_dir / f"demo.{e}" for e in ("png", "policy.json", "log"))
    animation = output_dir / "demo.gif" if goals else None
    for path in filter(None, (picture, saved, transcript, animation)):
        check_writable(path)

    with contextlib.ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pe_density_")))
        environment = stack.enter_context(private_domain()) | {"ROS_LOG_DIR": str(scratch)}
        log(f"starting the nodes in ROS_DOMAIN_ID={environment['ROS_DOMAIN_ID']}, on this machine")
        nodes = _Nodes(environment | _ENVIRONMENT, log)
        stack.callback(lambda: write_atomic(transcript, "".join(nodes.lines)))
        stack.callback(nodes.close)

        solved, result = scratch / "policy.json", scratch / "result.json"
        timing = {"use_sim_time": True, "pose_timeout": _PATIENCE}
        nodes.start(
            "controller",
            enabled=True,
            allow_uncertified=allow_uncertified,
            policy_file=policy_file,
            **timing,
        )
        setting: dict[str, object] = {"policy_file": saved}
        if tour:
            write_atomic(source := scratch / "scenario.yaml", json.dumps(tour))
            setting = {"scenario_file": source, "wait_for_evader": True}
        if policy is None:
            nodes.start("synthesis", scenario_file=source, output_file=solved, **chosen)
        if not tour:
            if policy is None:
                log("solving")
                nodes.wait_for(solved)
                policy = load_policy(solved)
            log(f"{policy.verdict}: {policy.report['summary']}")
            policy.save(saved)
            if policy.verdict != "certified" and not allow_uncertified:
                return DemoResult(policy.verdict, pursuer, "not played")
        nodes.start("pursuer", strategy=pursuer, **setting, **timing)
        nodes.start(
            "sim",
            **setting,
            **checked,
            lockstep=True,
            lockstep_timeout=_PATIENCE,
            wait_for_pursuer=True,
            start_timeout=120.0,
            strategy=pursuer,
            plot_file=picture,
            animation_file=animation,
            result_file=result,
        )
        nodes.wait_for(result)
        game = json.loads(result.read_text())
        if tour and solved.exists():
            (policy := load_policy(solved)).save(saved)
    verdict = policy.verdict if policy else "unknown"
    commands, uncovered = game["commands"] or 0, game["uncovered_commands"] or 0
    return DemoResult(
        verdict,
        pursuer,
        game["outcome"],
        game["least_clearance"],
        game["duration"],
        picture if game["picture"] else None,
        commands > 0 and not uncovered,
        animation if game["animation"] else None,
        commands,
        uncovered,
    )


def _without_target(file: Path, goals: Sequence[Point]) -> dict[str, Any]:
    """The keys of a scenario that waits for these goals, with starts chosen where it has none."""
    given = read_parameters(file) | {"target.center": None}
    with naming(file):
        scenario = with_places(given)
        for goal in goals:
            if fault := goal_fault(given, goal, scenario.evader.start):
                raise InputError(fault)
    starts = {n: v for n, v in scenario_to_parameters(scenario).items() if n.endswith(".start")}
    return {name: value for name, value in (given | starts).items() if value is not None}


class _Nodes:
    """The running nodes, and all that they have printed."""

    def __init__(self, environment: dict[str, str], log: Callable[[str], None]) -> None:
        self.lines: list[str] = []
        self._environment, self._log = environment, log
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._readers: list[threading.Thread] = []
        self._printed: queue.SimpleQueue[tuple[str, str | None]] = queue.SimpleQueue()

    def start(self, name: str, **parameters: object) -> None:
        args = ["--ros-args"]
        for key, value in parameters.items():
            if value is not None:  # JSON is YAML, and keeps any path a piece of text
                args += ["-p", f"{key}:={json.dumps(value, default=str, ensure_ascii=False)}"]
        module = f"pe_density_ros.nodes.{name}_node"
        child = children.spawn(module, args, self._environment, stderr=subprocess.STDOUT)
        self._children[name] = child
        self._readers.append(threading.Thread(target=self._read, args=(name, child), daemon=True))
        self._readers[-1].start()

    def _read(self, name: str, child: subprocess.Popen[bytes]) -> None:
        assert child.stdout is not None
        with child.stdout:
            for raw in child.stdout:
                line = raw.decode(errors="replace").rstrip()
                self.lines.append(f"[{name}] {line}\n")
                self._printed.put((name, line))
        self._printed.put((name, None))

    def wait_for(self, path: Path) -> None:
        """Relay the commentary and any errors until one of them writes this file, or fails."""
        last: dict[str, str] = {}
        while not (path.exists() and self._printed.empty()):
            try:
                name, line = self._printed.get(timeout=0.05)
            except queue.Empty:
                continue
            if line is None:
                raise PeDensityError(f"the {name} node failed: {last.get(name, 'no output')}")
            last[name] = line or last.get(name, "")
            severity, logger, message = [*line.split(" ", 2), "", ""][:3]
            if name == "synthesis" and severity == "ERROR":
                raise PeDensityError(f"the {name} node failed: {message}")
            if logger == COMMENTARY:
                self._log(message)
            elif severity == "ERROR" or (severity == "WARN" and name != "controller"):
                self._log(f"[{name}] {message}")

    def close(self) -> None:
        children.end(list(self._children.values()))
        for reader in self._readers:
            reader.join(5.0)
