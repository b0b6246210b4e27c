"""`observation="raw"`: all that a plain algorithm can read from its item and its game, and every move that it can make.

An observation is the game's public state, then the arriving item, and then each earlier arrival.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from gymnasium import spaces

from secgym.arrays import Floats
from secgym.base import lookup
from secgym.base.controls import Controls, ObservationAdapter
from secgym.base.raw_numbers import Entry, Layout, check_size, entries
from secgym.coins import Coins, new_state
from secgym.errors import BadInput, IllegalMove
from secgym.model.game import Move
from secgym.model.instance import Instance
from secgym.objectives.sets import Coverage
from secgym.validation import LARGEST_NUMBER

_NOT_STATE = frozenset({"coins", "arrived", "seen", "held", "prediction"})
"""The public attributes of a game that the observation shows in another form, or not at all."""


class RawControls(Controls):
    """As they stand, the actions are those of the `usual` controls. That is all there is where nothing can be dropped.

    A subclass with fuller actions gives `_actor`, which is an adapter of which only the mask and `act` are used.
    """

    _observation = "raw"

    def __init__(self, usual: Controls, examples: Sequence[Instance], overrun: float = 0.0) -> None:
        """There is room for instances of the sizes of `usual`, whose numbers are laid out as in `examples`."""
        super().__init__(usual.problem, usual.sizes)
        self.usual, self.choices, self.levers, self._overrun = usual, usual.choices, usual.levers, overrun
        self.worth = usual.worth  # type: ignore[method-assign]
        self.state_layout, self.item_layout = Layout(), Layout()
        self._checked: Instance | None = None
        self._make_room(examples)
        state, item, earlier = self.state_layout.finish(), self.item_layout.finish(), range(self.sizes["n"] - 1)
        check_size(len(state) + len(item) * self.sizes["n"])
        history = (f"arrived[{turn}].{name}" for turn in earlier for name in item)
        self.features = (*state, *(f"item.{name}" for name in item), *history)

    def state_entries(self, game: Any, item: Any) -> Iterator[Entry]:
        yield from entries("", {"round": game.round, "n": 0, "value": game.value(), **self._public(game)})
        yield from entries("prediction", game._instance.given_prediction)

    def item_entries(self, game: Any, item: Any) -> Iterator[Entry]:
        yield from entries("", item)
        if hasattr(item, "weight") and hasattr(game, "dimensions"):
            yield "weight[]", (game.dimensions - 1,), item.weight.get(game.dimensions - 1, 0.0)
        objective = getattr(game._instance, "objective", None)
        if isinstance(objective, Coverage):
            for place, option in enumerate(self._options(item)):
                weights = [objective.weights[element] for element in sorted(option.covers)]
                name, indexes = ("cover_weights", ()) if option is item else ("edges[].cover_weights", (place,))
                yield from entries(name, weights, indexes)

    def observation_space(self) -> spaces.Box:
        return spaces.Box(-LARGEST_NUMBER, LARGEST_NUMBER, (len(self.features),), np.float64)

    def _public(self, game: Any) -> dict[str, Any]:
        public = {}
        for name in dir(game):
            with suppress(IllegalMove):  # such as `n`, where it is not announced
                if name[0] != "_" and name not in _NOT_STATE:
                    public[name] = getattr(game, name)
        if hasattr(game, "held") and hasattr(game, "gain"):
            held, earlier = set(game.held), [self._options(item) for item in game.arrived]
            taken = [sum(place for place, each in enumerate(options, 1) if each in held) for options in earlier]
            public["held"] = taken[:-1] + [0] * (self.sizes["n"] - len(taken))
            public["gain"] = [max(game.gain(option), -LARGEST_NUMBER) * game.fits(option) for option in earlier[-1]]
        if hasattr(game, "load") and hasattr(game, "dimensions"):
            public["load"] = [game.load(dimension) for dimension in range(game.dimensions)]
        return public | {"budget": getattr(getattr(game._instance, "objective", None), "budget", public.get("budget"))}

    def _options(self, item: Any) -> Sequence[Any]:
        return self.usual.options(item) if hasattr(self.usual, "options") else (item,)

    def _make_room(self, examples: Sequence[Instance]) -> None:
        for instance in examples:
            for state, items in self._entries_of(instance):
                self.state_layout.make_room(state)
                self.item_layout.make_room(items)

    def _entries_of(self, instance: Instance) -> Iterator[tuple[Iterable[Entry], Iterable[Entry]]]:
        """Those of each item. The state is shown with the first, and with any that has more options than all before."""
        padded, most = instance.padded, -1
        for item in padded.views:
            if is_widest := len(self._options(item)) > most:
                game, most = self._game_at(padded, item), len(self._options(item))
            yield self.state_entries(game, item) if is_widest else (), self.item_entries(game, item)

    def _game_at(self, instance: Instance, item: Any) -> Any:
        game = lookup.problem(self.problem).game(instance, Coins(new_state()), self._overrun)
        game._reveal(item)
        return game

    def _larger_sizes(self, instance: Instance) -> dict[str, int]:
        return self.usual._larger_sizes(instance)

    def _fitted(self, instance: Instance, more_options: bool = False) -> Controls:
        if instance is not self._checked:
            super()._fitted(instance)
            for state, item in self._entries_of(instance):
                self.state_layout.vector(state)
                self.item_layout.vector(item)
            self._checked = instance
        return self

    def _adapter(self) -> ObservationAdapter:
        return _Adapter(self)

    def _actor(self) -> ObservationAdapter:
        return self.usual._adapter()

    def _encode(self, game: Any, item: Any, moves: Sequence[Move]) -> Iterable[Any]:
        return self.usual._encode(game, item, moves)


class _Adapter(ObservationAdapter):
    _controls: RawControls

    def __init__(self, controls: RawControls) -> None:
        self._controls, self._actor = controls, controls._actor()
        self._items: list[Floats] = []
        self.observation, self.mask = np.zeros(len(controls.features)), self._actor.mask

    def look(self, game: Any, item: Any) -> None:
        if game.round > (most := self._controls.sizes["n"]):
            raise BadInput(f"the raw observation has room for {most:,} items, and more have arrived")
        self._items.append(self._controls.item_layout.vector(self._controls.item_entries(game, item)))
        self._actor.look(game, item)
        self._show(game, item)

    def act(self, game: Any, item: Any, action: Floats) -> bool:
        legal = self._actor.act(game, item, action)
        self.goes_on = self._actor.goes_on
        if self.goes_on:
            self._show(game, item)
        return legal

    def _show(self, game: Any, item: Any) -> None:
        state = self._controls.state_layout.vector(self._controls.state_entries(game, item))
        shown = np.concatenate([state, self._items[-1], *self._items[:-1]])
        self.observation, self.mask = np.zeros_like(self.observation), self._actor.mask
        self.observation[: len(shown)] = shown
