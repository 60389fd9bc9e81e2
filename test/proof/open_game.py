"""A game for tests that need a loop and an evader, and solve nothing."""

GAME = {
    "arena.radius": 3.0,
    "target": {"center": [2.0, 0.0], "radius": 0.5},
    "capture_radius": 0.3,
    "evader.start": [-2.0, 0.0],
    "pursuer": {"start": [0.0, 1.0], "max_speed": 0.05},
}
