"""The pool of instances on which a policy in training is scored, and the short searches that add hard ones."""

from contextlib import suppress
from functools import cached_property
from random import Random

import numpy as np

from secgym import coins
from secgym.arrays import Floats
from secgym.base import lookup
from secgym.model.episode import Episode
from secgym.model.instance import Instance
from secgym.model.ratio import WORST, Convention
from secgym.player import Player
from secgym.runs.adversary import adversaries
from secgym.runs.arena import Arena, OutOfBudget
from secgym.runs.racing import Estimate, RacingScorer
from secgym.runs.task import SearchTask
from secgym.scoring.rollout import Rollout
from secgym.scoring.runner import Runner
from secgym.spaces.space import Draft

_SCORE_ARRIVALS = 2_000
"""What one sampled score may cost, in arrivals played."""
_FEWEST_ORDERS = 16
_ATTACK_ARRIVALS = 48_000
"""What one search may cost in an adversarial order. In a random order it gets the fewest evaluations."""
_FEWEST_EVALUATIONS = 30
_MOST_EVALUATIONS = 2_400


def _episodes(instance: Instance) -> int:
    return max(_FEWEST_ORDERS, _SCORE_ARRIVALS // instance.arrivals) if instance.random_order else 1


class Case:
    """An instance with its optima. In an adversarial order each prefix counts, since the items may stop there."""

    def __init__(self, instance: Instance, prefixes: bool = False) -> None:
        self.instance, self._convention = instance, Convention(instance.sense)
        self._prefixes = prefixes and not instance.random_order and instance.arrivals == len(instance.items)

    @cached_property
    def optima(self) -> Floats:
        """The optimum after each arrival at which the value counts, and NaN after the others."""
        instance, optimum = self.instance, lookup.problem(self.instance.problem).quick_optimum
        optima = np.full(instance.arrivals, np.nan)
        for length in range(1, len(optima) if self._prefixes else 0):
            optima[length - 1] = optimum(instance.reordered(range(length)))
        optima[-1] = optimum(instance)
        return optima

    @property
    def has_ratio(self) -> bool:
        return self._convention.may_have_score(float(self.optima[-1]))

    def ratio(self, player: Player, seed: int) -> float:
        """As a search scores it, so that lower is harder: for a cost, OPT / ALG. Sampled, in a random order."""
        score = self._score(player, seed)
        return score if score < WORST else 1.0  # it paid nothing, like the optimum

    def _score(self, player: Player, seed: int) -> float:
        instance = self.instance
        if not self._prefixes:
            value = float(Runner(instance, player).sample(seed, _episodes(instance)).mean())
            return self._convention.score(value, float(self.optima[-1]))
        order = Episode(order=tuple(range(instance.arrivals)))
        rollout, values = Rollout(instance, player, coins.new_state(), lambda: (instance, order)), []
        for item in instance.views:
            rollout.offer(item)
            values.append(rollout.game.value())
        return float(self._convention.scores(np.array(values, float), self.optima).min())


class _RoughScorer(RacingScorer):
    """A pool wants many hard instances more than precise scores: no races, and no check for rounding."""

    def estimate(self, instance: Instance, seed: int, episodes: int = 0, exact_seconds: float = 0.0) -> Estimate:
        """Every instance gets the same few episodes, whatever is asked for."""
        return super().estimate(instance, seed, _episodes(instance), exact_seconds=0.0)

    def race(self, instance: Instance, seed: int, beat: float, best: float) -> Estimate:
        return self.estimate(instance, seed)

    def is_robust(self, instance: Instance, estimate: Estimate, seed: int) -> bool:
        return True


def attack(task: SearchTask, adversary: str, rng: Random, start: Draft | None) -> Draft | None:
    """The hardest draft (an instance as rows of numbers) that a new adversary finds, building on `start` if given."""
    affordable = 0 if task.random_order else _ATTACK_ARRIVALS // task.space.n
    evaluations = min(max(_FEWEST_EVALUATIONS, affordable), _MOST_EVALUATIONS)
    # The search is too short to repay the trials that a batch scorer needs.
    arena = Arena(task, rng.getrandbits(48), evaluations=evaluations, scorer=_RoughScorer(task), batched=False)
    searcher = adversaries()[adversary]()
    with suppress(OutOfBudget):
        if start:
            arena.score(start)
        while True:
            searcher.step(arena, rng)
    return arena.best.draft if arena.best else None
