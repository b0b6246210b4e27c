"""The environments in which the agent builds a hard instance: `secgym/VectorPackingAdversary-v0` and the like."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from secgym.arrays import Floats
from secgym.base import lookup
from secgym.base.common_settings import own_settings
from secgym.base.find_controls import controls_of
from secgym.base.item_coding import ItemCoding
from secgym.envs.agent_side import same_rules
from secgym.envs.batch import EnvBatch, EnvEpisode, PlainBatch
from secgym.envs.builder import InstanceBuilder, coding_for
from secgym.envs.interfaces import BatchVectorEnv, SingleEnv
from secgym.envs.keywords import check_choice, settings_from
from secgym.envs.rendering import RenderState, Turn
from secgym.errors import AlgorithmFailure
from secgym.model.assumptions import texts_of
from secgym.model.instance import Instance
from secgym.player import AlgorithmLike, resolve
from secgym.policies.adversary_file import AdversaryNetwork
from secgym.policies.network import Layer
from secgym.report import formatting
from secgym.runs.island import trial_instances
from secgym.runs.racing import WORST, RacingScorer
from secgym.runs.task import SearchTask
from secgym.scoring import schedule
from secgym.scoring.rollout import Rollout
from secgym.scoring.vetting import vetted
from secgym.spaces.table import TableSpace
from secgym.validation import Record, settings_for

_LOG_FLOOR = 1e-6
"""The ratio below which `log_ratio` is nearly linear."""


def log_ratio(ratio: float) -> float:
    """The logarithm of a ratio plus a constant, extended smoothly through 0."""
    return math.asinh(ratio / _LOG_FLOOR)


@dataclass(frozen=True)
class AdversaryConfig:
    """What all episodes against one algorithm share."""

    task: SearchTask
    logarithmic: bool = False
    """Whether the reward is the fall in `log_ratio`, and not in the ratio."""
    watch_randomised: bool = False
    copies: int = 1
    """How many equal items each action adds."""

    @cached_property
    def settings(self) -> Record:
        return settings_for(self.task.problem.settings, self.task.settings)

    @property
    def coding(self) -> ItemCoding:
        """With an `error`, the first action also sets the factors by which the algorithm's prediction is off."""
        task = self.task
        if not task.error:
            return coding_for(task.problem.name, self.settings, task.assume)
        if "coding" not in task.memo:
            assert isinstance(task.space, TableSpace)
            task.memo["coding"] = controls_of(task.problem.name).item_coding(task.space)
        return task.memo["coding"]

    @cached_property
    def max_ratio(self) -> float:
        """No ratio is higher. It is above 1 for an algorithm with resource augmentation."""
        plain = coding_for(self.task.problem.name, own_settings(self.settings), self.task.assume)
        return 1 + self.task.player.hooks.extra_resources(plain.largest())

    def new_builder(self) -> InstanceBuilder:
        return InstanceBuilder(self.task.problem.name, self.settings, self.max_ratio, self.copies, coding=self.coding)

    def network(self, layers: Sequence[Layer], std: Floats) -> AdversaryNetwork:
        """A Gaussian policy that was trained in these episodes."""
        task, settings, features = self.task, self.settings.model_dump(mode="json"), self.new_builder().features
        return AdversaryNetwork(
            task.problem.name, settings, task.assume, features, task.space.n, self.copies, layers, std
        )


class AdversaryEpisode(EnvEpisode):
    """Each step adds an item, and scores the instance so far against the player (an algorithm with its parameters).

    While the adversary may watch, the score is that of one continuing rollout. Otherwise it is an estimate of the
    expected ratio. `key` seeds the algorithm's random choices.
    """

    mask = np.ones(0, np.bool_)

    def __init__(self, config: AdversaryConfig, key: int) -> None:
        super().__init__(config, key)
        self._config, self._key, self._player = config, key, config.task.player
        self.builder, self._convention = config.new_builder(), config.task.problem.convention
        self._watching = not (self.builder.random_order or self._player.hooks.offline)
        self._rollout: Rollout | None = None
        self._turns: list[Turn] = []
        self._update_observation()

    def _play(self, action: Floats) -> float:
        builder, before = self.builder, self.builder.lowest
        earlier = builder.instance
        self.illegal = not builder.extend(action, self._rollout, self._player.hooks.check)
        if builder.instance is not None and builder.instance is not earlier:
            if self._watching:
                self._watch(builder.instance, earlier)
            if self._rollout:
                builder.record(self._turns[-1].value)
            elif (ratio := RacingScorer(self._config.task).estimate(builder.instance, self._key, 0).ratio) < WORST:
                builder.record_ratio(ratio)
        self._update_observation()
        if self._config.logarithmic:
            return log_ratio(before) - log_ratio(builder.lowest)
        return self._convention.reward(before) - self._convention.reward(builder.lowest)

    def _watch(self, instance: Instance, earlier: Instance | None) -> None:
        """Have the algorithm decide on the new items. Chance, padding or a prediction hides it from then on."""
        if self._rollout is None or earlier is None or not same_rules(earlier, instance):
            self._coins, self._turns = schedule.Episode(order=(), key=self._key).coin_state(), []
            self._rollout = None
        with self._player.seeded(self._coins, step=len(self._turns)):
            self._rollout = self._rollout or Rollout(instance, self._player, self._coins, self._evidence)
            for index in range(len(self._turns), len(instance.items)):
                item = instance.view(index, instance.items[index])
                self._rollout.offer(item)
                self._turns.append(Turn(item, self._rollout.moves, self._rollout.game.value()))
        padded = instance.arrivals > len(instance.items)  # then the value so far is not the final one
        outdated = self._rollout.has_read_prediction  # the next item may change it
        if padded or outdated or (self._rollout.has_drawn and not self._config.watch_randomised):
            self._watching, self._rollout, self._turns = False, None, []

    def _evidence(self) -> tuple[Instance, schedule.Episode]:
        """What reproduces a failure of the algorithm."""
        instance = self.builder.instance
        assert instance
        return instance, schedule.Episode(order=tuple(range(len(instance.items))), key=self._key)

    def _update_observation(self) -> None:
        self.observation = self.builder.observe(self._rollout)
        self.metric, self.ended = self._convention.ratio_of(self.builder.lowest), self.builder.is_complete

    def render_state(self) -> RenderState:
        ratio = (
            f"{self._convention.hardest} ratio {formatting.ratio(self.metric)}"
            if self.builder.worst is not None
            else "no ratio yet"
        )
        title = f"against {formatting.printable(self._player.name)}: {ratio}"
        if (instance := self.builder.so_far()) is None:
            return RenderState(title)
        turns, worth = self._turns or [Turn(item) for item in instance.views], controls_of(instance.problem).worth
        return RenderState.of(title, instance, turns, worth, self._rollout.gauges if self._rollout else {})

    def instance(self) -> Instance | None:
        return self.builder.worst_instance()


class AdversaryBatch(PlainBatch):
    def __init__(self, config: AdversaryConfig, count: int) -> None:
        blank, metric_name = config.new_builder(), "watched_ratio" if config.watch_randomised else "ratio"
        super().__init__(partial(AdversaryEpisode, config), count, blank.features, blank.action_space, metric_name)
        self.config = config


def adversary_batch(
    count: int,
    problem: lookup.ProblemLike,
    *,
    algorithm: AlgorithmLike = "greedy",
    params: Mapping[str, Any] | None = None,
    assume: Iterable[str] = (),
    reward: str = "ratio",
    watch_randomised: bool = False,
    **settings: Any,
) -> EnvBatch:
    problem = lookup.problem(problem).name
    check_choice("reward", reward, ("ratio", "log-ratio"))
    settings_from(lookup.problem(problem).settings, settings, adversary_batch)
    config = AdversaryConfig(
        _vetted(SearchTask(resolve(problem, algorithm, params), settings, assume=texts_of(assume))),
        reward == "log-ratio",
        watch_randomised,
    )
    return AdversaryBatch(config, count)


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
        For a cost, `info["ratio"]` is the highest cost / optimum, and each rise in it is paid, up to a ratio of 1,000.
    With `assume`, a list as in `search`, each item is moved to a nearby one that meets it.
    Any other keyword is a setting of the problem.
    """

    make_batch = adversary_batch


class AdversaryVectorEnv(BatchVectorEnv):
    make_batch = adversary_batch
