"""The benchmark's instances: distributions to train on, and the test sets that are held out from them."""

from secgym.datasets.distributions import distribution

__all__ = ["distribution"]
