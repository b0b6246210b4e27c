"""Algorithms for `bin-packing`."""
