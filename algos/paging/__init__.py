"""Algorithms for `paging`."""
