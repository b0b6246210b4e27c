"""Policy episodes on instances known in advance, played by kernels (functions compiled with numba).

It gives what a `PlainBatch` of `PolicyEpisode`s gives, faster. A problem's controls, which encode its observations and
actions, supply three kernels: `sense` writes an arrival's row of the episode's log, `observe` makes the observation
from the log, and `enact` applies an action.
"""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.base.controls import Controls, Rules, is_legal
from secgym.coins import mix
from secgym.envs.batch import EnvBatch
from secgym.envs.generators import FixedGenerator, fill_order
from secgym.envs.policy_episode import PolicyEpisode, RewardMode
from secgym.envs.rendering import RenderState
from secgym.errors import BadInput
from secgym.kernels import lean_kernel, specialise
from secgym.model.instance import Instance

_MOST_LOG_CELLS = 2**28
"""Limits the logs of a batch to 2 GiB."""

# Bound to a problem's kernels by `specialise`.
sense: Callable[..., None]
observe: Callable[..., None]
enact: Callable[..., float]


class _BatchArrays(NamedTuple):
    """The arrays of `EnvBatch`, and then the state of the episodes. Each has a row for each sub-environment."""

    seeds: Ints
    episode_counts: Ints
    actions: Floats
    observations: Observation
    masks: Mask
    rewards: Floats
    values: Floats
    illegal: Mask
    ended: Mask
    turns: Ints
    """How many items have been decided."""
    orders: Ints
    logs: Floats
    history: Floats
    """The actions so far, for rendering."""
    used: Ints
    levels: Floats
    """This and `used` are the state of the rules, which only the problem's kernels read."""


@lean_kernel
def _advance(arrays: _BatchArrays, indices: Ints, data: Any, arrivals: int, candidates: int, shuffled: bool) -> None:
    for index in indices:
        order, log, mask, observation = (
            arrays.orders[index],
            arrays.logs[index],
            arrays.masks[index],
            arrays.observations[index],
        )
        used, levels, before, turn = arrays.used[index], arrays.levels[index], arrays.values[index], arrays.turns[index]
        if arrays.ended[index]:
            arrays.episode_counts[index] += 1
            fill_order(order[:arrivals], mix(arrays.seeds[index], arrays.episode_counts[index]), candidates, shuffled)
            used.fill(0)
            levels.fill(0.0)
            turn, before, value, legal = 0, 0.0, 0.0, True
        else:
            action = arrays.actions[index]
            for entry in range(len(action)):
                arrays.history[index, turn, entry] = action[entry]
            legal = is_legal(action, mask)
            value = enact(data, used, levels, order[turn], before, log[: turn + 1], action) if legal else before  # noqa: F821
            turn += 1
        arrays.turns[index], arrays.values[index], arrays.rewards[index] = turn, value, value - before
        arrays.illegal[index], arrays.ended[index] = not legal, turn == arrivals
        observation.fill(0.0)
        for choice in range(1, len(mask)):
            mask[choice] = False
        if turn < arrivals:
            log[turn].fill(0.0)
            sense(data, used, levels, order[turn], arrivals, value, log[turn])  # noqa: F821
            observe(log[: turn + 1], observation, mask)  # noqa: F821


@cache
def _specialised(sense: Any, observe: Any, enact: Any) -> Callable[..., None]:
    return specialise(_advance, sense=sense, observe=observe, enact=enact)


class CompiledBatch(EnvBatch):
    """An `EnvBatch` that advances all the sub-environments on the same instance in one kernel call."""

    controls: Controls

    def __init__(
        self, generator: FixedGenerator, controls: Controls, reward_mode: RewardMode, *batch_arguments: Any
    ) -> None:
        super().__init__(*batch_arguments)
        self._generator, self.controls, self._reward_mode = generator, controls, reward_mode
        self._lengths = [len(instance.items) // generator.candidates for instance in generator.instances]
        count, longest = self.count, max(self._lengths)
        if count * longest * controls.width > _MOST_LOG_CELLS:
            raise BadInput(f"{count:,} episodes of {longest:,} such items would not fit in memory: use fewer of either")
        self.chosen, self.turns = np.zeros(count, np.int64), np.zeros(count, np.int64)
        """Which instance each sub-environment plays, and how many of its items have been decided."""
        self._arrays = _BatchArrays(
            *(self.seeds, self.episode_counts, self.actions, self.observations, self.masks, self.rewards, self.metrics),
            *(self.illegal, self.ended, self.turns),
            orders=np.zeros((count, longest), np.int64),
            logs=np.zeros((count, longest, controls.width)),
            history=np.zeros((count, longest, self.actions.shape[1])),
            used=np.zeros((count, max(rules.used for rules in self._rules)), np.int64),
            levels=np.zeros((count, max(rules.levels for rules in self._rules))),
        )

    def advance(self, indices: Ints) -> None:
        if len(self._lengths) == 1:
            self._calls[0](indices)
        else:
            for index in indices[self.ended[indices]].tolist():
                self.chosen[index] = self._generator.choose(
                    mix(int(self.seeds[index]), int(self.episode_counts[index]) + 1)
                )
            chosen = self.chosen[indices]
            for number in set(chosen.tolist()):
                self._calls[number](indices[chosen == number])
        if self._reward_mode.as_ratio:
            self.rewards[indices] = 0.0
            for index in indices[self.ended[indices]].tolist():
                self.rewards[index] = self._reward_mode.ratio(self.metrics[index], self.instance(index))

    def render_state(self, index: int) -> RenderState:
        """The kernels keep no moves, so the actions are played again in plain Python."""
        episode = PolicyEpisode(self._generator, self.controls, RewardMode(), self.key(index))
        for action in self._arrays.history[index, : self.turns[index]]:
            episode.step(action)
        return episode.render_state()

    def instance(self, index: int) -> Instance:
        return self._generator.sample(self.key(index))[0]

    @cached_property
    def _rules(self) -> list[Rules]:
        return [rules for instance in self._generator.instances if (rules := self.controls.rules(instance))]

    @cached_property
    def _calls(self) -> list[Callable[[Ints], None]]:
        """For each instance, the function that advances the sub-environments that play it."""

        def call_for(rules: Rules, arrivals: int, instance: Instance) -> Callable[[Ints], None]:
            kernel, arrays = _specialised(rules.sense, self.controls.observe, rules.enact), self._arrays
            constants = rules.data, arrivals, self._generator.candidates, instance.random_order
            return lambda indices: kernel(arrays, indices, *constants)

        return list(map(call_for, self._rules, self._lengths, self._generator.instances))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_rules", "_calls")}
