"""Worlds, pursuers and the referee, to play a policy without ROS; and Gazebo's world file."""
