"""Exact ratios of many drafts in one compiled call, by writing each into one reused instance.

A draft is an instance as rows of numbers, here flattened to one array. A kernel is a function compiled by numba, and a
shortcut is an algorithm's own way to its exact expectation over all orders. A space's `mould` makes the reused
instance: its `write` fills its `tables`, the arrays that a compiled algorithm's `data` refer to.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache, lru_cache
from random import Random
from typing import Any, NamedTuple, NoReturn

import numpy as np

from secgym import costs
from secgym.algorithm import Algorithm, Compiled
from secgym.arrays import Floats, Ints
from secgym.base import lookup
from secgym.coins import BRANCHES, CHANCE, DRAWS, Coins, State, new_state, next_script, rewind
from secgym.errors import IllegalMove
from secgym.kernels import specialise
from secgym.model.game import Game, GameDriver, Move
from secgym.model.ratio import Convention
from secgym.player import Player
from secgym.runs.racing import WORST, RacingScorer
from secgym.runs.task import SearchTask
from secgym.runs.tracing import Path, Traced, tracing
from secgym.scoring.exact import exact_seconds
from secgym.scoring.rollout import WholeEpisodes
from secgym.scoring.runner import Runner
from secgym.spaces.buffer import InstanceBuffer
from secgym.spaces.draft_arrays import COUNT, SHARED, ArrayLayout
from secgym.spaces.space import Draft
from secgym.spaces.table import TableSpace

_MOST_SECONDS_PER_RATIO = 3e-3
"""Beyond this, a draft of few rows is cheaper on its own than in a buffer with room for all."""
_MOST_CELLS = 2000
_RANDOM_TRIAL_DRAFTS = 12
_MOST_EXACT_ROWS = 12
"""Up to this size a buffer's optimum is exact, so trials can compare it with the usual one."""
_WANTED_BATCH_SECONDS = 3e-4
_WANTED_PLAIN_BATCH_SECONDS = 6e-4
_LARGEST_BATCH = 32
_MOST_OUTCOMES = 256
"""Of a plain algorithm's coins, on one draft."""
_REMEMBERED_ITEMS = 4096


class NotBatchable(Exception):
    """A batch must be scored one by one, as its coins have too many outcomes, or a failure has to name its instance."""


class DropBonus(NamedTuple):
    """A reward for making an algorithm drop what it took: the ratio is divided by (1 + dropped / kept) ** power.

    A drop costs the algorithm nothing until it has refused something on the dropped item's account. A search that
    sees only the ratio would have to hit on both at once. Where a problem has a tie-breaker, a bonus turns that on.
    """

    power: float
    enough: float
    """The most that dropped / kept counts for."""


write: Callable[..., None]  # these are bound by `specialise`
play: Callable[..., float]
optimum: Callable[..., float]


def _score_all(
    tables: Any,
    config: Any,
    data: Any,
    shape: Ints,
    arrays: Floats,
    limits: Floats,
    coins: State,
    dropped_value: Floats,
    bonus: DropBonus,
    ratios: Floats,
) -> None:
    first, stride = shape[0], shape[1]
    order = np.arange((arrays.shape[1] - first) // stride)
    for number in range(len(arrays)):
        array, count = arrays[number], int(arrays[number, COUNT])
        write(tables, config, array[first : first + count * stride].reshape(count, stride), array[SHARED:first])  # noqa: F821
        dropped_value[0] = 0.0
        value = play(data, order[:count], coins)  # noqa: F821
        if dropped_value[0] and value > 0:
            value /= (1 + min(dropped_value[0] / value, bonus.enough)) ** bonus.power
        best = optimum(tables, value / limits[number])  # noqa: F821
        ratios[number] = value / best if best > 0 else WORST


def _divide_all(tables: Any, config: Any, shape: Ints, arrays: Floats, limits: Floats, values: Floats) -> None:
    """Turn each value into a ratio."""
    first, stride = shape[0], shape[1]
    for number in range(len(arrays)):
        array, count = arrays[number], int(arrays[number, COUNT])
        write(tables, config, array[first : first + count * stride].reshape(count, stride), array[SHARED:first])  # noqa: F821
        best = optimum(tables, values[number] / limits[number])  # noqa: F821
        values[number] = values[number] / best if best > 0 else WORST


@cache
def _compiled_divide_all(write: Callable[..., None], optimum: Callable[..., float]) -> Any:
    return specialise(_divide_all, write=write, optimum=optimum)


@cache
def _compiled_score_all(write: Callable[..., None], play: Callable[..., float], optimum: Callable[..., float]) -> Any:
    return specialise(_score_all, write=write, play=play, optimum=optimum)


class BatchScorer:
    """Get one from `batch_scorer_for`, which checks that it agrees with the usual scorer, then call `ratios`."""

    has_tie_breaker = False
    true_ratios: Floats | None = None
    """Those of the latest batch without its bonus, where the scorer knows them."""

    def __init__(self, layout: ArrayLayout, buffer: InstanceBuffer, player: Player) -> None:
        self._buffer, self._layout, self._coins = buffer, layout, new_state()
        self._shape = np.array([layout.first, layout.stride])
        self.shortcut = player.hooks.shortcut(buffer.instance) if buffer.instance.random_order else None
        self.compiled = None if buffer.instance.random_order else player.hooks.compiled(buffer.instance)
        self.sees_drops = buffer.dropped_value is not None
        """Whether a `DropBonus` has any effect."""
        self.seconds = costs.BUFFER_OPTIMUM + exact_seconds(buffer.instance, player)
        """The estimated cost of one ratio."""
        self.batch = max(1, min(_LARGEST_BATCH, round(_WANTED_BATCH_SECONDS / self.seconds)))
        """How many drafts at once make the cost of a call slight."""

    def ratios(self, arrays: Floats, limits: Floats, bonus: DropBonus | None = None) -> Floats:
        """A limit is the highest ratio that the caller would accept. A ratio may be too low if it is still above it."""
        ratios, (_, tables, config, write, optimum, dropped_value, *_) = np.empty(len(arrays)), self._buffer
        if self.compiled:
            score_all = _compiled_score_all(write, self.compiled.play, optimum)
            score_all(
                tables,
                config,
                self.compiled.data,
                self._shape,
                arrays,
                limits,
                self._coins,
                np.zeros(1) if dropped_value is None else dropped_value,
                bonus or DropBonus(0.0, 0.0),
                ratios,
            )
            return ratios
        assert self.shortcut and write and optimum
        first, stride = self._layout.first, self._layout.stride
        for number, (array, limit) in enumerate(zip(arrays, limits.tolist(), strict=True)):
            write(tables, config, array[first:].reshape(-1, stride)[: int(array[COUNT])], array[SHARED:first])
            value = self.shortcut.expected_value()
            best = optimum(tables, value / limit if limit > 0 else 0.0)
            ratios[number] = value / best if best > 0 else WORST
        return ratios


class PlainBatchScorer(BatchScorer):
    """For a plain class in an adversarial order: it plays through the game, and only the optima are compiled."""

    def __init__(self, layout: ArrayLayout, buffer: InstanceBuffer, player: Player) -> None:
        super().__init__(layout, buffer, player)
        view = buffer.view
        assert view
        self._traced_view = lru_cache(_REMEMBERED_ITEMS)(lambda index, row: view(index, tuple(map(Traced, row))))
        self._view = lru_cache(_REMEMBERED_ITEMS)(view)  # a mutant keeps most of its rows
        self._coins = new_state(scripted=True)
        self._play = WholeEpisodes(buffer.instance, player, self._coins, self._give_up, predict=self._give_up).play
        self._episode_seconds = Runner(buffer.instance, player).seconds
        self._rules = lookup.problem(player.problem).game
        self.convention = Convention(buffer.instance.sense)
        self.has_tie_breaker = self._rules._tie_breaker is not Game._tie_breaker
        self.price(1)

    def price(self, outcomes: float) -> None:
        """Set the estimated cost, given the mean number of outcomes that the algorithm's coins have."""
        optimum = costs.PLAIN_OPTIMUM * self._layout.n if self._buffer.value_of_items else costs.BUFFER_OPTIMUM
        self.seconds = optimum + costs.BUFFER_VIEW * self._layout.n + outcomes * self._episode_seconds
        self.batch = max(1, min(_LARGEST_BATCH, round(_WANTED_PLAIN_BATCH_SECONDS / self.seconds)))
        self.episodes = 0
        """Played since."""

    def ratios(self, arrays: Floats, limits: Floats, bonus: DropBonus | None = None) -> Floats:
        buffer, first, stride, view = self._buffer, self._layout.first, self._layout.stride, self._view
        ratios, factors = np.empty(len(arrays)), np.ones(len(arrays))
        for number, cells in enumerate(map(tuple, arrays.tolist())):
            starts = range(first, first + int(cells[COUNT]) * stride, stride)
            items = [view(index, cells[at : at + stride - 1]) for index, at in enumerate(starts)]
            value, dropped, nearness = self._expected(items)
            if bonus and dropped and value > 0:
                factors[number] = (1 + min(dropped / value, bonus.enough)) ** -bonus.power
            if buffer.value_of_items:
                optimum = buffer.value_of_items(items)
                ratios[number] = self.convention.score(value, optimum)
                if bonus and 0 < ratios[number] < WORST:
                    factors[number] = self.convention.score(self._eased(value, nearness), optimum) / ratios[number]
            else:
                ratios[number] = value
        if not buffer.value_of_items:
            divide_all = _compiled_divide_all(buffer.write, buffer.optimum)
            divide_all(buffer.tables, buffer.config, self._shape, arrays, limits / factors, ratios)
        self.true_ratios = ratios
        return np.where(ratios < WORST, ratios * factors, WORST) if bonus else ratios.copy()

    def _eased(self, value: float, nearness: float) -> float:
        """A value that moves in whole steps, with the steps filled in by the problem's tie-breaker."""
        return value + self.convention.gain(1 - nearness) if self.has_tie_breaker else value

    def traced(self, array: Floats, witness: Mapping[int, list[Move]], path: Path) -> tuple[float, float]:
        """What a search's score divides, and by what, with the `witness` moves for the optimum.

        The comparisons of both episodes are recorded in `path`.
        """
        rows = array[self._layout.first :].reshape(-1, self._layout.stride)[: int(array[COUNT]), :-1].tolist()
        items = [self._traced_view(index, tuple(row)) for index, row in enumerate(rows)]
        driver = GameDriver(self._rules(self._buffer.instance, Coins(new_state())))
        with tracing(path):
            value, _, nearness = self._expected(items)
            for index, item in enumerate(items):
                driver.reveal(item)
                for move in witness.get(index, ()):
                    driver.apply(move)
                driver.end_turn()
            pair = float(self._eased(value, nearness)), float(driver.game.value())
        return (pair[1], pair[0]) if self.convention.is_cost else pair

    def _expected(self, items: list[Any]) -> tuple[float, float, float]:
        """The value kept, the value dropped and the tie-breaker, over every outcome of the coins."""
        coins, value, dropped, nearness = self._coins, 0.0, 0.0, 0.0
        for _ in range(_MOST_OUTCOMES):
            game, chance = self._play(items), coins.item(CHANCE)
            value += chance * game.value()
            dropped += chance * getattr(game, "_dropped_value", 0.0)
            if self.has_tie_breaker:
                nearness += chance * game._tie_breaker()
            self.episodes += 1
            if not coins.item(DRAWS):
                return value, dropped, nearness
            if coins.item(BRANCHES) > _MOST_OUTCOMES:
                break
            more = next_script(coins)
            rewind(coins)
            if not more:
                return value, dropped, nearness
        return self._give_up()

    def _give_up(self) -> NoReturn:
        self._coins[:] = new_state(scripted=True)
        raise NotBatchable


def batch_scorer_for(task: SearchTask) -> BatchScorer | None:
    """None unless the algorithm reads nothing of the items but the buffer's tables, as far as trials show."""
    if "batch scorer" not in task.memo:
        task.memo["batch scorer"] = _checked_scorer(task)
    return task.memo["batch scorer"]


def _checked_scorer(task: SearchTask) -> BatchScorer | None:
    space, player, scorer = task.space, task.player, RacingScorer(task)
    if not isinstance(space, TableSpace) or not space.mould or space.n * len(space.columns) > _MOST_CELLS:
        return None
    drafts = list(_trial_drafts(space))
    instances = [instance for instance in map(scorer.instance, drafts) if instance]
    buffer = space.mould(space.build(drafts[0])) if len(instances) == len(drafts) else None
    if (
        not buffer
        or len(buffer.instance.items) < space.n
        or exact_seconds(buffer.instance, player) > _MOST_SECONDS_PER_RATIO
    ):
        return None
    batch_scorer = BatchScorer(space.layout, buffer, player)
    if buffer.view and not (batch_scorer.compiled or buffer.instance.random_order) and _needs_no_instance(player):
        batch_scorer = PlainBatchScorer(space.layout, buffer, player)
    elif not buffer.write or player.predicts:
        return None
    elif batch_scorer.compiled:
        kinds = {type(part) for part in (buffer.tables, *buffer.tables) if isinstance(part, tuple)}
        if len({_constants(player.hooks.compiled(instance), kinds) for instance in instances}) > 1:
            return None
    elif not (batch_scorer.shortcut and player.builtin):
        return None
    drafts = [space.project(draft._replace(rows=draft.rows[:_MOST_EXACT_ROWS])) for draft in drafts]
    try:
        ratios = batch_scorer.ratios(np.array([space.array_of(each) for each in drafts]), np.full(len(drafts), WORST))
    except (IllegalMove, NotBatchable):
        return None
    if isinstance(batch_scorer, PlainBatchScorer):
        batch_scorer.price(batch_scorer.episodes / len(drafts))
    usual = [scorer.estimate(space.build(draft), seed=0, episodes=2) for draft in drafts]
    agreed = all(not u.error and math.isclose(u.ratio, r, rel_tol=1e-9) for u, r in zip(usual, ratios, strict=True))
    return batch_scorer if agreed else None


def _needs_no_instance(player: Player) -> bool:
    """Whether a plain algorithm reads only its items and its game, and draws only from its coins."""
    hooks = type(player.hooks)
    defaults = hooks.check is Algorithm.check and hooks.extra_resources is Algorithm.extra_resources
    return defaults and not player.hooks.foresees and not (player.is_users and player.watched)


def _trial_drafts(space: TableSpace) -> Iterator[Draft]:
    """The largest draft, one with low numbers in every cell, and random ones."""
    rng = Random(0)
    for place in (1.0, 0.2):
        yield Draft(
            (space.row_at([place] * len(space.columns)),) * space.n, space.shared_at([place] * len(space.shared))
        )
    yield from (space.sample(rng) for _ in range(_RANDOM_TRIAL_DRAFTS))


def _constants(compiled: Compiled | None, tables: set[type]) -> Any:
    """What a kernel is handed besides the tables. It must be the same for every draft, as only they are rewritten."""

    def frozen(data: Any) -> Any:
        if isinstance(data, tuple):
            return None if type(data) in tables else tuple(map(frozen, data))
        return data.tobytes() if isinstance(data, np.ndarray) else repr(data)

    return compiled and (compiled.play, frozen(compiled.data))
