"""Training a policy with Stable-Baselines3's PPO, and playing agents that were trained elsewhere."""
