"""A released import path. The code is in `secgym.base.problem`."""

from secgym.base.problem import Problem

__all__ = ["Problem"]
