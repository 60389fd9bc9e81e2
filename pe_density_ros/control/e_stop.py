"""The emergency stop's latch, as the controller, the pursuer and the watchdog all have it."""

from __future__ import annotations


class EStop:
    """Once pressed, it holds until it has been released and the robot is then enabled again."""

    def __init__(self) -> None:
        self.pressed = self.holds = False

    def set(self, pressed: bool) -> None:
        self.pressed = bool(pressed)
        self.holds |= self.pressed

    def enable(self) -> None:
        self.holds = self.pressed

    @property
    def reason(self) -> str:
        if self.pressed:
            return "e_stop is pressed; release it, and then enable the robot again"
        return "e_stop was released; enable the robot again" if self.holds else ""
