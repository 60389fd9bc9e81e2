"""Goals, and `Navigator`, which joins them to a controller. Nothing here needs ROS."""
