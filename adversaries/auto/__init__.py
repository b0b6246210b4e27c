"""`auto`, the default adversary: a portfolio of local searches, which shares the budget by what has been working.

It runs one plan at a time. A plan is a list of stages, and a stage is a local search that begins where the last ended.

- `adversary` has the plans, and the loop that runs them.
- `portfolio` chooses the next plan.
- `stages` sets up the local search of each stage, from those in `adversaries/local`.
- `edits` prunes, pads or rescales an instance before a stage.
- `seeds` gives the problem's hand-made hard instances, which are scored first.
"""
