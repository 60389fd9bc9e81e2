"""What a game is: arenas, maps, players and robots. Knows no files and no sums of squares."""
