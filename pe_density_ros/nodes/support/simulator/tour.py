"""The simulator as a user who clicks one goal after another."""

from __future__ import annotations

import time
from collections.abc import Callable

from geometry_msgs.msg import PoseStamped

from pe_density_ros.navigation.goal import GoalStatus, Stage
from pe_density_ros.nodes.support import board
from pe_density_ros.nodes.support.shell import Shell

_AGAIN = 2.0  # s after which a goal that has drawn no answer is sent again
_WORTH_TELLING = (Stage.DRIVING, Stage.NO_PROOF, Stage.LOST, Stage.REFUSED, Stage.STOPPED)


class Tour:
    """`sent` counts the goals. `stalled` is when the wait for the present one's proof began."""

    def __init__(self, node: Shell, say: Callable[[str], None]) -> None:
        flat = node.values["goals"]
        self._say, self._goals = say, list(zip(flat[::2], flat[1::2]))
        self._publisher = node.create_publisher(PoseStamped, "goal_pose", 1)
        self._status, self._sent_at, self._answered = GoalStatus(), 0.0, True
        self.sent, self.stalled = 0, time.monotonic()
        board.listen(node, GoalStatus, self._on_status)

    @property
    def on_last(self) -> bool:
        return self.sent == len(self._goals)

    @property
    def refused(self) -> bool:
        return self._answered and self._status.state == Stage.REFUSED

    def _on_status(self, status: GoalStatus) -> None:
        if status.state is not self._status.state and status.state in _WORTH_TELLING:
            self._say(status.message)
        self._status, self._answered = status, self._answered or status.state is not Stage.IDLE

    def advance(self, judged: int) -> None:
        """`judged` counts the games that the referee has ended."""
        now, stage = time.monotonic(), self._status.state
        if stage == Stage.DRIVING:
            self.stalled = now
        arrived = stage == Stage.ARRIVED and judged >= self.sent and self._answered
        if (arrived or not self.sent) and not self.on_last:
            self.sent, self._answered, self._sent_at = self.sent + 1, False, 0.0
            self._say("goal {}: ({:g}, {:g})".format(self.sent, *self._goals[self.sent - 1]))
        heard = self._publisher.get_subscription_count()
        if not self._answered and heard and now - self._sent_at > _AGAIN:
            self._sent_at, pose = now, PoseStamped()
            pose.pose.position.x, pose.pose.position.y = self._goals[self.sent - 1]
            self._publisher.publish(pose)
