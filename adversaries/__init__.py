"""The built-in adversaries: search strategies that propose instances on which an algorithm does badly.

`random_search`, `tpe`, `anneal`, `cma`, `auto/` and `ppo/` are one adversary each. `local/` has the local searches that
several share, and `constructions/` the papers' hard instances.

Imports inside this package are relative, so that it still loads beside a user's own package called `adversaries`.
"""
