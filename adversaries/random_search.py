"""The adversary `random`."""

from random import Random

from secgym.runs.adversary import Adversary
from secgym.runs.arena import Arena


class RandomSearch(Adversary):
    """Independent random instances: the baseline that any other adversary must beat."""

    name = "random"

    def step(self, arena: Arena, rng: Random) -> None:
        arena.score(arena.space.sample(rng), beat=arena.best.ratio if arena.best else 1.0)
