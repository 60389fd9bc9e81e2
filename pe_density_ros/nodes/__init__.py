"""The five nodes. They and their `support` are the only code that imports ROS."""

import importlib.util
import re
import sys

from pe_density_ros.errors import LibraryError
from pe_density_ros.libraries import CORE, SIMULATION, check_libraries

NO_ROS = 'needs ROS 2: source an installation, or run pip install ".[ros]" in a clone'

_PLAYER = (*CORE, "transforms3d")
_LIBRARIES = {
    "controller": _PLAYER,
    "pursuer": _PLAYER,
    "sim": SIMULATION,
    "synthesis": _PLAYER,
    "watchdog": (),
}


def _check_installation() -> None:
    """If this process is a node, explain a faulty installation before its imports fail on it."""
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python has yet to put the module's path there
        program = sys.orig_argv[-len(sys.argv)]
    if not (match := re.search(r"([a-z]*)_node(\.py)?$", program)):
        return
    try:
        if importlib.util.find_spec("rclpy") is None:
            raise LibraryError(f"this node {NO_ROS}")
        check_libraries(*_LIBRARIES.get(match[1], ()))
    except LibraryError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


_check_installation()
