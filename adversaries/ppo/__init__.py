"""`ppo`: an adversary that learns to propose items, by proximal policy optimisation.

- `adversary` plays one episode in each step of the search, and asks for an update after every batch of them.
- `learner` holds the policy between two updates, and has Stable-Baselines3 make them.
- `collector` plays an episode and records its trajectory: in the adversary environment, or, in a search from the user's
  own instance, by the actions of `perturbation`.
"""
