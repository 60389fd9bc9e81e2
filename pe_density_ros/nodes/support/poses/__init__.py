"""From topics and TF to poses in the world frame."""
