"""A released import path. The code is in `secgym.spaces.mutation`."""

from secgym.spaces.mutation import mutate

__all__ = ["mutate"]
