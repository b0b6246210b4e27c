"""Policy episodes on instances known in advance, played by kernels (functions compiled with numba).

It gives what a `PolicyBatch` gives, faster. A problem's controls, which encode its observations and
actions, supply three kernels: `sense` writes an arrival's row of the episode's log, `observe` makes the observation
from the log, and `enact` applies an action.
"""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.base import lookup
from secgym.base.controls import GOES_ON, Controls, Rules, is_legal
from secgym.base.subset_optimum import subset_optimum
from secgym.coins import mix
from secgym.envs.generators import FixedGenerator, fill_order
from secgym.envs.policy_episode import PolicyBatch, PolicyEpisode
from secgym.envs.rendering import RenderState
from secgym.envs.rewards import ratio_rewards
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
    steps: Ints
    orders: Ints
    logs: Floats
    history: Floats
    """The actions so far, for rendering."""
    used: Ints
    levels: Floats
    """This and `used` are the state of the rules, which only the problem's kernels read."""


@lean_kernel
def _advance(
    arrays: _BatchArrays, indices: Ints, data: Any, arrivals: int, candidates: int, shuffled: bool, repeats: bool
) -> None:
    """With `repeats`, a turn may take several steps."""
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
            turn, before, value, legal, goes_on, arrays.steps[index] = 0, 0.0, 0.0, True, False, 0
        else:
            action = arrays.actions[index]
            for entry in range(len(action)):
                arrays.history[index, arrays.steps[index], entry] = action[entry]
            arrays.steps[index] += 1
            legal, value = is_legal(action, mask), before
            if repeats and not legal:
                action[0] = 0.0  # which ends the turn
            if legal or repeats:
                value = enact(data, used, levels, order[turn], before, log[: turn + 1], action)  # noqa: F821
            goes_on = repeats and log[turn, GOES_ON] != 0
            turn += not goes_on
        arrays.turns[index], arrays.values[index], arrays.rewards[index] = turn, value, value - before
        arrays.illegal[index], arrays.ended[index] = not legal, turn == arrivals
        observation.fill(0.0)
        for choice in range(1, len(mask)):
            mask[choice] = False
        if turn < arrivals:
            if not goes_on:
                log[turn].fill(0.0)
                sense(data, used, levels, order[turn], arrivals, value, log[turn])  # noqa: F821
            observe(log[: turn + 1], observation, mask)  # noqa: F821


@cache
def _specialised(sense: Any, observe: Any, enact: Any) -> Callable[..., None]:
    return specialise(_advance, sense=sense, observe=observe, enact=enact)


class CompiledBatch(PolicyBatch):
    """It advances all the sub-environments on the same instance in one kernel call.

    An episode on an instance that was chosen at `reset` is played in plain Python.
    """

    generator: FixedGenerator

    def __init__(self, generator: FixedGenerator, controls: Controls, reward: str, count: int) -> None:
        super().__init__(generator, controls, reward, count)
        self._lengths = [len(instance.items) // generator.candidates for instance in generator.instances]
        longest, self._convention = max(self._lengths), lookup.problem(controls.problem).convention
        if count * longest * controls.width > _MOST_LOG_CELLS:
            raise BadInput(f"{count:,} episodes of {longest:,} such items would not fit in memory: use fewer of either")
        self._playing, self._turns = np.zeros(count, np.int64), np.zeros(count, np.int64)
        """Which instance each sub-environment plays, and how many of its items have been decided."""
        self._worst = np.full(count, np.nan)
        most_steps = longest * controls.choices + controls._steps if controls._steps > 1 else longest
        self._arrays = _BatchArrays(
            *(self.seeds, self.episode_counts, self.actions, self.observations, self.masks, self.rewards, self.metrics),
            *(self.illegal, self.ended, self._turns),
            steps=np.zeros(count, np.int64),
            orders=np.zeros((count, longest), np.int64),
            logs=np.zeros((count, longest, controls.width)),
            history=np.zeros((count, most_steps, self.actions.shape[1])),
            used=np.zeros((count, max(rules.used for rules in self._rules)), np.int64),
            levels=np.zeros((count, max(rules.levels for rules in self._rules))),
        )

    def advance(self, indices: Ints) -> None:
        if self._chosen or self._episodes:
            indices = self._advance_plain(indices)
        if len(self._lengths) == 1:
            self._advance_on(0, indices)
            return
        for index in indices[self.ended[indices]].tolist():
            key = mix(int(self.seeds[index]), int(self.episode_counts[index]) + 1)
            self._playing[index] = self.generator.choose(key)
        playing = self._playing[indices]
        for number in set(playing.tolist()):
            self._advance_on(number, indices[playing == number])

    def render_state(self, index: int) -> RenderState:
        """The kernels keep no moves, so the actions are played again in plain Python."""
        if index in self._episodes:
            return super().render_state(index)
        episode = PolicyEpisode(self.generator, self.controls, "value", self.key(index))
        for action in self._arrays.history[index, : self._arrays.steps[index]]:
            episode.step(action)
        return episode.render_state()

    def instance(self, index: int) -> Instance | None:
        return super().instance(index) if index in self._episodes else self.generator.sample(self.key(index))[0]

    def _advance_plain(self, indices: Ints) -> Ints:
        """Advance those that play a chosen instance, and return the others."""
        for index in indices[self.ended[indices]].tolist():
            self._episodes.pop(index, None)
        plain = np.isin(indices, [*self._chosen, *self._episodes])
        super().advance(indices[plain])
        return indices[~plain]

    def _advance_on(self, number: int, indices: Ints) -> None:
        if self.reward == "value":
            self._calls[number](indices)
            return
        turns = self._turns[indices]
        self._calls[number](indices)
        self.rewards[indices] = 0.0
        if self.reward == "ratio":
            due = indices[self.ended[indices]]
            self._worst[due] = np.nan
        else:
            due = indices[self._turns[indices] > turns]
            self._worst[indices[self._turns[indices] == 0]] = np.nan
        if len(due):
            self.rewards[due], self._worst[due] = ratio_rewards(
                self._convention, self.metrics[due], self._prefix_optima(number, due), self._worst[due], self.ended[due]
            )

    def _prefix_optima(self, number: int, indices: Ints) -> Floats:
        """Of the items that these sub-environments have decided."""
        optima, turns = np.empty(len(indices)), self._turns[indices]
        for length in set(turns.tolist()):
            alike = indices[turns == length]
            found = np.full(len(alike), np.nan)
            if self.generator.candidates == 1:
                found[:] = self._optima.of(self.generator.instances[number], length)
            elif self._subset_optimum:
                self._subset_optimum(np.ascontiguousarray(self._arrays.orders[alike, :length]), found)
            for place in np.flatnonzero(np.isnan(found)):
                found[place] = self._optima.of(self.generator.sample(self.key(alike[place]))[0], length)
            optima[turns == length] = found
        return optima

    @cached_property
    def _subset_optimum(self) -> Callable[[Ints, Floats], None] | None:
        return subset_optimum(self.generator.instances[0])

    @cached_property
    def _rules(self) -> list[Rules]:
        return [rules for instance in self.generator.instances if (rules := self.controls.rules(instance))]

    @cached_property
    def _calls(self) -> list[Callable[[Ints], None]]:
        """For each instance, the function that advances the sub-environments that play it."""

        def call_for(rules: Rules, arrivals: int, instance: Instance) -> Callable[[Ints], None]:
            kernel, arrays = _specialised(rules.sense, self.controls.observe, rules.enact), self._arrays
            constants = rules.data, arrivals, self.generator.candidates, instance.random_order, self.controls._steps > 1
            return lambda indices: kernel(arrays, indices, *constants)

        return list(map(call_for, self._rules, self._lengths, self.generator.instances))

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("_rules", "_calls", "_subset_optimum")
        }
