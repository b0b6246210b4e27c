"""The exact expected value in a random order, for a plain class, by merging the episodes that reach equal states.

Round by round, probability flows over pairs of a state (the algorithm's and the game's) and the set of items that have
arrived, in which equal items are only counted. Python plays each step from a state once, and NumPy handles the sets.
Wherever the result might be wrong, or costs too much, it raises `CannotMerge`.
"""

import gc
import math
import operator
from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager, nullcontext
from fractions import Fraction
from random import Random
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from secgym import costs
from secgym.arrays import Floats, Ints
from secgym.base import lookup
from secgym.coins import DRAWS, OUTCOMES, new_state, rewind
from secgym.errors import AlgorithmFailure
from secgym.inspection.references import CACHE, SCALARS, References
from secgym.inspection.shared_state import SharedState
from secgym.model.episode import Episode
from secgym.model.instance import Instance
from secgym.player import Player
from secgym.scoring.rollout import Rollout
from secgym.scoring.snapshots import CannotMerge
from secgym.scoring.transitions import OPTIONAL, Branch, Read, Transitions, equal_items

MOST_ARRIVALS = 2000
# These two keep the memory under a gigabyte. A move takes one pair of a state and a set to the next.
_MOST_STEPS = 1_000_000
_MOST_MOVES_PER_ROUND = 6_000_000
_STEADY_ROUNDS = 3
# Plain episodes against which the steps are checked.
_QUICK_CHECKS = 3
_THOROUGH_CHECKS = 20
_MOST_CHECKS = 2000
_TOO_MANY = "it has too many states"


class Merged(NamedTuple):
    value: float
    seconds: float
    """Its estimated cost."""
    reads: frozenset[str]
    """What the states had to include, of `transitions.OPTIONAL`."""


def merged(
    instance: Instance, player: Player, seconds: float, *, thorough: bool = True, reads: Set[str] = frozenset()
) -> Merged:
    """The expected value, within an estimated cost of `seconds`. It saves time to say what the algorithm `reads`.

    The steps are checked against episodes on objects that are never copied. A `thorough` check plays so many that
    it doubles the cost.
    """
    if not isinstance(player.factory, type) or player.hooks.foresees:
        raise CannotMerge("it is a trained policy, or is shown the instance")
    episode_seconds = player.hooks.plain_seconds(instance) * player.slowdown
    checks = _THOROUGH_CHECKS if thorough else _QUICK_CHECKS
    if (checking := checks * episode_seconds) > seconds:
        raise CannotMerge("it is too slow", checking)
    while True:
        if (least := checking + least_seconds(instance, reads)) > seconds:
            cause = ", and it reads item.index" if "index" in reads else ""
            raise CannotMerge(f"there are too many sets of items{cause}", least)
        groups = equal_items(instance, reads)
        try:
            with _guarded(player) as (references, check):
                steps = Transitions(instance, player, references, groups, reads)
                value, spent = _Flow(steps, groups, episode_seconds / instance.arrivals, seconds - checking).run(check)
                more = min(_MOST_CHECKS - checks, int(spent / episode_seconds)) if thorough else 0
                _compare_with_episodes(instance, player, steps, groups, checks + more)
            return Merged(value, spent + checking + more * episode_seconds, frozenset(reads))
        except Read as read:
            (what,) = read.args
            if what not in OPTIONAL - reads:
                raise CannotMerge(f"it reads {what}") from None
            reads = {*reads, what}
        except AlgorithmFailure:
            raise CannotMerge("it fails in some episode") from None
        except (AttributeError, TypeError) as error:  # a plugin's rules want more of the past than a state has
            raise CannotMerge(f"its game cannot go on from a saved state: {error}") from None


def least_seconds(instance: Instance, reads: Set[str] = frozenset()) -> float:
    """The estimated cost of the sets of items alone, as for an algorithm with a single state."""
    if not 0 < instance.arrivals <= MOST_ARRIVALS or not (groups := equal_items(instance, reads)):
        return math.inf
    sets = math.prod(len(group) + 1 for group in groups)
    moves = sets * sum(len(group) / (len(group) + 1) for group in groups)
    if moves > _MOST_MOVES_PER_ROUND * instance.arrivals / 3:  # the middle rounds have most of them
        return math.inf
    return costs.MERGING_SETUP + costs.MERGING_ROUND * instance.arrivals + costs.MERGING_MOVE * moves


class _Flow:
    """The chance (`mass`) of each pair of a state and a set. A set is a number with a digit for each group's count."""

    def __init__(self, steps: Transitions, groups: list[list[int]], arrival_seconds: float, seconds: float) -> None:
        self._steps, self._seconds, self._step_seconds = steps, seconds, costs.merging_step(arrival_seconds)
        steps.most_played = int(min(_MOST_STEPS, seconds / self._step_seconds))
        self._sizes = np.array([len(group) for group in groups])
        self._places = np.cumprod(self._sizes + 1) // (self._sizes + 1)
        self._firsts = np.cumsum(self._sizes) - self._sizes
        self._indexes = np.concatenate(groups)
        self._overhead = costs.MERGING_SETUP
        self._new_steps: list[int] = []
        """How many each round has had to play."""

    def run(self, check: Callable[[], None]) -> tuple[float, float]:
        """The expected value and its estimated cost. `check` is called after each round in which a step was played."""
        try:
            return self._expected_value(check), self._spent
        except CannotMerge as refusal:
            refusal.spent = self._spent
            raise

    def _expected_value(self, check: Callable[[], None]) -> float:
        arrivals, span = len(self._indexes), math.prod((self._sizes + 1).tolist())
        mass, earned, states = _columns(self._steps.start())
        sets, earnings, checked = np.zeros(len(mass), np.int64), [float(mass @ earned)], 0
        for round_ in range(1, arrivals + 1):
            if checked < self._steps.played:
                check()
                checked = self._steps.played
            keys, places = np.unique(states * span + sets, return_inverse=True)
            mass = np.asarray(np.bincount(places, mass), np.float64)
            mass, earned, states, sets = self._advance(round_, mass, *np.divmod(keys, span))
            earnings.append(float((mass * earned).sum()))
        return math.fsum(earnings)

    @property
    def _spent(self) -> float:
        return self._overhead + self._steps.played * self._step_seconds

    def _advance(self, round_: int, mass: Floats, states: Ints, sets: Ints) -> tuple[Floats, Floats, Ints, Ints]:
        """Every move of a round: its chance, what it earns, and the state and the set that it leads to."""
        arrivals, sizes = len(self._indexes), self._sizes
        self._charge(len(sets) * len(sizes) // 2, costs.MERGING_ROUND)
        counts = sets[:, None] // self._places % (sizes + 1)
        rows, groups = np.nonzero(counts < sizes)
        counts = counts[rows, groups]
        mass = mass[rows] * (sizes[groups] - counts) / (arrivals - round_ + 1)
        sets = sets[rows] + self._places[groups]

        live, states = np.unique(states, return_inverse=True)
        pairs = states[rows] * arrivals + self._indexes[self._firsts[groups] + counts]
        present, pairs = _distinct(pairs, len(live) * arrivals)
        outcomes = self._play(
            round_, list(zip(live[present // arrivals].tolist(), (present % arrivals).tolist(), strict=True))
        )
        chances, earned, following = _columns([branch for branches in outcomes for branch in branches])
        if len(chances) > len(outcomes):  # coins split some moves
            widths = np.array([len(branches) for branches in outcomes])
            repeats = widths[pairs]
            self._charge(int(repeats.sum()))
            offsets = (np.cumsum(widths) - widths)[pairs] - (np.cumsum(repeats) - repeats)
            mass, sets, pairs = np.repeat(mass, repeats), np.repeat(sets, repeats), np.repeat(offsets, repeats)
            pairs += np.arange(len(pairs))
        return mass * chances[pairs], earned[pairs], following[pairs], sets

    def _play(self, round_: int, pairs: list[tuple[int, int]]) -> list[list[Branch]]:
        """The step for each pair of a state and an item's index."""
        steps = self._steps
        known = [steps.known(round_, *pair) for pair in pairs]
        self._overhead += costs.MERGING_LOOKUP * len(pairs)
        self._new_steps.append(known.count(None))
        coming = _steps_to_come(self._new_steps, len(self._indexes) - round_ + 1)
        if steps.played + coming > _MOST_STEPS:
            raise CannotMerge(_TOO_MANY)
        if (foreseen := self._spent + coming * self._step_seconds) > self._seconds:
            raise CannotMerge(_TOO_MANY, foreseen)
        return [branches or steps.step(round_, *pair) for branches, pair in zip(known, pairs, strict=True)]

    def _charge(self, moves: int, seconds: float = 0.0) -> None:
        self._overhead += seconds + costs.MERGING_MOVE * moves
        if moves > _MOST_MOVES_PER_ROUND:
            raise CannotMerge(_TOO_MANY)
        if self._spent > self._seconds:
            raise CannotMerge(_TOO_MANY, self._spent)


def _steps_to_come(by_round: list[int], rounds_left: int) -> int:
    """A low guess, so that an attempt that is bound to fail ends early. The last of `by_round` is yet to be played.

    That count is expected for `_STEADY_ROUNDS`, and the least of so many past counts for half the rounds left.
    """
    rounds = (rounds_left + 1) // 2
    return max(by_round[-1] * min(rounds, _STEADY_ROUNDS), min(by_round[-_STEADY_ROUNDS:]) * rounds)


def _columns(branches: list[Branch]) -> tuple[Floats, Floats, Ints]:
    chances, earned, states, _ = zip(*branches, strict=True)
    return np.array(chances), np.array(earned, np.float64), np.array(states, np.int64)


def _distinct(numbers: Ints, bound: int) -> tuple[Ints, Ints]:
    """The distinct numbers, all under `bound`, and the place of each number among them. It saves a sort if it can."""
    if bound > 4 * len(numbers):
        return np.unique(numbers, return_inverse=True)
    is_present = np.bincount(numbers) > 0
    return np.flatnonzero(is_present), (np.cumsum(is_present) - 1)[numbers]


@contextmanager
def _guarded(player: Player) -> Iterator[tuple[References, Callable[[], None]]]:
    """Yields what the code can reach, and a check that steps have neither written to it nor drawn from a generator.

    Either would be state that no snapshot holds. The check is made once more at the end.
    """
    is_watched = player.watched and player.is_users
    with player.isolated() as earlier, player.randomness.watched(0) if is_watched else nullcontext(bool) as has_drawn:
        if earlier:
            _refuse_writes(earlier)
        references = References(*player.parts(), lookup.problem(player.problem).game, **player.params)
        shared = SharedState(references)
        # `SharedState` does not look into libraries, where a variable can be set too.
        modules = [(vars(each), dict(vars(each))) for _, each in references.found if isinstance(each, ModuleType)]

        def check(*, is_last: bool = False) -> None:
            _refuse_writes(shared)
            for now, before in modules:
                if len(now) != len(before) or not all(map(operator.is_, now.values(), before.values())):
                    raise CannotMerge(f"it writes to the module {now.get('__name__')}")
            if (is_last or player.randomness.is_suspected) and has_drawn():
                raise CannotMerge("it draws from other sources than game.coins")

        yield references, check
        check(is_last=True)
        for name, each in references.found:
            if isinstance(each, CACHE) and references.is_users(each.__wrapped__) and not _holds_only_data(each):
                raise CannotMerge(f"it keeps objects in the cache of {name}")


def _refuse_writes(shared: SharedState) -> None:
    """A function's cache may be written. What it holds is checked apart."""
    names = [variable.name for variable in shared.written() if not isinstance(variable.owner, CACHE)]
    for name in names + shared.advanced():
        raise CannotMerge(f"it keeps state outside the object, in {name}")


def _holds_only_data(cache: Any) -> bool:
    """Whether its arguments and results are all immutable. A cached method would take a copy for another object."""
    parts = [part for part in gc.get_referents(cache) if part is not vars(cache) and part is not cache.__wrapped__]
    table = [part for part in parts if type(part) is dict][-1]
    parts = [part for part in parts if part is not table]
    if cache.cache_info().maxsize is None:  # a bounded cache's arguments and results are among the parts already
        parts += table.items()
    for part in parts:
        if isinstance(part, tuple | frozenset):
            parts += part
        elif not (isinstance(part, (*SCALARS, Fraction, type)) or type(part) is object):
            return False
    return True


def _compare_with_episodes(
    instance: Instance, player: Player, steps: Transitions, groups: list[list[int]], episodes: int
) -> None:
    """Each plain episode must draw the coins, and earn the value, that the steps foretell for its order and coins."""
    rng, coins, padded = Random(0), new_state(scripted=True), instance.padded
    group_of = {index: number for number, group in enumerate(groups) for index in group}
    order = list(range(instance.arrivals))

    def follow(branches: list[Branch]) -> Branch:
        branch = rng.choice(branches) if len(branches) > 1 else branches[0]
        if coins[DRAWS] or branch.outcomes:
            rewind(coins)
            coins[OUTCOMES : OUTCOMES + len(branch.outcomes)] = branch.outcomes
        return branch

    for _ in range(episodes):
        rng.shuffle(order)
        copies, branch = [iter(group) for group in groups], follow(steps.start())
        episode = Rollout(padded, player, coins, lambda: (instance, Episode(order=tuple(order))))
        earnings, agrees = [branch.earned], coins[DRAWS] == len(branch.outcomes)
        for round_, index in enumerate(order, 1):
            branch = follow(steps.step(round_, branch.state, next(copies[group_of[index]])))
            episode.offer(padded.views[index])
            earnings.append(branch.earned)
            agrees = agrees and coins[DRAWS] == len(branch.outcomes)
        if not (agrees and math.isclose(math.fsum(earnings), episode.game.value(), rel_tol=1e-12)):
            raise CannotMerge("a copy of it does not behave as the original does")
