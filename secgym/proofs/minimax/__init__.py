"""The best ratio that any online algorithm can guarantee against a few kinds of item, and the strategies behind it."""

from secgym.proofs.minimax.baseline import BestAlgorithm

__all__ = ["BestAlgorithm"]
