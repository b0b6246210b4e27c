"""Rounds of training: PPO for a while, then an evaluation of the policy, by an adversary if there is one.

Controls are a problem's encoding of observations and actions. A draft is an instance as rows of numbers. For a cost, a
ratio here is OPT / ALG, so that lower is always harder.
"""

import dataclasses
import math
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats
from secgym.base import lookup
from secgym.base.controls import Controls
from secgym.envs.generators import SampledGenerator
from secgym.errors import BadInput
from secgym.learning.cases import Case, episodes, lowest
from secgym.learning.hard_cases import HardCases
from secgym.learning.hyperparameters import Hyperparameters
from secgym.learning.ppo import Learner, Weights, new_weights, one_thread
from secgym.model.instance import Instance
from secgym.player import Player, agent_player
from secgym.policies.episode import new_trace
from secgym.policies.network import Layer
from secgym.policies.policy import Policy, ends_of
from secgym.scoring.schedule import Schedule, shuffle
from secgym.spaces.space import Draft

_UPDATES_PER_ROUND = 4
"""Between evaluations, and so between checkpoints."""
_EVALUATION_CASES = 64
"""The instances drawn for the curve where there is no adversary."""
_FIRST_POOL_SHARE = 0.5
"""How much of the pool random instances fill at the start."""
_LONGEST_ATTACK = 16
"""As a multiple of the shortest."""
_NAME = "the policy in training"


class Point(NamedTuple):
    """A point of the learning curve. A ratio is the mean on fixed instances, or the worst in the adversary's pool."""

    steps: int
    ratio: float
    kept_ratio: float
    """That of the best policy so far, which is the one saved."""
    instances: int


@dataclass
class TrainingState:
    """All that a checkpoint holds. A round depends on nothing else, so resuming changes nothing."""

    curve: list[Point] = field(default_factory=list)
    drafts: list[Draft] = field(default_factory=list)
    """The pool of hard instances, if there is an adversary."""
    weights: Weights | None = None
    kept: list[Layer] | None = None
    """The best network so far."""

    @property
    def steps(self) -> int:
        return self.curve[-1].steps if self.curve else 0


@dataclass
class Trainer:
    """Trains for the mean ratio on a `source`, for the worst ratio on a `pool`, or for a mix of the two.

    An update plays groups of episodes, each group on one instance in one order, and moves the network towards those
    that did better than their group. After a few updates the policy is evaluated, and kept if it is the best so far.
    """

    controls: Controls
    options: Hyperparameters
    stochastic: bool
    seed: int
    source: SampledGenerator | None
    pool: HardCases | None

    @property
    def shared(self) -> bool:
        return self.controls._observation == "shared"

    @property
    def widths(self) -> list[int]:
        inputs, outputs = ends_of(self.controls, self.shared)
        return [inputs, *self.options.net_arch, outputs]

    def policy(self, layers: list[Layer]) -> Policy:
        return Policy(self.controls, layers, shared=self.shared, stochastic=self.stochastic)

    def train_round(self, state: TrainingState, total: int) -> dict[str, float]:
        """Advance `state` by one round of a training that is `total` steps long. Returns figures to log."""
        rng = Random(f"round {len(state.curve)} of training {self.seed}")
        generator, steps, figures = np.random.default_rng(rng.getrandbits(64)), state.steps, dict[str, float]()
        # An adversary can shift a fragile feature for free, so the policy had better not rely on one.
        hidden = self.controls.fragile if self.pool else ()
        shown = np.array([name not in hidden for name in self.controls.features[: self.widths[0]]])
        weights = state.weights or new_weights(self.widths, generator)
        with one_thread():
            learner = Learner(self.widths, weights, shown, self.shared, self.options)
            if self.pool and not self.pool.cases:
                first = math.ceil(_FIRST_POOL_SHARE * self.options.pool_size)
                self.pool.add(state.drafts or self.pool.random_drafts(rng, first))
                self.pool.rescore(self._player(learner.layers()), self._seed_after(len(state.curve)))
            for _ in range(min(_UPDATES_PER_ROUND, math.ceil((total - steps) / self.options.n_steps))):
                figures = self._update(learner, 1 - steps / total, generator) or figures
                steps += self.options.n_steps
        state.weights, latest = learner.weights(), learner.layers()
        ratio, kept_ratio, instances = (self._attack if self.pool else self._evaluate)(state, latest, rng)
        if ratio >= kept_ratio:
            state.kept, kept_ratio = latest, ratio
        state.curve.append(Point(steps, ratio, kept_ratio, instances))
        return figures

    def hardest_instances(self, state: TrainingState, count: int) -> list[Instance]:
        """Of the pool, for the network that is kept."""
        if not (self.pool and state.kept):
            return []
        self.pool.add(state.drafts)
        self.pool.rescore(self._player(state.kept), self.seed)
        return self.pool.hardest_first()[:count]

    def _update(self, learner: Learner, remaining: float, rng: np.random.Generator) -> dict[str, float]:
        groups = self._groups(rng)
        size, arrivals = self.options.group, [case.instance.arrivals for case, _, _ in groups]
        trace = new_trace(self.controls, size * (sum(arrivals) + len(groups) * self.controls._steps), max(arrivals))
        noise = math.exp(2 * remaining - 4)  # it shrinks, as a continuous action will be played without any
        explorer = dataclasses.replace(self.policy(learner.layers()), stochastic=True, noise=noise, trace=trace)
        player, advantages = agent_player(explorer, _NAME), np.zeros(len(trace.turns))
        for case, weights, _ in groups:
            first, schedule = trace.length[0], Schedule(case.instance.arrivals, False, seed=int(rng.integers(2**53)))
            if case.instance.random_order:
                shuffle(schedule.order, int(rng.integers(2**53)))
            values, _, ends = episodes(case.instance, player, schedule, size)
            returns = np.cumsum(self._rewards(case, values, weights)[:, ::-1], axis=1)[:, ::-1]
            owners = np.repeat(np.arange(size), np.diff(ends, prepend=first))
            advantages[first : ends[-1]] = (returns - returns.mean(axis=0))[owners, trace.turns[first : ends[-1]]]
        advantages[np.abs(advantages) < 1e-9] = 0.0  # rounding, which scaling would blow up
        figures = learner.update(trace, advantages, noise, remaining, rng)
        if self.pool:
            drawn = {number for _, _, number in groups if number is not None}
            self.pool.rescore(self._player(learner.layers()), int(rng.integers(2**53)), drawn)
        return figures

    def _groups(self, rng: np.random.Generator) -> list[tuple[Case, Floats, int | None]]:
        """For each: its case, the weight of each prefix, and its number if it is from the pool."""
        groups: list[tuple[Case, Floats, int | None]] = []
        chances, arrivals = self.pool.chances() if self.pool else None, 0
        while arrivals < self.options.n_steps:
            if self.source and not (self.pool and rng.random() >= self.options.share):
                case = Case(self.source.draw(int(rng.integers(2**53))), prefixes=False)
                groups.append((case, 1.0 - np.isnan(case.optima), None))
            else:
                assert self.pool
                number = int(rng.choice(len(self.pool.cases), p=chances))
                groups.append((self.pool.cases[number], self.pool.prefix_chances(number), number))
            arrivals += self.options.group * groups[-1][0].instance.arrivals
        return groups

    def _rewards(self, case: Case, values: Floats, weights: Floats) -> Floats:
        """By episode and arrival."""
        scores = case.convention.scores(values.ravel(), np.tile(case.optima, len(values))).reshape(values.shape)
        return np.nan_to_num(case.rewards(scores)) * weights

    def _evaluate(self, state: TrainingState, latest: list[Layer], rng: Random) -> tuple[float, float, int]:
        """The ratios of the latest network and of the one kept so far, and on how many instances."""
        player = self._player(latest)
        scores = np.array([lowest(case.scores(player, self.seed)) for case in self._evaluation_cases])
        mean = lookup.problem(self.controls.problem).convention.mean_score(scores)
        return mean, state.curve[-1].kept_ratio if state.curve else -math.inf, len(scores)

    def _attack(self, state: TrainingState, latest: list[Layer], rng: Random) -> tuple[float, float, int]:
        """`_evaluate` by the adversary. A policy can regress, so the one kept is attacked too."""
        assert self.pool
        pool, seed = self.pool, self._seed_after(len(state.curve) + 1)
        new, old = self._player(latest), self._player(state.kept or latest)
        # Some weaknesses take a long search to find. So every second round's is twice as long, every fourth four times,
        # and so on, as in the restarts of Luby, Sinclair and Zuckerman.
        number = len(state.curve) + 1
        attacks = (new, False, 1), (new, True, 1), (old, False, min(number & -number, _LONGEST_ATTACK))
        effort = self.options.attack_effort
        pool.add([pool.attack(player, rng, length * effort, warm) for player, warm, length in attacks])
        pool.rescore(old, seed)
        kept = pool.lowest_scores()
        pool.rescore(new, seed)
        ratios = pool.lowest_scores()
        pool.keep_hardest(self.options.pool_size, np.minimum(ratios, kept))
        state.drafts = [case.draft for case in pool.cases if case.draft]
        return float(ratios.min()), float(kept.min()), len(pool.cases)

    def _player(self, layers: list[Layer]) -> Player:
        return agent_player(self.policy(layers), _NAME)

    def _seed_after(self, rounds: int) -> int:
        """For the scores with which a round ends, and with which the next begins even if it is resumed."""
        return Random(f"scores after {rounds} rounds of training {self.seed}").getrandbits(48)

    @cached_property
    def _evaluation_cases(self) -> list[Case]:
        assert self.source
        rng = Random(f"evaluation of training {self.seed}")
        cases = [Case(self.source.draw(rng.getrandbits(53)), prefixes=False) for _ in range(_EVALUATION_CASES)]
        if not (cases := [case for case in cases if case.optima[-1] > 0]):
            raise BadInput("no instance drawn has an optimum above 0, so there is nothing to learn")
        return cases
