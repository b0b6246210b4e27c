"""What a problem is built from: its description, its controls for RL, and the rules that the set problems share."""
