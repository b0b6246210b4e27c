"""Rounds of training: PPO for a while, then an evaluation of the policy, by an adversary if there is one.

A draft is an instance as rows of numbers, the form in which adversaries search. Controls are a problem's encoding of
observations and actions. For a cost, a ratio here is OPT / ALG, so that lower is always harder.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import Any, NamedTuple

import numpy as np
import torch

from secgym.arrays import Floats
from secgym.base import lookup
from secgym.base.controls import Controls
from secgym.envs.builder import coding_for
from secgym.envs.generators import RandomGenerator, default_generator
from secgym.envs.policy import batch_over, controls_for
from secgym.envs.policy_episode import RewardMode
from secgym.errors import BadInput
from secgym.learning.pool import Case, attack
from secgym.learning.sb3 import BatchedEnv, ModelState, layers_of, learner, model_state_of
from secgym.learning.training_envs import AdversarialTrainingEnv, TrainingEnv, shown_features
from secgym.player import agent_player
from secgym.policies.network import Layer
from secgym.policies.policy import Policy
from secgym.runs.task import SearchTask
from secgym.spaces.space import Draft
from secgym.validation import Record

_ROLLOUT_STEPS = 4096
"""Between PPO updates, over all sub-environments."""
ROUND_STEPS = 4 * _ROLLOUT_STEPS
"""Between evaluations, and so between checkpoints."""
_MOST_ENVS = 128
_HELD_OUT_CASES = 64
"""The instances drawn for evaluation where there is no adversary."""
_FIRST_CASES = 32
"""The random instances with which an adversary's pool begins."""
_LARGEST_POOL = 256
"""Beyond this, the easiest instances leave the pool."""
_LEAST_GOAL_MARGIN = 0.015
"""How far the goal, the ratio under which a prefix is penalised, lies above the one reached, at the end."""
_EARLY_GOAL_MARGIN = 0.1
"""How much further it lies at the start."""
_NAME = "the policy in training"


class Point(NamedTuple):
    """A point of the learning curve. A ratio is the mean on held-out instances, or the worst on the adversary's."""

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
    ratios: list[float] = field(default_factory=list)
    """Of the latest policy, on each draft."""
    model_state: ModelState | None = None
    kept: Policy | None = None
    """The best policy so far."""

    @property
    def steps(self) -> int:
        return self.curve[-1].steps if self.curve else 0


class Trainer:
    """Trains for expected value on the problem's built-in distribution.

    Each `train_round` calls `_training_env`, runs PPO in it, makes a `_policy` of the actor's layers, and calls
    `_evaluate`. The policy is kept if it does at least as well as the best so far.
    """

    def __init__(self, problem: str, settings: Record, seed: int, assume: tuple[str, ...] = ()) -> None:
        self.problem, self.settings, self.seed, self.assume = problem, settings, seed, assume
        self.controls: Controls = controls_for(problem, RandomGenerator(problem, settings, assume))
        # Fewer sub-environments for longer episodes, so that every round sees whole ones.
        self._num_envs = max(1, min(_MOST_ENVS, _ROLLOUT_STEPS >> (self.controls.sizes["n"] - 1).bit_length()))

    def train_round(self, state: TrainingState, total: int) -> None:
        """Advance `state` by one round of a training that is `total` steps long."""
        rng = Random(f"round {len(state.curve)} of training {self.seed}")
        steps = min(ROUND_STEPS, total - state.steps)
        progress = state.steps / total
        continuous = not self.controls.choices
        options = {
            "n_steps": _ROLLOUT_STEPS // self._num_envs,
            "batch_size": _ROLLOUT_STEPS // 4,
            "n_epochs": 4,
            "learning_rate": (1e-3 if continuous else 3e-3) * (1 - progress),
            "ent_coef": 0.0 if continuous else 0.01,
        }
        with learner(
            self._training_env(state, progress, rng), state.model_state, rng.getrandbits(31), **options
        ) as model:
            if continuous:  # noise that shrinks on schedule, since the policy will be played without any
                torch.nn.init.constant_(model.policy.log_std, -2 - 2 * progress).requires_grad_(False)
            model.learn(steps)
            state.model_state, layers = model_state_of(model), layers_of(model)
            steps = state.steps + model.num_timesteps
        assert layers
        latest = self._policy(layers)
        ratio, kept_ratio, instances = self._evaluate(state, latest, rng)
        if ratio >= kept_ratio:
            state.kept, kept_ratio = latest, ratio
        state.curve.append(Point(steps, ratio, kept_ratio, instances))

    def _policy(self, layers: list[Layer]) -> Policy:
        return Policy(self.controls, layers)

    def _training_env(self, state: TrainingState, progress: float, rng: Random) -> BatchedEnv:
        generator = default_generator(self.problem, self.settings, self.assume)
        batch = batch_over(generator, self.controls, self._num_envs, RewardMode())
        return TrainingEnv(batch, float(np.mean([case.optima[-1] for case in self._held_out])))

    def _evaluate(self, state: TrainingState, latest: Policy, rng: Random) -> tuple[float, float, int]:
        """The ratios of the latest policy and of the one kept so far, and on how many instances."""
        kept_ratio = state.curve[-1].kept_ratio if state.curve else -math.inf
        mean = lookup.problem(self.problem).convention.mean_score(_ratios(latest, self._held_out, self.seed))
        return mean, kept_ratio, len(self._held_out)

    @cached_property
    def _held_out(self) -> list[Case]:
        coding = coding_for(self.problem, self.settings, self.assume)
        rng = Random(f"held out from training {self.seed}")
        cases = (Case(coding.typical(rng)) for _ in range(_HELD_OUT_CASES))
        return _nonempty([case for case in cases if case.optima[-1] > 0])


class AdversarialTrainer(Trainer):
    """Trains for the worst case, on a pool that grows by what `adversary` finds against each round's policy."""

    def __init__(self, problem: str, settings: Record, seed: int, adversary: str, assume: tuple[str, ...] = ()) -> None:
        super().__init__(problem, settings, seed, assume)
        self._adversary, self._space = adversary, coding_for(problem, settings, assume).space
        self._case_cache: dict[Draft, Case] = {}

    def _policy(self, layers: list[Layer]) -> Policy:
        """The features that were hidden in training get no weight, so the policy ignores them wherever it plays."""
        first = Layer(layers[0].weight * shown_features(self.controls), layers[0].bias)
        return Policy(self.controls, [first, *layers[1:]])

    def _training_env(self, state: TrainingState, progress: float, rng: Random) -> BatchedEnv:
        if not state.drafts:
            state.drafts = _nonempty(self._playable([self._space.sample(rng) for _ in range(_FIRST_CASES)]))
            state.ratios = [0.0] * len(state.drafts)
        # The goal lies a little above what has been reached, and closes in on it. Set far above, it would train
        # the average prefix and not the worst.
        reached = max(0.0, state.curve[-1].kept_ratio) if state.curve else 0.0
        goal = reached + _LEAST_GOAL_MARGIN + _EARLY_GOAL_MARGIN * (1 - progress) ** 2
        return AdversarialTrainingEnv(
            self.controls, self._num_envs, self._cases(state.drafts), np.array(state.ratios), goal
        )

    def _evaluate(self, state: TrainingState, latest: Policy, rng: Random) -> tuple[float, float, int]:
        """A policy can regress, so the one kept is attacked too, and both are scored on the whole pool."""
        seed, drafts = rng.getrandbits(48), state.drafts
        ratios = _ratios(latest, self._cases(drafts), seed)
        starts = [drafts[ratios.argmin()], rng.choice(drafts)]
        attacks = [(latest, None), (latest, None), *((latest, start) for start in starts), (state.kept or latest, None)]
        found = self._playable([draft for policy, start in attacks if (draft := self._attack(policy, start, rng))])
        found = [draft for draft in found if draft not in drafts]
        drafts, ratios = drafts + found, np.append(ratios, _ratios(latest, self._cases(found), seed))
        kept = _ratios(state.kept, self._cases(drafts), seed) if state.kept else ratios
        hardest = sorted(np.minimum(ratios, kept).argsort(kind="stable")[:_LARGEST_POOL])
        state.drafts, state.ratios = [drafts[each] for each in hardest], ratios[hardest].tolist()
        return float(ratios.min()), float(kept.min()), len(hardest)

    def _attack(self, policy: Policy, start: Draft | None, rng: Random) -> Draft | None:
        task = SearchTask(
            agent_player(policy, _NAME), self.settings.model_dump(), constructions=False, assume=self.assume
        )
        return attack(task, self._adversary, rng, start)

    def _playable(self, drafts: list[Draft]) -> list[Draft]:
        """The distinct ones that make an instance with a ratio."""
        playable = []
        for draft in dict.fromkeys(drafts):
            with suppress(BadInput):
                if self._cases([draft])[0].has_ratio:
                    playable.append(draft)
        return playable

    def _cases(self, drafts: list[Draft]) -> list[Case]:
        for draft in drafts:
            if draft not in self._case_cache:
                self._case_cache[draft] = Case(self._space.build(draft), prefixes=True)
        return [self._case_cache[draft] for draft in drafts]


def _ratios(policy: Policy, cases: list[Case], seed: int) -> Floats:
    player = agent_player(policy, _NAME)
    return np.array([case.ratio(player, seed) for case in cases])


def _nonempty(found: list[Any]) -> list[Any]:
    if not found:
        raise BadInput("under these settings no instance drawn has an optimum above 0, so there is nothing to learn")
    return found
