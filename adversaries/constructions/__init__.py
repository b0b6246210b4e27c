"""The hand-made hard instances, and generators of typical ones: a file for each problem.

An adaptive construction watches the algorithm: its `items` reads `game`, the episode so far, which is None without one.
"""
