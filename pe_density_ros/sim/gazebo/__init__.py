"""Gazebo Harmonic: the world's file, finding or installing Gazebo, and playing in lock-step."""

from pe_density_ros.sim.gazebo.sdf import world_sdf

__all__ = ["world_sdf"]
