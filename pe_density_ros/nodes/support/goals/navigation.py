"""The `navigate_to_pose` action. Importing it needs nav2_msgs: see `optional`."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from rclpy.task import Future

from pe_density_ros.control.status import Status
from pe_density_ros.navigation.goal import Goal, Stage
from pe_density_ros.navigation.manager import GoalManager
from pe_density_ros.navigation.progress import remaining
from pe_density_ros.nodes.support.commands import stamp_at
from pe_density_ros.nodes.support.goals.goal_input import GoalInput
from pe_density_ros.nodes.support.poses.quaternions import set_heading
from pe_density_ros.nodes.support.shell import Shell

ERROR_CODES = {
    Stage.NO_PROOF: 10001,
    Stage.LOST: 10002,
    Stage.CAPTURED: 10003,
    Stage.REFUSED: 10004,
    Stage.STOPPED: 10005,
    Stage.REPLACED: 10006,
    Stage.CANCELLED: 10007,
}
"""Nav2 keeps the codes below 10000 for itself."""

_FEEDBACK_PERIOD = 0.1  # s


class _Call(NamedTuple):
    handle: Any
    goal: Goal
    began: float
    done: Future


class Navigation:
    """Feedback has the last pose that the controller could vouch for, and waits for the first."""

    def __init__(
        self,
        node: Shell,
        goals: GoalInput,
        manager: GoalManager,
        changed: Callable[[], None],
    ) -> None:
        self._node, self._goals, self._manager, self._changed = node, goals, manager, changed
        self._seen: Status | None = None
        self._server: ActionServer | None = None
        self._calls: list[_Call] = []
        node.every(_FEEDBACK_PERIOD, self.poll)

    def serve(self, wanted: bool) -> None:
        """Offer the action; or withdraw it, once every goal has had its result."""
        if wanted and not self._server:
            self._server = ActionServer(
                self._node,
                NavigateToPose,
                "navigate_to_pose",
                self._execute,
                callback_group=ReentrantCallbackGroup(),
                cancel_callback=self._cancel,
            )
        elif self._server and not wanted and not self._calls:
            self._server.destroy()
            self._server = None

    def poll(self) -> None:
        status = self._manager.controller
        self._seen = status if status and "evader" in status.poses else self._seen
        for call in self._calls:
            if call.goal.ended and not call.done.done():
                call.done.set_result(None)
            elif self._seen and not call.goal.ended:
                call.handle.publish_feedback(self._feedback(call, self._seen))

    async def _execute(self, handle: Any) -> Any:
        result = NavigateToPose.Result()
        if handle.is_cancel_requested:
            handle.canceled()
            return result
        goal = self._goals.offer(handle.request.pose, self._node.values["goal_patience"])
        self._calls.append(call := _Call(handle, goal, time.monotonic(), Future()))
        await call.done
        self._calls = [other for other in self._calls if other is not call]
        if goal.stage is Stage.ARRIVED:
            handle.succeed()
            return result
        if hasattr(result, "error_code"):  # Humble's result is empty
            result.error_code = ERROR_CODES[goal.stage]
        if hasattr(result, "error_msg"):
            result.error_msg = goal.message
        (handle.canceled if handle.is_cancel_requested else handle.abort)()
        return result

    def _cancel(self, handle: Any) -> Any:
        for call in self._calls:
            if call.handle == handle:
                call.goal.end(Stage.CANCELLED, "the robot stops")
        self._changed()
        return CancelResponse.ACCEPT

    def _feedback(self, call: _Call, seen: Status) -> Any:
        feedback, goal = NavigateToPose.Feedback(), call.goal
        feedback.navigation_time = Duration(seconds=time.monotonic() - call.began).to_msg()
        feedback.number_of_recoveries = min(max(goal.attempts - 1, 0), 2**15 - 1)
        x, y, heading = seen.poses["evader"]
        header, pose = feedback.current_pose.header, feedback.current_pose.pose
        header.stamp = stamp_at(seen.time)
        header.frame_id, pose.position.x, pose.position.y = seen.frame, x, y
        set_heading(pose.orientation, heading)
        assert goal.place
        policy = self._manager.policy if goal is self._manager.goal else None
        feedback.distance_remaining, seconds = remaining((x, y), goal.place, policy)
        feedback.estimated_time_remaining = Duration(seconds=seconds).to_msg()
        return feedback
