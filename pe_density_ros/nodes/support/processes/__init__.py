"""Solving and checking in other processes, so that no node ever waits. Needs no ROS."""
