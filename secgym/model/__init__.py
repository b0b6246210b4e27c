"""What every part shares: an instance, the game on it, its optimum, an episode and a score."""
