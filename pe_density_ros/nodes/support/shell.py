"""What every node shares: declared parameters, diagnostics, and an orderly way out."""

from __future__ import annotations

import array
import difflib
import math
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidParameterValueException, InvalidTopicNameException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.validate_full_topic_name import validate_full_topic_name

from pe_density_ros.errors import InputError, PeDensityError
from pe_density_ros.nodes.support.declarations import (
    NODES,
    PER_ROBOT,
    SET_ON_SYNTHESIS,
    robot_parameter,
)
from pe_density_ros.nodes.support.sections import readdressed
from pe_density_ros.nodes.support.spec import UNSET, Spec

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For poses and commands: it matches every publisher, and never replays a backlog."""

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

# Ctrl-Z is here because a suspended sender leaves its robot driving.
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP)
_ROS_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides.")
_LOG_MEMORY = 30.0  # s for which an event that comes and goes is not logged again


class Shell(Node):
    """A node whose `values` hold the clean value of each of its `specs`."""

    def __init__(self, name: str, specs: Sequence[Spec]) -> None:
        # Undeclared names reach our own callback, which refuses them with a suggestion.
        super().__init__(
            name,
            allow_undeclared_parameters=True,
            automatically_declare_parameters_from_overrides=True,
        )
        self._logged_at: dict[Hashable, float] = {}
        self.specs = {spec.name: spec for spec in specs}
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._source = self.get_fully_qualified_name()
        self._showing = False
        self.shown: dict[str, Any] = {}
        """The scenario's keys, as `ros2 param get` gives them."""

        # rclpy has declared all that was given. Those that are ours are declared again below.
        declared = self.get_parameters_by_prefix("")
        self.given = given = {name: _plain(self.get_parameter(name)) for name in declared}
        for name in given:
            if not name.startswith(_ROS_PARAMETERS):
                self.undeclare_parameter(name)
        specs = [spec for spec in specs if not spec.per_pursuer]
        specs += [spec for n in given if (spec := self.find_spec(n)) and spec not in specs]
        self._check_names(given)
        self.values: dict[str, Any] = {}
        for spec in specs:
            value = spec.parse(given[spec.name]) if spec.name in given else spec.default
            self.values[spec.name] = value
            shown = UNSET if value is None else value
            try:
                self.declare_parameter(spec.name, shown, _descriptor(spec), ignore_override=True)
            except InvalidParameterValueException:
                raise InputError(
                    f"{spec.name} cannot be {value}; it takes {spec.allowed}"
                ) from None
        self.add_on_set_parameters_callback(self._on_set)
        own = (f"{s.name}={self.values[s.name]}" for s in specs if s.kind != "any")
        self.get_logger().info(f"parameters: {', '.join(own)}, use_sim_time={self.sim_time}")

    @property
    def sim_time(self) -> bool:
        return self.get_parameter("use_sim_time").value is True

    def now(self) -> float:
        """The node's clock, in seconds."""
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def every(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer in real seconds, which goes on when the ROS clock pauses or jumps."""
        return self.create_timer(period, callback, clock=self.steady_clock)

    def report(self, level: bytes, message: str, values: Mapping[str, object]) -> None:
        """Publish this node's status on /diagnostics."""
        status = DiagnosticStatus(
            level=level,
            name=self._source.lstrip("/"),
            message=message,
            hardware_id=self._source,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        statuses = DiagnosticArray(status=[status])
        statuses.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(statuses)

    def log(self, level: bytes, message: str) -> None:
        # rclpy ties a severity to each calling line.
        if level == OK:
            self.get_logger().info(message)
        elif level == WARN:
            self.get_logger().warning(message)
        else:
            self.get_logger().error(message)

    def log_once(self, event: Hashable, level: bytes, message: str) -> None:
        """Log an event, unless it has lately been logged."""
        now = time.monotonic()
        if now - self._logged_at.get(event, -math.inf) > _LOG_MEMORY:
            lately = {e: at for e, at in self._logged_at.items() if now - at <= _LOG_MEMORY}
            self._logged_at = lately | {event: now}
            self.log(level, message)

    def forget_events(self) -> None:
        """Something has happened after which any event is news again."""
        self._logged_at = {}

    def publishers_of(self, topic: str) -> list[Any]:
        return list(self.get_publishers_info_by_topic(self.resolve_topic_name(topic)))

    def navigator(self) -> str:
        """The name of a bt_navigator that runs in this namespace, and so for this robot; or ""."""
        if ("bt_navigator", self.get_namespace()) in self.get_node_names_and_namespaces():
            return f"{self.get_namespace().rstrip('/')}/bt_navigator"
        return ""

    def show(self, values: Mapping[str, Any]) -> None:
        """Have `ros2 param get` give these values, which are in effect already."""
        self._showing = True
        try:
            for name in values:
                if not self.has_parameter(name):
                    descriptor = ParameterDescriptor(dynamic_typing=True)
                    self.declare_parameter(name, UNSET, descriptor, ignore_override=True)
            self.set_parameters_atomically([Parameter(n, value=v) for n, v in values.items()])
        finally:
            self._showing = False

    def show_scenario(self, keys: Mapping[str, Any]) -> None:
        """`show` a game's keys, and unset those that it no longer has."""
        keyed = (name for name, spec in self.specs.items() if spec.kind == "any")
        named = (name for name in self.values if name.startswith("pursuers."))
        wanted = dict.fromkeys((*keyed, *named, *self.shown), UNSET) | dict(keys)
        self.shown = wanted
        self.show({name: value for name, value in wanted.items() if value != self._get(name)})

    def _get(self, name: str) -> Any:
        return _plain(self.get_parameter(name)) if self.has_parameter(name) else None

    def change(self, changes: dict[str, Any]) -> None:
        """Act on new values before they enter `values`. Raise InputError to refuse them all."""

    def halt(self, reason: str) -> None:
        """Called on every way out, while publishing still works."""

    def find_spec(self, name: str) -> Spec | None:
        return next(filter(None, (spec.named(name) for spec in self.specs.values())), None)

    def unknown(self, name: str) -> str | None:
        """Why a start-up parameter that is not ours is an error; None to only warn of it."""
        return self.no_such(name) if self._nearest(name, 0.8) else None

    def _nearest(self, name: str, cutoff: float) -> list[str]:
        return difflib.get_close_matches(name, self.specs, n=1, cutoff=cutoff)

    def no_such(self, name: str) -> str:
        nearest = self._nearest(name, 0.6)
        for what in PER_ROBOT:
            robot = name.removesuffix(f"_{what}")
            if robot != name and robot_parameter("NAME", what, named=True) in self.specs:
                nearest = self._nearest(name, 0.9) or [robot_parameter(robot, what, named=True)]
        hint = "".join(f"; did you mean {near}?" for near in nearest)
        return f"no parameter is named {name!r}{hint}"

    def _check_names(self, given: Mapping[str, Any]) -> None:
        # One `/**` file may serve all the nodes, so the others' names are no mistake.
        others = [spec for specs in NODES.values() for spec in specs]
        strange = [n for n in given if not (self.find_spec(n) or n.startswith(_ROS_PARAMETERS))]
        strange = [n for n in strange if not any(spec.named(n) for spec in others)]
        if errors := [error for name in strange if (error := self.unknown(name))]:
            raise InputError("; ".join(errors))
        if strange:
            self.log(WARN, f"not parameters of this node, so ignored: {', '.join(strange)}")

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        if self._showing:
            return SetParametersResult(successful=True)
        try:
            changes = {}
            for parameter in parameters:
                if parameter.name.startswith(_ROS_PARAMETERS):
                    continue
                spec = self.find_spec(parameter.name)
                if not (spec and spec.live) and self._is_shown(parameter):
                    continue  # as from `ros2 param load`
                if not spec:
                    raise InputError(self.no_such(parameter.name))
                if not spec.live:  # ROS sees to those that were declared read-only
                    remedy = "is read-only; set it at the start"
                    remedy = SET_ON_SYNTHESIS if spec.kind == "any" else remedy
                    raise InputError(f"{parameter.name} {remedy}")
                if parameter.value is None:
                    raise InputError(f"{parameter.name} cannot be deleted; '' unsets it")
                changes[parameter.name] = spec.parse(_plain(parameter))
            self.change(changes)
        except PeDensityError as error:
            self.log(WARN, f"refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self.values.update(changes)
        return SetParametersResult(successful=True)

    def _is_shown(self, parameter: Parameter) -> bool:
        return parameter.name in self.shown and self.shown[parameter.name] == _plain(parameter)


def is_topic(name: str) -> bool:
    """Whether this is the full name of a topic."""
    try:
        validate_full_topic_name(name)
    except (InvalidTopicNameException, ValueError):
        return False
    return True


def _plain(parameter: Parameter) -> Any:
    value = parameter.value
    return value.tolist() if isinstance(value, array.array) else value


def _descriptor(spec: Spec) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=spec.description,
        additional_constraints="" if spec.kind in ("any", "text") else spec.allowed,
        read_only=not spec.live and spec.kind != "any",  # the node itself shows a new game
        dynamic_typing=True,  # or ROS would refuse 1 for 1.0 before we saw it
    )
    if spec.choices:
        descriptor.additional_constraints = spec.allowed
    if spec.limits and spec.kind == "integer":
        low, high = map(int, spec.limits)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
    elif spec.limits:
        start, end = map(float, spec.limits)
        descriptor.floating_point_range = [FloatingPointRange(from_value=start, to_value=end)]
    return descriptor


def init(name: str, args: list[str]) -> None:
    """Start rclpy without its signal handlers, which close the context before a last publish."""
    with tempfile.TemporaryDirectory(prefix="pe_density_") as folder:
        words = readdressed(args, name, Path(folder))
        try:
            rclpy.init(args=words, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            message = str(error)
            for copy, original in zip(words, args):
                message = message.replace(copy, original)
            raise InputError(f"ROS could not start: {message}") from None


def run(
    name: str,
    make: Callable[[], Shell],
    args: Sequence[str] | None = None,
    start: Callable[[str, list[str]], None] = init,
) -> int:
    """Spin a node until a signal or an exception, then halt it. Returns the exit status."""
    caught: list[str] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda number, _: caught.append(signal.Signals(number).name))
    node, status, reason, detail = None, 0, "", ""
    try:
        start(name, list(sys.argv if args is None else args))
        node = make()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not caught:  # every node has a steady timer, so this wakes often
            executor.spin_once()
        reason = f"received {caught[0]}"
    except PeDensityError as error:
        status, reason = 2, str(error)
        detail = f"error: {error}"
    except Exception as error:
        status, reason = 1, f"{type(error).__name__}: {error}"
        detail = traceback.format_exc()
    finally:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        if node is not None:
            node.halt(reason)
            node.log(ERROR if status else OK, f"stopped: {reason}")
            node.destroy_node()
        rclpy.try_shutdown()
    if detail:
        print(detail, file=sys.stderr)
    return status
