"""Exact results for small sizes, and their checkers."""
