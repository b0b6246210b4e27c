"""How a learning agent meets a problem: what it observes, and what its actions mean.

A problem's folder may hold a `controls.py` that names a subclass of `Controls` as `CONTROLS`. Each arrival adds a row
to the episode's *log*, which the rules fill in: the `Game`, or its compiled form. One kernel turns the log into an
observation, for the environments and for a saved policy alike. It is never handed a row that has not arrived.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from gymnasium import spaces

from secgym.arrays import Floats, Mask, Observation
from secgym.base.item_coding import ItemCoding
from secgym.errors import BadInput
from secgym.kernels import lean_kernel
from secgym.model.game import Move
from secgym.model.instance import Instance

GOES_ON = 0
"""Where a turn may take several steps, this cell of the log's row is not 0 while the item awaits another."""


class Rules(NamedTuple):
    """An instance's rules compiled. They keep an episode's state in `used` and `levels`, which start as zeros."""

    sense: Callable[..., None]
    """(data, used, levels, item, arrivals, value held, row): `Controls.sense` for the item of that index."""
    enact: Callable[..., float]
    """(data, used, levels, item, value held, log, action) -> value held: `Controls.enact`."""
    data: Any
    used: int
    levels: int
    """The lengths of those two arrays."""


class Controls:
    """The encoding of an algorithm's observations and actions, for instances up to `sizes`.

    At each arrival the calls are `sense`, `observe`, and then `enact` if the action is legal. A change to features or
    actions breaks saved policies.
    """

    item_coding: ClassVar[type[ItemCoding]] = ItemCoding
    """The adversary's side."""
    fragile: ClassVar[tuple[str, ...]] = ()
    """Features, such as a raw value, that only give an adversary a handle. Training against one hides them."""

    features: tuple[str, ...]
    """The name of each entry of an observation. All lie between -1 and 1."""
    width: int
    """Of a row of the log."""
    choices = 0
    """The number of discrete actions, of which 0 rejects; or 0 if an action is `levers` numbers between -1 and 1."""
    levers = 1

    _observation: ClassVar[str] = "features"
    """The value of the environments' keyword `observation` that asks for these controls."""
    _free_sizes: tuple[str, ...] = ()
    """The sizes on which no observation or action depends, so that an agent plays larger instances."""
    _option_size: ClassVar[str | None] = None
    """The size that counts the options. A network that scores each by itself plays any number of them."""
    _steps = 1
    """The most steps in a turn."""
    _overrun = 0.0
    """The agent's extra resources."""

    def __init__(self, problem: str, sizes: Mapping[str, int]) -> None:
        self.problem, self.sizes = problem, dict(sizes)

    @classmethod
    def measure(cls, instance: Any) -> dict[str, int]:
        """The sizes of an instance, by the names of the settings."""
        return {"n": instance.arrivals}

    @staticmethod
    def worth(item: Any) -> float:
        """The height of an item's bar in a picture."""
        return float(getattr(item, "value", 1.0))

    def sense(self, game: Any, item: Any, row: Floats) -> None:
        """Write what the rules say of the arriving item in a row of zeros."""
        raise NotImplementedError

    @staticmethod
    def observe(log: Floats, observation: Observation, mask: Mask) -> None:
        """A kernel that fills in the observation and the mask for the last row of the log. It may write in the log."""
        raise NotImplementedError

    def enact(self, game: Any, item: Any, log: Floats, action: Floats) -> None:
        """Make the moves that a legal action stands for."""
        raise NotImplementedError

    def enact_default(self, game: Any, item: Any, log: Floats) -> None:
        """What an illegal action does: nothing, which rejects the item, unless the rules require a move."""

    def rules(self, instance: Any) -> Rules | None:
        """`sense` and `enact` compiled, where they can be. Padding arrives as ordinary items."""
        return None

    def excess(self, instance: Instance) -> str | None:
        """How `instance` is larger than `sizes`, in words."""
        return self._in_words(self._larger_sizes(instance))

    def _larger_sizes(self, instance: Instance) -> dict[str, int]:
        return {name: size for name, size in self.measure(instance).items() if size > self.sizes[name]}

    def _in_words(self, larger: Mapping[str, int]) -> str | None:
        limits = " and ".join(f"{name} up to {self.sizes[name]:,}" for name in larger)
        sizes = ", ".join(f"{name}={size:,}" for name, size in larger.items())
        return f"{limits}, and this instance has {sizes}" if larger else None

    def _fitted(self, instance: Instance, more_options: bool = False) -> "Controls":
        """These controls, enlarged for `instance`. Their spaces change only if there may be `more_options`."""
        larger = self._larger_sizes(instance)
        free = (*self._free_sizes, self._option_size if more_options else None)
        if fixed := {name: size for name, size in larger.items() if name not in free}:
            raise BadInput(self._in_words(fixed))
        return type(self)(self.problem, self.sizes | larger) if larger.keys() - {"n"} else self

    def _adapter(self) -> "ObservationAdapter":
        return ObservationAdapter(self)

    def _encode(self, game: Any, item: Any, moves: Sequence[Move]) -> Iterable[Any]:
        """The actions of a turn that come nearest to making `moves`. The caller checks that they do."""
        return [int(bool(moves))]

    def observation_space(self) -> spaces.Box:
        return spaces.Box(-1, 1, (len(self.features),), np.float32)

    def action_space(self) -> spaces.Space[Any]:
        return spaces.Discrete(self.choices) if self.choices else spaces.Box(-1, 1, (self.levers,), np.float32)


class ObservationAdapter:
    """Plays one episode's `Game` by observations and actions: `look` at an item, and `act` while the turn `goes_on`."""

    observation: Any
    goes_on = False

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._log = np.zeros((16, controls.width))
        self._arrivals = 0
        self.observation = np.zeros(len(controls.features), np.float32)
        self.mask = np.arange(controls.choices) == 0

    def look(self, game: Any, item: Any) -> None:
        """Set `observation` and `mask` for the item that has just arrived."""
        if self._arrivals == len(self._log):
            self._log = np.concatenate([self._log, np.zeros_like(self._log)])
        self._controls.sense(game, item, self._log[self._arrivals])
        self._arrivals += 1
        self._observe()

    def act(self, game: Any, item: Any, action: Floats) -> bool:
        """False if the action is illegal, which rejects the item."""
        legal = is_legal(action, self.mask)
        if legal:
            self._controls.enact(game, item, self._log[: self._arrivals], action)
        else:
            self._controls.enact_default(game, item, self._log[: self._arrivals])
        self.goes_on = self._controls._steps > 1 and bool(self._log[self._arrivals - 1, GOES_ON])
        if self.goes_on:
            self._observe()
        return legal

    def _observe(self) -> None:
        self.observation, self.mask = np.zeros_like(self.observation), self.mask.copy()
        self._controls.observe(self._log[: self._arrivals], self.observation, self.mask)


@lean_kernel
def is_legal(action: Floats, mask: Mask) -> bool:
    if len(mask):
        return bool(0 <= action[0] < len(mask) and action[0] == int(action[0]) and mask[int(action[0])])
    for lever in action:  # noqa: SIM110  # numba has no generator expressions
        if lever != lever:
            return False
    return True


@lean_kernel
def versus(one: float, other: float) -> float:
    """How two amounts compare, whatever their unit: from -1, where `one` is nothing, to 1, where `other` is."""
    return (one - other) / (one + other) if one > 0 else -1.0


@lean_kernel
def signed(share: float) -> float:
    """A share of 0 to 1 as a feature."""
    return 2 * min(1.0, max(0.0, share)) - 1
