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
_ROUNDS_PER_TRIAL = 4
_LONGEST_ATTACK = 32
"""As a multiple of the shortest."""
_MUTATED_SHARE = 0.6
_LOWEST_GOAL = 1 / 3
_DEEPEST_SHORTFALL = 20
"""A ratio further below the goal than this factor is charged no more, lest it drown the other episodes."""
_NAME = "the policy in training"


class Point(NamedTuple):
    """A point of the learning curve. A ratio is the mean on fixed instances, or the worst in the adversary's pool."""

    steps: int
    ratio: float
    kept_ratio: float
    """That of the best policy so far, which is the one saved."""
    instances: int


class _Group(NamedTuple):
    """Episodes on one instance."""

    case: Case
    weights: Floats | None
    """Of each prefix's ratio in the reward. Without them, each prefix is charged for falling short of a goal."""
    number: int | None = None
    """In the pool, if it is there."""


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
    _kept_scores: dict[Draft | None, Floats] = field(default_factory=dict)
    """Those of the network that is kept, which seldom changes."""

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
        goal = max(_LOWEST_GOAL, math.sqrt(state.curve[-1].kept_ratio) if state.curve else 0.0)
        weights = state.weights or new_weights(self.widths, generator)
        with one_thread():
            learner = Learner(self.widths, weights, shown, self.shared, self.options)
            if self.pool and not self.pool.cases:
                first = math.ceil(_FIRST_POOL_SHARE * self.options.pool_size)
                self.pool.add(state.drafts or self.pool.random_drafts(rng, first))
                self.pool.rescore(self._player(learner.layers()), self.seed)
            for _ in range(min(_UPDATES_PER_ROUND, math.ceil((total - steps) / self.options.n_steps))):
                figures = self._update(learner, 1 - steps / total, goal, generator) or figures
                steps += self.options.n_steps
        state.weights, latest = learner.weights(), learner.layers()
        point = self._attack(state, latest, steps >= total, rng) if self.pool else self._evaluate(state, latest)
        state.curve.append(point._replace(steps=steps))
        return figures

    def hardest_instances(self, state: TrainingState, count: int) -> list[Instance]:
        """Of the pool, for the network that is kept."""
        if not (self.pool and state.kept):
            return []
        self.pool.add(state.drafts)
        self.pool.rescore(self._player(state.kept), self.seed)
        return self.pool.hardest_first()[:count]

    def _update(self, learner: Learner, remaining: float, goal: float, rng: np.random.Generator) -> dict[str, float]:
        groups = self._groups(rng)
        size, arrivals = self.options.group, [group.case.instance.arrivals for group in groups]
        trace = new_trace(self.controls, size * (sum(arrivals) + len(groups) * self.controls._steps), max(arrivals))
        noise = math.exp(2 * remaining - 4)  # it shrinks, as a continuous action will be played without any
        explorer = dataclasses.replace(self.policy(learner.layers()), stochastic=True, noise=noise, trace=trace)
        player, advantages = agent_player(explorer, _NAME), np.zeros(len(trace.turns))
        for group in groups:
            instance = group.case.instance
            first, schedule = trace.length[0], Schedule(instance.arrivals, False, seed=int(rng.integers(2**53)))
            if instance.random_order:
                shuffle(schedule.order, int(rng.integers(2**53)))
            values, _, ends = episodes(instance, player, schedule, size)
            returns = np.cumsum(_rewards(group, values, goal)[:, ::-1], axis=1)[:, ::-1]
            owners = np.repeat(np.arange(size), np.diff(ends, prepend=first))
            advantages[first : ends[-1]] = (returns - returns.mean(axis=0))[owners, trace.turns[first : ends[-1]]]
        advantages[np.abs(advantages) < 1e-9] = 0.0  # rounding, which scaling would blow up
        figures = learner.update(trace, advantages, noise, remaining, rng)
        if self.pool:
            chances = self.pool.chances()  # those that were drawn though they are easy can wait for the round's end
            drawn = {each for _, _, each in groups if each is not None and chances[each] * len(chances) > 0.5}
            self.pool.rescore(self._player(learner.layers()), int(rng.integers(2**53)), drawn)
        return figures

    def _groups(self, rng: np.random.Generator) -> list[_Group]:
        groups: list[_Group] = []
        chances, arrivals = self.pool.chances() if self.pool else None, 0
        while arrivals < self.options.n_steps:
            if self.source and not (self.pool and rng.random() >= self.options.share):
                case = Case(self.source.draw(int(rng.integers(2**53))), prefixes=False)
                groups.append(_Group(case, 1.0 - np.isnan(case.optima)))
            else:
                assert self.pool
                groups.append(self._hard_group(self.pool, int(rng.choice(len(self.pool.cases), p=chances)), rng))
            arrivals += self.options.group * groups[-1].case.instance.arrivals
        return groups

    def _hard_group(self, pool: HardCases, number: int, rng: np.random.Generator) -> _Group:
        case = pool.cases[number]
        if self.stochastic or case.instance.random_order:
            return _Group(case, pool.prefix_chances(number), number)
        # A deterministic policy would learn the pool by heart, and fail on an instance a small step away.
        if rng.random() < _MUTATED_SHARE and (near := pool.mutated(number, Random(int(rng.integers(2**53))))):
            return _Group(near, None)
        return _Group(case, None, number)

    def _evaluate(self, state: TrainingState, latest: list[Layer]) -> Point:
        """Keep the latest network if it is the best so far. The point that is returned lacks its steps."""
        player = self._player(latest)
        scores = np.array([lowest(case.scores(player, self.seed)) for case in self._evaluation_cases])
        mean = lookup.problem(self.controls.problem).convention.mean_score(scores)
        best = max(mean, state.curve[-1].kept_ratio if state.curve else mean)
        state.kept = latest if mean == best else state.kept
        return Point(0, mean, best, len(scores))

    def _attack(self, state: TrainingState, latest: list[Layer], is_last: bool, rng: Random) -> Point:
        """`_evaluate` by the adversary.

        Some weaknesses take a long search to find. So the latest network replaces the one that is kept only in every
        few rounds, after a long attack. If it loses, the other has to stand as long a one, lest it be flattered.
        """
        assert self.pool
        pool, number, known = self.pool, len(state.curve) + 1, dict[Draft | None, Floats]()
        new, old = self._player(latest), self._player(state.kept or latest)

        def attacked(player: Player, length: float, warm: bool) -> tuple[Floats, Floats]:
            pool.add(pool.attack(player, rng, length * self.options.attack_effort, warm))
            kept = np.array([lowest(self._scores(case, old, self._kept_scores)) for case in pool.cases])
            pool.scores = [self._scores(case, new, known) for case in pool.cases]
            return pool.lowest_scores(), kept

        is_trial = is_last or not state.kept or number % _ROUNDS_PER_TRIAL == 0
        length = min(number, _LONGEST_ATTACK) if is_trial else 1
        attacked(new, 1, True)
        ratios, kept = attacked(new, length, False)
        if is_trial and ratios.min() < kept.min():
            ratios, kept = attacked(old, length, False)
        pool.keep_hardest(self.options.pool_size, np.minimum(ratios, kept))
        state.drafts = [case.draft for case in pool.cases if case.draft]
        if is_trial and ratios.min() >= kept.min():
            state.kept, self._kept_scores, kept = latest, known, ratios
        return Point(0, float(ratios.min()), float(kept.min()), len(pool.cases))

    def _player(self, layers: list[Layer]) -> Player:
        return agent_player(self.policy(layers), _NAME)

    def _scores(self, case: Case, player: Player, known: dict[Draft | None, Floats]) -> Floats:
        """Always on the same seed, so that a round that is resumed begins with the same scores."""
        if case.draft not in known:
            known[case.draft] = case.scores(player, self.seed)
        return known[case.draft]

    @cached_property
    def _evaluation_cases(self) -> list[Case]:
        assert self.source
        rng = Random(f"evaluation of training {self.seed}")
        cases = [Case(self.source.draw(rng.getrandbits(53)), prefixes=False) for _ in range(_EVALUATION_CASES)]
        if not (cases := [case for case in cases if case.optima[-1] > 0]):
            raise BadInput("no instance drawn has an optimum above 0, so there is nothing to learn")
        return cases


def _rewards(group: _Group, values: Floats, goal: float) -> Floats:
    """By episode and arrival, from the `values` held then."""
    case = group.case
    scores = case.convention.scores(values.ravel(), np.tile(case.optima, len(values))).reshape(values.shape)
    if group.weights is not None:
        return np.nan_to_num(case.rewards(scores)) * group.weights
    # A linear reward is best met by mixing good and bad plays, which a deterministic policy cannot do.
    return -(np.log(goal / scores.clip(goal / _DEEPEST_SHORTFALL, goal)) ** 2)
