"""The tests' own node: it watches topics, sets parameters and stands in for two robots."""

import cmath
import math
import os
import time
from unittest import mock

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TransformStamped, TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

PATIENCE = 120.0  # s; only a failing test waits this long


def velocity(message):
    twist = getattr(message, "twist", message)
    return twist.linear.x, twist.linear.y, twist.angular.z


def moving(message):
    return any(velocity(message))


class Probe:
    def __init__(self, environment):
        self.context = rclpy.Context()
        with mock.patch.dict(os.environ, environment):
            rclpy.init(
                args=[], context=self.context, signal_handler_options=SignalHandlerOptions.NO
            )
            self.node = rclpy.create_node("probe", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.statuses = {}  # node name -> every status so far, as dicts
        self._clients = {}
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_status, 1000)

    def close(self):
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.shutdown()

    def _on_status(self, array):
        for status in array.status:
            entry = {pair.key: pair.value for pair in status.values}
            entry |= {"message": status.message, "level": status.level}
            self.statuses.setdefault(status.name, []).append(entry)

    def status(self, name="controller"):
        return self.statuses.get(name, [{}])[-1]

    def watch(self, topic, kind=TwistStamped, qos=1000):
        """A list that gains each message on the topic while the probe spins."""
        messages = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def until(self, condition, what, timeout=PATIENCE):
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            latest = {name: self.status(name) for name in self.statuses}
            assert time.monotonic() < deadline, f"gave up waiting for {what}: {latest}"
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def spin(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end, "time to pass")

    def says(self, *words, name="controller", **values):
        """Wait for a new status with these words in its message, and these values."""
        history = self.statuses.setdefault(name, [{}])
        start = len(history)

        def found():
            for status in history[start:]:
                if values.items() <= status.items() and all(w in status["message"] for w in words):
                    return status
            return None

        return self.until(found, f"{name} to say {words} {values}")

    def sends(self, commands, condition, count=5):
        """Wait for `count` new commands in a row that meet the condition."""
        start = len(commands)
        self.until(
            lambda: len(commands) >= start + count and all(map(condition, commands[-count:])),
            f"{count} commands that are {condition.__name__}",
        )

    def drives(self, commands):
        self.sends(commands, moving)

    def stops(self, commands):
        def zero(message):
            return not moving(message)

        self.sends(commands, zero)

    def ask(self, kind, service, request):
        """Send a request once the service answers, and return the future."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        self.until(self._clients[service].service_is_ready, service)
        return self._clients[service].call_async(request)

    def call(self, kind, service, request, retry_after=10.0):
        """DDS drops a reply if the server has yet to discover the client, so ask again."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            future, again = self.ask(kind, service, request), time.monotonic() + retry_after
            while not future.done() and time.monotonic() < again:
                self.executor.spin_once(timeout_sec=0.02)
            if future.done():
                return future.result()
        raise AssertionError(f"{service} does not answer")

    def set(self, node, name, value, succeeds=True):
        """As `ros2 param set` does. Returns the reason for a refusal."""
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        (result,) = self.call(SetParameters, f"/{node}/set_parameters", request).results
        assert result.successful == succeeds, f"{name} = {value!r}: {result.reason}"
        return result.reason

    def get(self, node, name):
        request = GetParameters.Request(names=[name])
        (value,) = self.call(GetParameters, f"/{node}/get_parameters", request).values
        return parameter_value_to_python(value)


class FakeClock:
    """Publishes /clock at real speed from an offset, unless it is paused."""

    def __init__(self, probe):
        self.seconds, self.paused = 100.0, False
        self._publisher = probe.node.create_publisher(Clock, "/clock", 1)
        probe.node.create_timer(0.02, self._tick)

    def _tick(self):
        self.seconds += 0.0 if self.paused else 0.02
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(int(self.seconds * 1e9), 10**9)
        self._publisher.publish(message)


class FakeRobot:
    """Says where it is, best effort, as motion capture does.

    It stands where it is put, unless it `obeys`. Each command acts from when it was sent, so that a
    busy machine cannot make it look like a faulty robot.
    """

    def __init__(self, probe, topic, position, heading=0.0, kind=Odometry, clock=None, rate=50):
        self.position, self.heading, self.frame = position, heading, "world"
        self.silent, self.skew, self.quaternion = False, 0.0, None
        self.stuck = False
        self.distort = lambda message: None
        self._node, self._kind, self._clock = probe.node, kind, clock
        self._commands, self._velocity, self._time = None, (0.0, 0.0, 0.0), self._now()
        qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._publisher = topic and probe.node.create_publisher(kind, topic, qos)
        probe.node.create_timer(1 / rate, self._tick)

    def obeys(self, topic, kind=TwistStamped):
        # No executor serves this node: `_tick` takes all that has come at once.
        self._ears = rclpy.create_node("robot", context=self._node.context)
        self._commands = self._ears.create_subscription(kind, topic, lambda _: None, 1000)
        return self

    def put(self, position, heading=0.0):
        self._tick()
        self.position, self.heading = position, heading

    def _now(self):
        return self._clock.seconds if self._clock else time.time()

    def _tick(self):
        commands = self._commands
        while commands and (taken := commands.handle.take_message(commands.msg_type, False)):
            message, info = taken
            self._move_until(self._now() if self._clock else info["source_timestamp"] * 1e-9)
            self._velocity = velocity(message)
        self._move_until(self._now())
        if not self.silent:
            self.report(self._time + self.skew)

    def _move_until(self, when):
        seconds = when - self._time
        self._time = when
        vx, vy, turn = self._velocity
        if (vx or vy or turn) and abs(seconds) < 10.0 and not self.stuck:  # more is a clock's jump
            move = complex(vx, vy) * seconds * cmath.rect(1.0, self.heading + turn * seconds / 2)
            self.position = self.position[0] + move.real, self.position[1] + move.imag
            self.heading += turn * seconds

    def report(self, when):
        message = self._kind()
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(int(when * 1e9), 10**9)
        message.header.frame_id = self.frame
        if self._kind is TransformStamped:
            place, q = message.transform.translation, message.transform.rotation
        else:
            pose = message.pose if self._kind is PoseStamped else message.pose.pose
            place, q = pose.position, pose.orientation
        place.x, place.y = map(float, self.position)
        half = self.heading / 2
        q.w, q.x, q.y, q.z = self.quaternion or (math.cos(half), 0.0, 0.0, math.sin(half))
        self.distort(message)
        self._publisher.publish(message)
