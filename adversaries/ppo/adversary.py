"""The adversary `ppo`: the loop of episodes and updates, and the state that a run stores."""

from random import Random
from typing import Annotated

from pydantic import PrivateAttr

from secgym.runs.adversary import Adversary
from secgym.runs.arena import Arena

from ..stored import STORED_KEYS, stored_as
from .collector import TrajectoryCollector
from .learner import PpoLearner

EPISODES_PER_UPDATE = 64


class Ppo(Adversary):
    """PPO in the adversary environment. An episode counts as one evaluation. It needs the extra `rl`.

    The episodes since the last update are not saved: they follow from `seed` and the network, and are played again.
    """

    name = "ppo"

    model_config = STORED_KEYS

    model_state: Annotated[list[list[float]], stored_as("memory")] = []
    """The weights of the network, and the state of its optimiser."""
    seed: int | None = None
    played: int = 0
    """The episodes since the last update."""
    _learner: PpoLearner | None = PrivateAttr(None)

    def prepare(self, arena: Arena) -> None:
        PpoLearner(TrajectoryCollector(arena.task), self.model_state, 0).warm_up()

    def step(self, arena: Arena, rng: Random) -> None:
        collector = TrajectoryCollector(arena.task)
        if self.seed is None:
            self.seed = rng.getrandbits(31)
        if self._learner is None:
            self._learner = PpoLearner(collector, self.model_state, self.seed)
        while len(self._learner.trajectories) < self.played:
            self._learner.play(collector)
        arena.spend()
        trajectory = self._learner.play(collector)
        if arena.best is None or trajectory.ratio < arena.best.pessimistic:
            arena.submit(trajectory.draft)
        self.played += 1
        if self.played == EPISODES_PER_UPDATE:
            self.model_state, self.seed, self.played, self._learner = self._learner.learn(), None, 0, None
