"""`ppo`: an adversary that learns to propose items."""
