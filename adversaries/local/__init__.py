"""The local searches that `auto`, `anneal` and `cma` are made of."""
