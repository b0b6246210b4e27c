"""Algorithms for `scheduling`."""
