"""How well a movement is controlled."""
