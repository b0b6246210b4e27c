"""An agent that was trained elsewhere, a function or a model, playing as an algorithm."""

import hashlib
import inspect
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces

from secgym.arrays import Mask
from secgym.base import lookup
from secgym.coins import Coins, weighted
from secgym.learning.external.passive import in_library
from secgym.learning.external.replica import STOPPED, Outcome, Replica, WrappedEpisode
from secgym.learning.external.training_wrappers import is_sb3
from secgym.model.game import Game
from secgym.policies.agent import Agent, AgentAlgorithm

_PROBABILITY_TOLERANCE = 1e-4
"""On their sum, which in `float32` is not quite 1."""


@dataclass(frozen=True, eq=False)
class FunctionAgent(Agent):
    """A function from observation to action."""

    function: Any
    replica: Replica | None = None
    """A copy of the wrappers that it plays through, if any."""
    pays_ratio: bool = False
    """Whether the wrappers see no reward before the last step."""
    keywords: tuple[str, ...] = ()
    """Which of `mask`, `episode_start` and `coins` the function takes."""
    stochastic: bool = False
    """Whether a model samples its actions."""

    @property
    def is_told_of_starts(self) -> bool:
        return "episode_start" in self.keywords

    @cached_property
    def action_space(self) -> Any:
        return self.replica.env.action_space if self.replica else self.controls.action_space()

    def act(self, observation: Any, mask: Mask, state: Any, coins: Coins) -> tuple[Any, Any]:
        """The action or its probabilities, and the state for the next step. That is None at an episode's start."""
        offered = {"mask": mask.copy(), "episode_start": state is None, "coins": coins}
        return self.function(observation, **{name: offered[name] for name in self.keywords}), ()

    def digest(self) -> str | None:
        code = getattr(self.function, "__code__", None)
        return code and self._hash(repr((code.co_code, code.co_names, *filter(np.isscalar, code.co_consts))).encode())

    def _hash(self, content: bytes) -> str:
        return hashlib.sha256(content + b"wrapped" * bool(self.replica) + b"stochastic" * self.stochastic).hexdigest()[
            :16
        ]

    def _contents(self) -> tuple[Any, ...]:
        return self.controls.sizes, self._decision_maker(), self.replica and self.replica.contents, self.pays_ratio

    def _decision_maker(self) -> Any:
        return self.function

    def __call__(self) -> "_ExternalAlgorithm":
        return _ExternalAlgorithm(self)


class ModelAgent(FunctionAgent):
    """An object with SB3's `predict`, which is held in `function`."""

    @cached_property
    def _keywords(self) -> frozenset[str]:
        return frozenset(inspect.signature(self.function.predict).parameters)

    @property
    def is_told_of_starts(self) -> bool:
        return "episode_start" in self._keywords and not is_sb3(self.function)

    def act(self, observation: Any, mask: Mask, state: Any, coins: Coins) -> tuple[Any, Any]:
        if self.stochastic and (chances := self._probabilities(observation, mask)) is not None:
            return chances, (None,)
        # The state is boxed, so that a model that returns None is not told again that its episode starts.
        offered = {"action_masks": mask, "state": state and state[0], "episode_start": np.array([state is None])}
        keywords = {name: value for name, value in offered.items() if name in self._keywords}
        if state and state[0] is not None:  # also where a subclass takes it through **keywords
            keywords["state"] = state[0]
        action, *after = self.function.predict(observation, deterministic=not self.stochastic, **keywords)
        takes_state = "state" in self._keywords or hasattr(getattr(self.function, "policy", None), "lstm_actor")
        return action, (after[0] if after and takes_state else None,)

    def _probabilities(self, observation: Any, mask: Mask) -> Any:
        """Of a feed-forward actor-critic's discrete actions. Any other model samples with its own generator."""
        policy: Any = getattr(self.function, "policy", None)
        is_plain = is_sb3(self.function) and in_library(type(self.function)) and not hasattr(policy, "lstm_actor")
        if not (is_plain and hasattr(policy, "get_distribution") and isinstance(self.action_space, spaces.Discrete)):
            return None
        policy.set_training_mode(False)
        masks = {"action_masks": mask} if "action_masks" in self._keywords else {}
        return policy.get_distribution(policy.obs_to_tensor(observation)[0], **masks).distribution.probs

    def digest(self) -> str | None:
        policy = getattr(self.function, "policy", None)
        if policy is None or not hasattr(policy, "parameters_to_vector"):
            return None
        return self._hash(policy.parameters_to_vector().tobytes() + b"recurrent" * hasattr(policy, "lstm_actor"))

    def _decision_maker(self) -> Any:
        """Of an SB3 model, only what `save` and `load` keep as it was."""
        model = self.function
        policy = model.policy if is_sb3(model) else model
        if not hasattr(policy, "parameters_to_vector"):
            return model
        weights = {name: tensor.detach().cpu().numpy() for name, tensor in policy.state_dict().items()}
        own = [vars(each) for each in policy.modules() if not in_library(type(each))]
        settings = [(key, value) for each in own for key, value in each.items() if _is_setting(key, value)]
        return [type(each) for each in (model, *policy.modules())], weights, settings


class _ExternalAlgorithm(AgentAlgorithm):
    """One episode of such an agent. It gives the wrappers the rewards and `info` that the environment would."""

    _agent: FunctionAgent

    def start(self, game: Any) -> None:
        super().start(game)
        self._state: Any = None
        self._reward, self._value, self._illegal = 0.0, 0.0, False
        self._is_owed = False
        """Whether the last turn's reward waits for the next arrival, as the end of a turn may still charge a cost."""
        replica = self._agent.replica
        self._wrapped = replica and WrappedEpisode(replica)
        # Merging equal states interleaves episodes, which would mix up a memory that the agent keeps itself. An
        # iterator cannot be copied, so it rules that out.
        self._own_memory = iter(()) if self._agent.is_told_of_starts else None

    def arrive(self, item: Any, game: Any) -> None:
        if self._is_owed:
            self._collect_reward(game)
        super().arrive(item, game)

    def step(self, item: Any, game: Any) -> None:
        adapter, controls = self._adapter, self._agent.controls

        def act(observation: Any, mask: Mask) -> Any:
            action, self._state = self._agent.act(observation, mask, self._state, game.coins)
            return _drawn(action, self._agent.action_space, game.coins)

        if self._wrapped:
            outcome = Outcome(adapter.observation, adapter.mask, self._reward, self._value, self._illegal)
            action = self._wrapped.respond(outcome, act, lambda: int(game.coins.uniform() * 2**53))
        else:
            action = act(adapter.observation, adapter.mask)
        if action is STOPPED:
            if adapter.goes_on:
                adapter.act(game, item, np.zeros(controls.levers))
            return
        numbers = np.array(action, np.float64).ravel()
        if action is None or len(numbers) != controls.levers:
            raise ValueError(f"expected an action from {controls.action_space()}, got {action!r}")
        self._illegal = not adapter.act(game, item, numbers)
        if self._wrapped:
            ends_turns = lookup.problem(controls.problem).game._end_turn is not Game._end_turn
            self._is_owed = ends_turns and not adapter.goes_on
            if not self._is_owed:
                self._collect_reward(game)

    def _collect_reward(self, game: Any) -> None:
        before, self._value, self._is_owed = self._value, game.value(), False
        convention = lookup.problem(self._agent.controls.problem).convention
        self._reward = 0.0 if self._agent.pays_ratio else convention.gain(self._value - before)


def _drawn(answer: Any, space: Any, coins: Coins) -> Any:
    """An agent's action, which is drawn here if the agent has given a probability for each."""
    if hasattr(answer, "detach"):
        answer = answer.detach().cpu().numpy()
    if not (isinstance(space, spaces.Discrete) and np.size(answer) == space.n > 1):
        return answer[()] if isinstance(answer, np.ndarray) else answer  # a scalar, as wrappers get in training
    chances = np.array(answer, np.float64).ravel()
    if not ((chances >= 0).all() and abs(chances.sum() - 1) < _PROBABILITY_TOLERANCE):
        raise ValueError(f"expected an action from {space}, or probabilities that sum to 1, got {answer!r}")
    return np.int64(space.start + weighted(coins._state, chances / chances.sum()))


def _is_setting(name: str, value: Any) -> bool:
    """Of a torch module. `predict` switches `training` off."""
    return name != "training" and name[0] != "_" and (np.isscalar(value) or hasattr(value, "shape"))
