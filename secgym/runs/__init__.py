"""Running a search. `search` starts a `Run`, which has an `Executor` advance independent islands in rounds.

On each island an `Adversary` proposes instances to an `Arena`, which scores them and keeps the hardest.
At the end the winner is chosen, shrunk and certified.
"""
