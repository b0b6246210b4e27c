"""An algorithm and its game as a Markov chain: where one arrival leads from a state, for each outcome of the coins.

A step is played once, through the problem's own rules, and then stands for every episode that reaches its state. That
is sound only if the state holds all that the step read. So at first the state leaves three things out, and reading one
of them raises `Read`, after which the caller starts again with it put in:

- `index`: which of several equal items has arrived;
- `held`: which items are held, where the value is their sum and can be counted as they are accepted;
- `seen`: the set of items that have arrived.

The order of the earlier arrivals is never part of a state, as nothing would merge.
"""

import dataclasses
import math
import sys
from collections.abc import Callable, Iterator, Set
from functools import cache
from types import MappingProxyType
from typing import Any, NamedTuple, NoReturn

from secgym.base import lookup
from secgym.coins import BRANCHES, CHANCE, DRAWS, OUTCOMES, SCRIPT_LENGTH, Coins, new_state, next_script, rewind
from secgym.inspection.references import SCALARS, References, attributes_of
from secgym.model.episode import Episode
from secgym.model.game import Game, SeenItems
from secgym.model.instance import Instance
from secgym.player import Player
from secgym.scoring.rollout import Rollout
from secgym.scoring.snapshots import CannotMerge, Snapshot, Snapshots
from secgym.validation import Record

OPTIONAL = frozenset({"index", "held", "seen"})
ORDER = "the order of game.arrived"
_MOST_GROUPS = 24
"""With more kinds of item, there are too many sets of them."""
_RULES = ("secgym.model.", "secgym.base.", "secgym.online.", "secgym.problems.")
"""These modules use an item's index only to tell it from others."""
_WATCHER = "_watcher_of_reads"
"""The attribute by which a game or an item reports what is read."""


class Read(BaseException):
    """Code has read what the state leaves out. It is no `Exception`, which an algorithm might catch."""


class Branch(NamedTuple):
    """One outcome of a step's coins."""

    chance: float
    earned: float
    """Along an episode these add up to its value."""
    state: int
    outcomes: tuple[float, ...]


def equal_items(instance: Instance, reads: Set[str]) -> list[list[int]]:
    """The indexes of the arrivals, in groups that nothing but `item.index` tells apart. Empty if there are too many."""
    groups: dict[Any, list[int]] = {}
    by_index = "index" in reads or not instance.compilable  # a user's oracle is given indexes
    for index, record in enumerate(instance.padded.items):
        key = index if by_index or not isinstance(record, Record) else repr(vars(record))
        if key in groups and not _look_alike(instance.padded.views[groups[key][0]], instance.padded.views[index]):
            key = index
        groups.setdefault(key, []).append(index)
        if len(groups) > _MOST_GROUPS:
            return []
    return list(groups.values())


class Transitions:
    """The steps played so far. States are numbered, and the j-th arrival of a group is always its j-th item."""

    def __init__(
        self, instance: Instance, player: Player, references: References, groups: list[list[int]], reads: Set[str]
    ) -> None:
        """`reads` is what the state must include. What `references` reach must not change while steps are played."""
        self._instance, self._player, self._reads = instance.padded, player, reads
        self._coins, self._last_round = new_state(scripted=True), instance.arrivals
        self._rules = lookup.problem(player.problem).game
        self._arguments = self._instance, Coins(self._coins), player.hooks.extra_resources(self._instance)
        self.played = 0
        """How many times `start` or `arrive` has been called."""
        self.most_played = 0
        """The limit on `played`, for the caller to set."""
        self._steps: dict[tuple[int, int, int], list[Branch]] = {}
        self._states: list[tuple[Snapshot, frozenset[int]]] = []
        self._numbers: dict[tuple[bytes, frozenset[int]], int] = {}
        self._watcher = watcher = _Watcher()
        self._items = list(self._instance.views)
        for index in (index for group in groups if len(group) > 1 for index in group):
            self._items[index] = _anonymous(self._items[index], watcher)

        game = self._rules(*self._arguments)
        if any(vars(kind).get("__slots__") for kind in type(game).__mro__):
            raise CannotMerge("its game has slots")
        self._history = game._arrival_attributes
        self._item_options = [self._options_of(item) for item in self._items]
        self._anonymous = {key for known in self._item_options for key in known if type(key) is _HiddenIndex}
        options = {id(item): known for item, known in zip(self._items, self._item_options, strict=True)}
        options |= {id(option): {key: option} for known in self._item_options for key, option in known.items()}
        parts = [
            part
            for item in self._instance.views
            for part in attributes_of(item).values()
            if type(part) is MappingProxyType
        ]
        lasting = [*(value for _, value in references.found), *self._anonymous]
        lasting += [*self._items, *(option for known in self._item_options for option in known.values()), *parts]
        self._snapshots = Snapshots([*lasting, game, game.coins], options, watcher.refuse)
        self._constants: dict[str, Any] = {
            name: value
            for name, value in (vars(game) | {"n": game.n}).items()
            if isinstance(value, (*SCALARS, Record, Coins)) and name not in self._history
        }
        """The game's attributes that a state leaves out until they change."""
        self._game = game
        game.__class__ = _watched(type(game))
        self._rollout: Rollout | None = None

    def start(self) -> list[Branch]:
        """Where `start` leads."""
        return self.step(0, -1, -1)

    def known(self, round_: int, state: int, index: int) -> list[Branch] | None:
        """`step`, if it need not be played. One that did not read the round serves every round but the last."""
        shared = self._steps.get((-1, state, index)) if round_ < self._last_round else None
        return shared or self._steps.get((round_, state, index))

    def step(self, round_: int, state: int, index: int) -> list[Branch]:
        """Where the item with this index leads, if it arrives in this round."""
        if branches := self.known(round_, state, index):
            return branches
        branches, coins, watcher = [], self._coins, self._watcher
        watcher.round, watcher.has_read_round = round_, round_ in (0, self._last_round)
        while True:
            self.played += 1
            if self.played > self.most_played:
                raise CannotMerge("it has too many states", seconds=0.0)
            try:
                earned, following = self._play(state, index) if round_ else self._begin()
            finally:
                if watcher.refused:  # even if the algorithm has caught it
                    raise Read(watcher.refused)
            if not (draws := int(coins[DRAWS])):
                branches.append(Branch(1.0, earned, following, ()))
                break
            if coins[BRANCHES] == math.inf:
                raise CannotMerge(f"a coin is continuous, or one step draws over {SCRIPT_LENGTH}")
            branches.append(Branch(coins.item(CHANCE), earned, following, tuple(coins[OUTCOMES : OUTCOMES + draws])))
            has_more = next_script(coins)
            rewind(coins)
            if not has_more:
                break
        self._steps[round_ if watcher.has_read_round else -1, state, index] = branches
        return branches

    def _options_of(self, item: Any) -> dict[int, Any]:
        """What the game lets the algorithm name once `item` has arrived."""
        if "_known" not in self._history:
            return {}
        game: Any = self._rules(*self._arguments)
        game._reveal(item)
        game._index_arrivals()
        return game._known

    def _begin(self) -> tuple[float, int]:
        game = self._game
        game.__dict__ = {}
        self._watcher.attach(game, frozenset)
        self._rules.__init__(game, *self._arguments)
        self._rollout = Rollout(self._instance, self._player, self._coins, self._evidence, game)
        if self._player.predicts:
            self._constants["_predict"] = game._predict
        return self._save(self._rollout.arrive, frozenset(), 0)

    def _play(self, state: int, index: int) -> tuple[float, int]:
        (snapshot, seen), game, rollout, watcher = self._states[state], self._game, self._rollout, self._watcher
        assert rollout
        rollout.arrive, attributes = self._snapshots.load(snapshot)
        game.__dict__ = self._constants | attributes
        options = snapshot.options | self._item_options[index]
        if "seen" in self._reads:
            for earlier in seen:
                options.update(self._item_options[earlier])
            order, seen = (*seen, index), seen | {index}
            watcher.attach(game, lambda: SeenItems([self._items[each] for each in order]))
        else:
            watcher.attach(game, None)
        vars(game)["_arrived"] = _Arrivals(watcher)
        if "_known" in self._history:
            vars(game)["_known"] = _Known(options, self._anonymous, watcher)
        rollout.offer(self._items[index])
        return self._save(rollout.arrive, seen, snapshot.hidden)

    def _save(self, arrive: Any, seen: frozenset[int], hidden: int) -> tuple[float, int]:
        """What is earned at this step, and the number of the state after it. The step began with `hidden` options."""
        game, constants = self._game, self._constants
        terms = () if "held" in self._reads or "seen" in self._reads else game._linear_terms()
        if hidden and len(terms) - len(self._snapshots.visible(terms)) != hidden:  # the game gave one back
            self._watcher.refuse("held")
        if self._watcher.round == self._last_round:
            return math.fsum([each.value for each in self._snapshots.visible(terms)]) if terms else game.value(), 0
        attributes = {
            name: value
            for name, value in vars(game).items()
            if constants.get(name, constants) is not value and name not in self._history and name != _WATCHER
        }
        snapshot, earned = self._snapshots.save(arrive, attributes, terms)
        number = self._numbers.setdefault((snapshot.data, seen), len(self._states))
        if number == len(self._states):
            self._states.append((snapshot, seen))
        return earned, number

    def _evidence(self) -> tuple[Instance, Episode]:
        """None to speak of: a step belongs to many episodes, and a failure is left for plain ones to find."""
        return self._instance, Episode(order=())


class _Watcher:
    """What the current step has read."""

    def __init__(self) -> None:
        self.round = 0
        self.has_read_round = False
        self.refused: str | None = None
        self.seen: Callable[[], frozenset[Any]] | None = None

    def attach(self, game: Game[Any, Any], seen: Callable[[], frozenset[Any]] | None) -> None:
        vars(game)[_WATCHER], self.seen = self, seen

    def refuse(self, what: str) -> NoReturn:
        self.refused = self.refused or what
        raise Read(what)


@cache
def _watched(rules: type[Game[Any, Any]]) -> type[Game[Any, Any]]:
    """The same rules, which report reads of `round` and `seen`, and are handed their options by index."""

    def get_round(game: Game[Any, Any]) -> int:
        attributes = vars(game)
        attributes[_WATCHER].has_read_round = True
        return attributes["round"]

    def set_round(game: Game[Any, Any], round_: int) -> None:
        vars(game)["round"] = round_

    def get_seen(game: Game[Any, Any]) -> frozenset[Any]:
        watcher = vars(game)[_WATCHER]
        return watcher.seen() if watcher.seen else watcher.refuse("seen")

    own_seen = {"seen": property(get_seen)} if rules.seen is Game.seen else {}
    members = {"round": property(get_round, set_round), "_index_arrivals": Game._index_arrivals}
    return type(rules.__name__, (rules,), members | own_seen)


class _Arrivals:
    """In place of a game's list of arrivals. It has its length and the current item."""

    def __init__(self, watcher: _Watcher) -> None:
        self._watcher = watcher
        self._current: list[Any] = []
        self.append = self._current.append

    def __len__(self) -> int:
        if sys._getframe(1).f_code is not Game._reveal.__code__:  # which only sets the round
            self._watcher.has_read_round = True
        return self._watcher.round - 1 + len(self._current)

    def __bool__(self) -> bool:
        return bool(self._current) or len(self) > 0

    def __getitem__(self, place: Any) -> Any:
        if self._current and isinstance(place, int) and place in (-1, len(self) - 1 if place >= 0 else -1):
            return self._current[0]
        return self._watcher.refuse(ORDER)

    def __reduce__(self) -> NoReturn:
        self._watcher.refuse(ORDER)


class _Known:
    """In place of a game's options by index. Whether any but the given ones has arrived depends on the set seen."""

    def __init__(self, options: dict[int, Any], anonymous: Set[int], watcher: _Watcher) -> None:
        """To name an `anonymous` index by a number of one's own is to tell equal items apart."""
        self._options, self._anonymous, self._watcher = options, anonymous, watcher

    def __setitem__(self, index: int, option: Any) -> None:
        self._options[index] = option

    def __getitem__(self, index: int) -> Any:
        if index not in self:
            raise KeyError(index)
        return self._options[index]

    def __contains__(self, index: int) -> bool:
        if type(index) is not _HiddenIndex and index in self._anonymous:
            self._watcher.refuse("index")
        if index not in self._options and not self._watcher.seen:
            self._watcher.refuse("seen")
        return index in self._options

    def __iter__(self) -> Iterator[int]:
        self._watcher.refuse(ORDER)


def _look_alike(item: Any, other: Any) -> bool:
    """Equal records may yet be shown differently, as vertices are, whose edges have indexes too."""
    if not (dataclasses.is_dataclass(item) and type(item) is type(other)):
        return False
    try:
        return attributes_of(item) | {"index": 0} == attributes_of(other) | {"index": 0}
    except ValueError:  # arrays
        return False


class _HiddenIndex(int):
    """The index of one of several equal items, as the rules have read it."""


def _anonymous(item: Any, watcher: _Watcher) -> Any:
    """A copy of `item` whose index only the rules may read."""
    kind: type = type(item)
    twin: Any = object.__new__(_without_index(kind))
    attributes = attributes_of(item)
    attributes |= {"_hidden_index": _HiddenIndex(attributes.pop("index", 0)), _WATCHER: watcher}
    for name, value in attributes.items():
        object.__setattr__(twin, name, value)
    return twin


@cache
def _without_index(kind: type) -> type:
    def get_index(item: Any) -> int:
        if not sys._getframe(1).f_globals.get("__name__", "").startswith(_RULES):
            getattr(item, _WATCHER).refuse("index")
        return item._hidden_index

    return type(kind.__name__, (kind,), {"__slots__": ("_hidden_index", _WATCHER), "index": property(get_index)})
