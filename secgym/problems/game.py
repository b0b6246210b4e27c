"""A released import path. The code is in `secgym.model.game`."""

from secgym.model.game import Game, Move

__all__ = ["Game", "Move"]
