"""The five nodes. They and their `support` are the only code that imports ROS."""

import importlib.util
import sys

NO_ROS = 'needs ROS 2: source an installation, or run pip install ".[ros]" in a clone'

# A node's console script imports rclpy before any of our functions could explain its absence.
if sys.argv and sys.argv[0].endswith("_node") and importlib.util.find_spec("rclpy") is None:
    print(f"error: this node {NO_ROS}", file=sys.stderr)
    sys.exit(2)
