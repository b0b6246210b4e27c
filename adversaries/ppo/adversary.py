from random import Random

from pydantic import PrivateAttr

from secgym.runs.adversary import Adversary
from secgym.runs.arena import Arena

from .collector import TrajectoryCollector
from .learner import PpoLearner

EPISODES_PER_UPDATE = 64


class Ppo(Adversary):
    """PPO in the adversary environment. An episode counts as one evaluation. It needs the extra `rl`.

    The episodes since the last update are not saved: they follow from `seed` and the network, and are played again.
    """

    name = "ppo"

    memory: list[list[float]] = []
    """The network and its optimiser."""
    seed: int | None = None
    played: int = 0
    _pupil: PpoLearner | None = PrivateAttr(None)

    def prepare(self, arena: Arena) -> None:
        PpoLearner(TrajectoryCollector(arena.task), self.memory, 0).warm_up()

    def step(self, arena: Arena, rng: Random) -> None:
        ring = TrajectoryCollector(arena.task)
        if self.seed is None:
            self.seed = rng.getrandbits(31)
        if self._pupil is None:
            self._pupil = PpoLearner(ring, self.memory, self.seed)
        while len(self._pupil.bouts) < self.played:
            self._pupil.play(ring)
        arena.spend()
        bout = self._pupil.play(ring)
        if arena.best is None or bout.ratio < arena.best.pessimistic:
            arena.submit(bout.draft)
        self.played += 1
        if self.played == EPISODES_PER_UPDATE:
            self.memory, self.seed, self.played, self._pupil = self._pupil.learn(), None, 0, None
