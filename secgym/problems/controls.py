"""A released import path. The code is in `secgym.base.controls`."""

from secgym.base.controls import Controls, Rules

__all__ = ["Controls", "Rules"]
