"""A private copy of a stack of Gymnasium wrappers, played over the scorer's episode in place of their environment.

A wrapper's `step` hands an action down and expects the next observation back, but the scorer reveals the next item only
after the algorithm has returned. So `step` is called on a copy, and abandoned when the action reaches the bottom. Once
the next item has arrived, it is called again from the same state, and runs to its end.
"""

import copy
import io
import pickle
import random
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from types import MethodType
from typing import Any, NamedTuple

import cloudpickle
import gymnasium
import numpy as np
from gymnasium import wrappers
from gymnasium.envs.registration import EnvSpec

from secgym.arrays import Mask, Observation
from secgym.base.controls import Controls
from secgym.errors import BadInput

_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random, gymnasium.Space)  # a space can sample
_TRIAL_EPISODES = 3
"""How many made-up episodes the wrappers are checked and compared on."""
_TRIAL_STEPS = 24
"""The most steps in each."""
_FORWARDING_STEPS = {
    kind.step
    for kind in (
        gymnasium.Wrapper,
        gymnasium.ObservationWrapper,
        gymnasium.RewardWrapper,
        wrappers.FrameStackObservation,
        wrappers.NormalizeReward,
        wrappers.TimeAwareObservation,
        wrappers.TimeLimit,
    )
}
"""Each hands its action down once and unchanged, so it need not be called twice."""


class Outcome(NamedTuple):
    """What the environment reports when an item arrives."""

    observation: Observation
    mask: Mask
    reward: float
    value: float
    illegal: bool
    terminated: bool = False


class _Pending(BaseException):
    """Carries an action out of `step`. It is no `Exception`, so that a wrapper does not catch it."""


class _Base(gymnasium.Env[Any, Any]):
    """Stands in for the environment, and answers from a list of outcomes."""

    def __init__(self, controls: Controls) -> None:
        self.observation_space, self.action_space = controls.observation_space(), controls.action_space()
        self.features, self.mask = controls.features, np.ones(controls.choices, np.bool_)
        self.outcomes: list[Outcome] = []
        self.actions: list[Any] = []
        self.draw_seed: Callable[[], int] | None = None

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observation, *_, info = self._report()
        return observation, info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.actions.append(action)
        if not self.outcomes:
            raise _Pending(action)
        return self._report()

    def action_masks(self) -> Mask:
        return self.mask.copy()

    @property  # type: ignore[misc]
    def np_random(self) -> np.random.Generator:
        """Seeded at its first use, so that wrappers that draw nothing keep an exact score."""
        if self._np_random is None:
            assert self.draw_seed
            self._np_random = np.random.default_rng(self.draw_seed())
        return self._np_random

    def _report(self) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        outcome = self.outcomes.pop(0)
        self.mask, info = outcome.mask, {"value": outcome.value, "illegal": outcome.illegal}
        masks = {"action_mask": self.action_masks()} if self.mask.size else {}
        return outcome.observation.copy(), outcome.reward, outcome.terminated, False, info | masks


class _Copier(cloudpickle.Pickler):
    """A deep copy that reaches into closures, as `copy.deepcopy` does not.

    `stand_in(x)` is used in place of a copy of x, unless it is `NotImplemented`.
    """

    def __init__(self, original: Any, stand_in: Callable[[Any], Any]) -> None:
        self._buffer, self._stand_in = io.BytesIO(), stand_in
        self.kept: list[Any] = []
        super().__init__(self._buffer)
        self.dump(original)

    def persistent_id(self, part: Any) -> int | None:
        # Unpickling a class that was defined in a script would overwrite its methods.
        kept = part if isinstance(part, type) else self._stand_in(part)
        if kept is NotImplemented:
            return None
        self.kept.append(kept)
        return len(self.kept) - 1

    def copy(self) -> Any:
        return _Loader(self._buffer.getvalue(), self.kept).load()


class _Loader(pickle.Unpickler):
    def __init__(self, content: bytes, kept: list[Any]) -> None:
        super().__init__(io.BytesIO(content))
        self._kept = kept

    def persistent_load(self, index: int) -> Any:
        return self._kept[index]


def deep_copy(original: Any) -> Any:
    return _Copier(original, lambda part: NotImplemented).copy()


class Replica:
    """The wrappers, with their statistics frozen. Never stepped itself: each `WrappedEpisode` plays a copy."""

    def __init__(self, layers: Sequence[Any], controls: Controls) -> None:
        """`layers` are wrappers, innermost first. Any wrapper between them that is not listed is left out."""
        self.controls, base = controls, _Base(controls)
        replaced = {id(each) for each in layers_in(layers[-1])} - set(map(id, layers))

        def stand_in(part: Any) -> Any:
            if isinstance(part, MethodType) and id(part.__self__) in replaced:
                return getattr(base, part.__name__)
            if isinstance(part, io.IOBase) and (part.closed or part.writable()):  # the user's log is not written to
                return io.StringIO() if isinstance(part, io.TextIOBase) else io.BytesIO()
            if isinstance(part, gymnasium.Space):
                (space := copy.deepcopy(part)).seed(0)
                return space
            return base if id(part) in replaced else None if isinstance(part, EnvSpec) else NotImplemented

        copies = _Copier(list(layers), stand_in).copy()
        for layer, inner, original in zip(copies, [base, *copies], layers, strict=False):
            layer.env = inner
            layer.observation_space = stand_in(original.observation_space)
            layer.action_space = stand_in(original.action_space)
            if hasattr(layer, "update_running_mean"):
                layer.update_running_mean = False
        self.env = copies[-1]
        self.forwards_actions = all(type(layer).step in _FORWARDING_STEPS for layer in copies)

    def check(self) -> None:
        """Refuse wrappers whose episodes, each played from a copy, would not be those that they play in a row."""
        generators = [part for part in _copier(self.env).kept if not isinstance(part, type)]
        before = _random_state(generators)
        in_a_row = self.trace()
        if _random_state(generators) != before:
            raise BadInput("it draws from a generator of its own. Draw from self.np_random")
        apart = [self._played_apart(number) for number in range(_TRIAL_EPISODES)]
        if not same(apart, in_a_row):
            raise BadInput("what it does depends on earlier episodes. Freeze that state, or clear it in reset()")

    def trace(self) -> list[Any]:
        """What the agent would see and do in some made-up episodes, with the wrappers called in the usual way."""
        return self._played_in_a_row()[1]

    def _played_in_a_row(self) -> tuple[Any, list[Any]]:
        env, episodes = _copier(self.env).copy(), []
        base = env.unwrapped
        for number in range(_TRIAL_EPISODES):
            outcomes, actions = self._trial(number)
            base.outcomes, base.actions, base._np_random, base.draw_seed = outcomes.copy(), [], None, int
            seen, ended = [], False
            with warnings.catch_warnings(action="ignore"), suppress(_Pending):
                observation = env.reset()[0]
                while not ended:
                    seen.append(copy.deepcopy((observation, _mask(env))))
                    if not base.outcomes:
                        break
                    observation, _, terminated, truncated, _ = env.step(next(actions))
                    ended = terminated or truncated
            episodes.append((seen, base.actions[: len(outcomes) - 1]))
            # The scorer never takes the last step, so a failure in it is harmless. What it leaves behind is not.
            with warnings.catch_warnings(action="ignore"), suppress(Exception, _Pending):
                base.outcomes = [outcomes[-1]._replace(terminated=True)]
                if not ended:
                    env.step(next(actions))
        return env, episodes

    @cached_property
    def contents(self) -> Any:
        """What the wrappers do and hold. The made-up episodes wipe out whatever the user last played in them."""
        env, trace = self._played_in_a_row()
        return trace, [(type(layer), vars(layer)) for layer in layers_in(env)[1:]]

    def _played_apart(self, number: int) -> tuple[list[Any], list[Any]]:
        (outcomes, actions), seen = self._trial(number), []

        def act(observation: Any, mask: Mask) -> Any:
            seen.append(copy.deepcopy((observation, mask)))
            return next(actions)

        episode = WrappedEpisode(self)
        with warnings.catch_warnings(action="ignore"):
            played = [episode.respond(outcome, act, int) for outcome in outcomes]
        return seen, [action for action in played[:-1] if action is not STOPPED]

    def _trial(self, number: int) -> tuple[list[Outcome], Iterator[Any]]:
        """A made-up episode: random outcomes from the environment, and random actions from the agent."""
        controls, rng, outcomes, value = self.controls, np.random.default_rng(number), [], 0.0
        for step in range(min(controls.sizes["n"], _TRIAL_STEPS)):
            observation = rng.uniform(-1, 1, len(controls.features)).astype(np.float32)
            mask = (rng.random(controls.choices) < 0.7) | (np.arange(controls.choices) == 0)
            reward = rng.random() if step else 0.0
            outcomes.append(Outcome(observation, mask, reward, value := value + reward, False))
        (space := copy.deepcopy(self.env.action_space)).seed(number)
        return outcomes, (space.sample() for _ in range(len(outcomes) + 1))


STOPPED = object()
"""In place of an action, once a wrapper has ended the episode."""


class WrappedEpisode:
    """The state of the wrappers in one episode. Call `respond` once for each arrival."""

    def __init__(self, replica: Replica) -> None:
        self._env, self._forwards = replica.env, replica.forwards_actions
        self._seed: int | None = None
        self._begun = self._ended = False
        self._action: Any = None
        self._outcomes: list[Outcome] = []
        """Since the unfinished call of `reset` or `step` began."""

    def respond(self, outcome: Outcome, act: Callable[[Any, Mask], Any], draw_seed: Callable[[], int]) -> Any:
        """The action that reaches the environment after it has reported `outcome`.

        `act` is the agent: from the outermost observation and mask to its action.
        """

        def seed() -> int:  # a call that is repeated must draw the same numbers
            self._seed = draw_seed() if self._seed is None else self._seed
            return self._seed

        self._outcomes.append(outcome)
        while not self._ended:
            env = self._env if self._forwards and self._begun else _copier(self._env).copy()
            base = env.unwrapped
            base.outcomes, base.draw_seed = self._outcomes.copy(), seed
            try:
                observation, *flags = env.step(copy.deepcopy(self._action))[:4] if self._begun else env.reset()[:1]
            except _Pending as pending:
                return pending.args[0]
            self._env, self._outcomes, self._begun, self._ended = env, [], True, any(flags[1:])
            if not self._ended:
                self._action = act(observation, _mask(env))
            base.actions, base.draw_seed = [], None
            if self._forwards and not self._ended:
                return self._action
        return STOPPED


def layers_in(env: Any) -> list[Any]:
    """The environment, single or batched, and then its wrappers from the innermost."""
    wrapped = isinstance(env, gymnasium.Wrapper | gymnasium.vector.VectorWrapper)
    return [*layers_in(env.env), env] if wrapped else [env]


def same(one: Any, other: Any) -> bool:
    """Whether two nests of arrays are equal."""
    try:
        np.testing.assert_equal(one, other)
    except AssertionError:
        return False
    return True


def _copier(env: Any) -> _Copier:
    """Spaces are shared, for speed, and so is every generator but the environment's, so that a draw from one shows."""
    own = env.unwrapped._np_random
    return _Copier(env, lambda part: part if isinstance(part, _GENERATORS) and part is not own else NotImplemented)


def _mask(env: Any) -> Mask:
    return env.get_wrapper_attr("action_masks")()


def _random_state(generators: list[Any]) -> bytes:
    return pickle.dumps((generators, random.getstate(), np.random.get_state()))
