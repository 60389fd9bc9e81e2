"""Every picture of a map, a policy or a game."""
