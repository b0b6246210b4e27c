"""Policy episodes on instances known in advance, played through the compiled rules."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.base.controls import Controls, Rules, is_legal
from secgym.coins import mix
from secgym.envs.batch import EnvBatch
from secgym.envs.generators import FixedGenerator, arrange
from secgym.envs.policy_episode import PolicyEpisode, RewardMode
from secgym.envs.rendering import RenderState
from secgym.errors import BadInput
from secgym.kernels import lean_kernel, specialise
from secgym.model.instance import Instance

_MOST_LOG_CELLS = 2**28

# Bound to a problem's kernels by `specialise`.
sense: Callable[..., None]
observe: Callable[..., None]
enact: Callable[..., float]


class _Board(NamedTuple):
    """The arrays of `EnvBatch`, and each lane's episode."""

    streams: Ints
    numbers: Ints
    actions: Floats
    observations: Observation
    masks: Mask
    rewards: Floats
    values: Floats
    illegal: Mask
    ended: Mask
    turns: Ints
    orders: Ints
    logs: Floats
    history: Floats
    used: Ints
    levels: Floats


@lean_kernel
def _advance(board: _Board, batch: Ints, data: Any, arrivals: int, depth: int, shuffled: bool) -> None:
    for lane in batch:
        order, log, mask, observation = (
            board.orders[lane],
            board.logs[lane],
            board.masks[lane],
            board.observations[lane],
        )
        used, levels, before, turn = board.used[lane], board.levels[lane], board.values[lane], board.turns[lane]
        if board.ended[lane]:
            board.numbers[lane] += 1
            arrange(order[:arrivals], mix(board.streams[lane], board.numbers[lane]), depth, shuffled)
            used.fill(0)
            levels.fill(0.0)
            turn, before, value, legal = 0, 0.0, 0.0, True
        else:
            action = board.actions[lane]
            for lever in range(len(action)):
                board.history[lane, turn, lever] = action[lever]
            legal = is_legal(action, mask)
            value = enact(data, used, levels, order[turn], before, log[: turn + 1], action) if legal else before  # noqa: F821
            turn += 1
        board.turns[lane], board.values[lane], board.rewards[lane] = turn, value, value - before
        board.illegal[lane], board.ended[lane] = not legal, turn == arrivals
        observation.fill(0.0)
        for choice in range(1, len(mask)):
            mask[choice] = False
        if turn < arrivals:
            log[turn].fill(0.0)
            sense(data, used, levels, order[turn], arrivals, value, log[turn])  # noqa: F821
            observe(log[: turn + 1], observation, mask)  # noqa: F821


@cache
def _advancing(sense: Any, observe: Any, enact: Any) -> Callable[..., None]:
    return specialise(_advance, sense=sense, observe=observe, enact=enact)


class CompiledBatch(EnvBatch):
    controls: Controls

    def __init__(self, stock: FixedGenerator, controls: Controls, payout: RewardMode, *layout: Any) -> None:
        super().__init__(*layout)
        self._stock, self.controls, self._payout = stock, controls, payout
        self._lengths = [len(instance.items) // stock.depth for instance in stock.instances]
        count, longest = self.count, max(self._lengths)
        if count * longest * controls.width > _MOST_LOG_CELLS:
            raise BadInput(f"{count:,} episodes of {longest:,} such items would not fit in memory: use fewer of either")
        self.dealt, self.turns = np.zeros(count, np.int64), np.zeros(count, np.int64)
        """Which of the stock's instances each lane plays, and how many of its items have been decided."""
        self._board = _Board(
            *(self.streams, self.numbers, self.actions, self.observations, self.masks, self.rewards, self.figures),
            *(self.illegal, self.ended, self.turns),
            orders=np.zeros((count, longest), np.int64),
            logs=np.zeros((count, longest, controls.width)),
            history=np.zeros((count, longest, self.actions.shape[1])),
            used=np.zeros((count, max(rules.used for rules in self._rules)), np.int64),
            levels=np.zeros((count, max(rules.levels for rules in self._rules))),
        )

    def advance(self, batch: Ints) -> None:
        if len(self._lengths) == 1:
            self._calls[0](batch)
        else:
            for lane in batch[self.ended[batch]].tolist():
                self.dealt[lane] = self._stock.choose(mix(int(self.streams[lane]), int(self.numbers[lane]) + 1))
            dealt = self.dealt[batch]
            for number in set(dealt.tolist()):
                self._calls[number](batch[dealt == number])
        if self._payout.as_ratio:
            self.rewards[batch] = 0.0
            for lane in batch[self.ended[batch]].tolist():
                self.rewards[lane] = self._payout.ratio(self.figures[lane], self.instance(lane))

    def scene(self, lane: int) -> RenderState:
        episode = PolicyEpisode(self._stock, self.controls, RewardMode(), self.key(lane))
        for action in self._board.history[lane, : self.turns[lane]]:
            episode.step(action)
        return episode.scene()

    def instance(self, lane: int) -> Instance:
        return self._stock.deal(self.key(lane))[0]

    @cached_property
    def _rules(self) -> list[Rules]:
        return [rules for instance in self._stock.instances if (rules := self.controls.rules(instance))]

    @cached_property
    def _calls(self) -> list[Callable[[Ints], None]]:
        def call_for(rules: Rules, arrivals: int) -> Callable[[Ints], None]:
            kernel, board = _advancing(rules.sense, self.controls.observe, rules.enact), self._board
            constants = rules.data, arrivals, self._stock.depth, self._stock.instances[0].random_order
            return lambda batch: kernel(board, batch, *constants)

        return list(map(call_for, self._rules, self._lengths))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_rules", "_calls")}
