"""From a click, an action or a new map to the game that is to be solved."""
