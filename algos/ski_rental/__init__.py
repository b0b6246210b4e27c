"""Algorithms for `ski-rental`."""
