"""Reading and writing a game: documents, keys, values, maps, and games from measured poses."""
