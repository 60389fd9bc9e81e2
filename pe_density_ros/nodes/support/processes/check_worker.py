"""The process in which the controller's policies undergo the exact check."""

from __future__ import annotations

from pe_density_ros.errors import InputError
from pe_density_ros.policy.file import load_policy, parse_policy


def work(args: list[str], payload: bytes, _: object) -> str:
    """Check the file named in `args`, or else the payload. The result leaves out the proof."""
    if args:
        return load_policy(args[0]).without_proof().to_json()
    try:
        text = payload.decode()
    except UnicodeDecodeError:
        raise InputError("the message is not UTF-8 text") from None
    return parse_policy(text).without_proof().to_json()
