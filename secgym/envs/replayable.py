"""Copying and pickling an episode by playing it again, as its generators and a user's algorithm may not pickle."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from secgym.arrays import Floats

T = TypeVar("T")


class Replayable(ABC, Generic[T]):
    """An episode that depends only on its constructor's arguments and on the actions given to `step`."""

    def __init__(self, *arguments: Any) -> None:
        """`arguments` are those of the subclass's constructor."""
        self._arguments = arguments
        self._actions: list[Floats] = []

    def step(self, action: Floats) -> T:
        self._actions.append(action.copy())
        return self._play(self._actions[-1])

    @abstractmethod
    def _play(self, action: Floats) -> T: ...

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments, self._actions

    def __setstate__(self, actions: Sequence[Floats]) -> None:
        for action in actions:
            self.step(action)
