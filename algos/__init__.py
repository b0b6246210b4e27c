"""The built-in algorithms: a folder for each problem, a file for each algorithm.

Imports inside this package are relative, so that it still loads beside a user's own package called `algos`.
"""
