"""The local searches that the adversaries `auto`, `anneal` and `cma` are made of.

Each lowers the ratio of a draft (an instance as rows of numbers), a step at a time, and can be stored between steps.
`search` has their base class, `LocalSearch`.

- `annealing`: simulated annealing of a population of drafts, by mutation.
- `family_annealing`: simulated annealing over the parameters of a family of instances.
- `line_search`: line searches to where the algorithm's decisions change, and a coordinate search made of them.
- `cma_polish`: CMA-ES over the numbers of one draft. The optimiser itself is in `cmaes`.
- `warm_up` compiles them all before the clock starts.
"""
