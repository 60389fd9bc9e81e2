"""What the simulator's node adds to a world: topics, a tour of goals and a record."""
