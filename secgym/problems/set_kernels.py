"""A released import path. The code is in `secgym.base.set_kernels`."""

from secgym.base.set_kernels import Hand, accept, beats, drop, earned, fits, new_hand
from secgym.base.set_kernels import SetArrays as Table

__all__ = ["Hand", "Table", "accept", "beats", "drop", "earned", "fits", "new_hand"]
