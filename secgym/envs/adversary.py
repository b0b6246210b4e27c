"""The agent is the adversary: `secgym/VectorPackingAdversary-v0` and the like."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from secgym.arrays import Floats
from secgym.base import lookup
from secgym.base.choice_controls import controls_of
from secgym.envs.agent_side import same_rules
from secgym.envs.batch import EnvBatch, EnvEpisode, PlainBatch
from secgym.envs.builder import InstanceBuilder, coding_for
from secgym.envs.interfaces import BatchVectorEnv, SingleEnv
from secgym.envs.keywords import check_choice, settings_from
from secgym.envs.rendering import RenderState, Turn
from secgym.errors import AlgorithmFailure
from secgym.model.instance import Instance
from secgym.player import AlgorithmLike, resolve
from secgym.report import formatting
from secgym.runs.island import trial_instances
from secgym.runs.racing import WORST, RacingScorer
from secgym.runs.task import SearchTask
from secgym.scoring import schedule
from secgym.scoring.rollout import Rollout
from secgym.scoring.vetting import vetted
from secgym.validation import Record, settings_for

_LOG_FLOOR = 1e-6


def log_ratio(ratio: float) -> float:
    """The logarithm of a ratio plus a constant, extended smoothly through 0."""
    return math.asinh(ratio / _LOG_FLOOR)


@dataclass(frozen=True)
class AdversaryConfig:
    """What all episodes against one algorithm share."""

    task: SearchTask
    logarithmic: bool = False
    watch_randomised: bool = False
    copies: int = 1

    @cached_property
    def settings(self) -> Record:
        return settings_for(self.task.problem.settings, self.task.settings)

    @cached_property
    def ceiling(self) -> float:
        specimen = coding_for(self.task.problem.name, self.settings).largest()
        return 1 + self.task.player.hooks.extra_resources(specimen)

    def proposal(self) -> InstanceBuilder:
        return InstanceBuilder(self.task.problem.name, self.settings, self.ceiling, self.copies)


class AdversaryEpisode(EnvEpisode):
    mask = np.ones(0, np.bool_)

    def __init__(self, terms: AdversaryConfig, key: int) -> None:
        super().__init__(terms, key)
        self._terms, self._key, self._player = terms, key, terms.task.player
        self.proposal = terms.proposal()
        self._watching = not (terms.task.problem.random_order or self._player.hooks.offline)
        self._match: Rollout | None = None
        self._turns: list[Turn] = []
        self._publish()

    def _play(self, action: Floats) -> float:
        proposal, before = self.proposal, self.proposal.lowest
        earlier = proposal.instance
        self.illegal = not proposal.extend(action, self._match, self._player.hooks.check)
        if proposal.instance is not None and proposal.instance is not earlier:
            if self._watching:
                self._watch(proposal.instance, earlier)
            if self._match:
                proposal.record(self._turns[-1].value)
            elif (ratio := RacingScorer(self._terms.task).estimate(proposal.instance, self._key, 0).ratio) < WORST:
                proposal.record_ratio(ratio)
        self._publish()
        return log_ratio(before) - log_ratio(self.figure) if self._terms.logarithmic else before - self.figure

    def _watch(self, instance: Instance, earlier: Instance | None) -> None:
        """Have the algorithm decide on the new items. Its first coin, or padding, hides it from then on."""
        if self._match is None or earlier is None or not same_rules(earlier, instance):
            self._coins, self._turns = schedule.Episode(order=(), key=self._key).coin_state(), []
            self._match = None
        with self._player.seeded(self._coins, step=len(self._turns)):
            self._match = self._match or Rollout(instance, self._player, self._coins, self._evidence)
            for index in range(len(self._turns), len(instance.items)):
                item = instance.view(index, instance.items[index])
                self._match.offer(item)
                self._turns.append(Turn(item, self._match.moves, self._match.game.value()))
        padded = instance.arrivals > len(instance.items)  # then the value so far is not the final one
        if padded or (self._match.has_drawn and not self._terms.watch_randomised):
            self._watching, self._match, self._turns = False, None, []

    def _evidence(self) -> tuple[Instance, schedule.Episode]:
        instance = self.proposal.instance
        assert instance
        return instance, schedule.Episode(order=tuple(range(len(instance.items))), key=self._key)

    def _publish(self) -> None:
        self.observation = self.proposal.observe(self._match)
        self.figure, self.ended = self.proposal.lowest, self.proposal.is_complete

    def scene(self) -> RenderState:
        ratio = "no ratio yet" if self.proposal.worst is None else f"lowest ratio {formatting.ratio(self.figure)}"
        title = f"against {formatting.printable(self._player.name)}: {ratio}"
        if (instance := self.proposal.so_far()) is None:
            return RenderState(title)
        turns, worth = self._turns or [Turn(item) for item in instance.views], controls_of(instance.problem).worth
        return RenderState.of(title, instance, turns, worth, self._match.gauges if self._match else {})

    def instance(self) -> Instance | None:
        return self.proposal.worst_instance()


def adversary_batch(
    count: int,
    problem: str,
    *,
    algorithm: AlgorithmLike = "greedy",
    params: Mapping[str, Any] | None = None,
    reward: str = "ratio",
    watch_randomised: bool = False,
    **settings: Any,
) -> EnvBatch:
    check_choice("reward", reward, ("ratio", "log-ratio"))
    settings_from(lookup.problem(problem).settings, settings, adversary_batch)
    terms = AdversaryConfig(
        _vetted(SearchTask(resolve(problem, algorithm, params), settings)), reward == "log-ratio", watch_randomised
    )
    blank = terms.proposal()
    figure = "watched_ratio" if watch_randomised else "ratio"
    return PlainBatch(partial(AdversaryEpisode, terms), count, blank.features, blank.action_space, figure)


def _vetted(task: SearchTask) -> SearchTask:
    """Refuse an algorithm whose episodes depend on each other. One that fails is left to fail in an episode."""
    with suppress(AlgorithmFailure):
        for instance in trial_instances(task)[:1] if task.player.is_users else ():
            suspected = vetted(instance, task.player).randomness.is_suspected
            return replace(task, player=task.player.with_measures(watched=suspected))
    return task


class AdversaryEnv(SingleEnv):
    """Each of n steps adds an item to an instance for `algorithm`, which has the parameters `params`.

    Observation: features between -1 and 1, named in `features`. In an adversarial order they include the ratio so
        far and the decisions of a deterministic algorithm; `watch_randomised=True` shows those of any, and then the
        ratio is that of the one run watched, which no theorem covers. In a random order the adversary commits blind.
    Action: the item's numbers, each between -1 and 1. An invalid item is left out and sets `info["illegal"]`.
    Reward: each fall in `info["ratio"]`, the lowest ratio of any prefix, or with `reward="log-ratio"` in its logarithm.
        In a random order only the whole instance is scored. An instance with no optimum earns 0, the least possible.
    Any other keyword is a setting of the problem.
    """

    make_batch = adversary_batch


class AdversaryVectorEnv(BatchVectorEnv):
    make_batch = adversary_batch
