"""An algorithm with its parameters settled, however the user named it."""

import hashlib
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from random import Random
from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.base import lookup
from secgym.coins import DRAWS, KEY, State
from secgym.errors import BadInput, unknown
from secgym.inspection.randomness import Randomness
from secgym.inspection.references import References, is_shipped
from secgym.inspection.shared_state import SharedState, tracked
from secgym.kernels import recheck_kernels
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.policies.agent import Agent
from secgym.policies.policy import load_policy
from secgym.user_code import defining_file, load_module, name_of, own_traceback
from secgym.validation import arguments_for
from secgym.variants import drop_inherited_hooks

POLICY_SUFFIX = ".npz"
_BOUND_ORDERS = 3
"""How many shuffles show whether a bound depends on the order."""


@dataclass(frozen=True)
class Player:
    problem: str
    name: str
    """What `--algorithm` takes to get it again."""
    factory: Callable[..., Any]
    params: dict[str, Any]
    builtin: bool = False
    by_name: bool = True
    """Whether another process can load it from `name`. If not, it travels there as a pickle."""
    slowdown: float = 1.0
    """How many times longer than `plain_seconds` says an episode of a user's algorithm takes."""
    watched: bool = True
    """Whether episodes are watched for randomness other than `game.coins`. A search may spare itself that."""

    def new(self) -> Any:
        return self.factory(**self.params)

    @cached_property
    def hooks(self) -> Algorithm:
        """The answers about bounds, kernels and assumptions. A plain class gets the defaults, whatever it defines."""
        try:
            with self.randomness.borrowed() if self.is_users else nullcontext():
                specimen = self.new()
        except BadInput:
            raise
        except Exception as error:
            raise BadInput(f"{self.name} cannot be created:\n{own_traceback(error)}") from None
        if not callable(getattr(specimen, "arrive", None)):
            raise BadInput(f"{self.name} is not an algorithm: it has no method arrive(self, item, game)")
        if not isinstance(specimen, Algorithm):
            return Algorithm()
        drop_inherited_hooks(specimen)
        return specimen

    @cached_property
    def predicts(self) -> bool:
        """Whether it may read `game.prediction`."""
        return isinstance(self.factory, type) and callable(getattr(self.factory, "perfect_prediction", None))

    def bound(self, instance: Instance, optimum: Optimum) -> Bound:
        """What is proved. A bound that holds in every order holds in a random one; one for some orders does not."""
        bound = self.hooks.bound(instance, optimum)
        if instance.is_shuffled and bound.ratio is not None:
            places = range(len(instance.items))
            for order in (places[::-1], *(Random(seed).sample(places, len(places)) for seed in range(_BOUND_ORDERS))):
                other = self.hooks.bound(instance.reordered(order), optimum).ratio
                if other is None or not math.isclose(other, bound.ratio):
                    return Bound(None, "its bound depends on the order of the items")
        return bound

    @cached_property
    def is_users(self) -> bool:
        """Whether it runs code that secgym does not ship, as a plugin's algorithm does too."""
        return not (self.builtin and isinstance(self.factory, type) and is_shipped(self.factory))

    @cached_property
    def randomness(self) -> Randomness:
        return Randomness(self.references())

    def references(self) -> References:
        """What its code can reach at this moment."""
        return References(*self.parts(), **self.params)

    def parts(self) -> tuple[Any, ...]:
        """Its class, or an agent's function, weights and wrappers."""
        return (self.factory,) if isinstance(self.factory, type) else getattr(self.factory, "_contents", tuple)()

    @contextmanager
    def isolated(self) -> Iterator[SharedState | None]:
        """Run a user's code inside this: its writes are noted, and the generators are left as they were found."""
        if not self.is_users:
            yield None
            return
        with self.randomness.borrowed(), tracked(self.factory, self.references) as state:
            yield state

    @contextmanager
    def seeded(self, coins: State, step: int = 0) -> Iterator[None]:
        """Seed its generators as the scorer does for the episode of `coins`, and count a draw as one of the coins'.

        Where others use the generators between an episode's steps, each `step` is seeded by itself.
        """
        if not (self.watched and self.is_users):
            yield
            return
        with self.randomness.watched(int(coins[KEY]) + step) as has_drawn:
            yield
            if has_drawn() and not coins[DRAWS]:
                coins[DRAWS] = 1

    @property
    def measured(self) -> dict[str, Any]:
        """What trial runs have found out, which travels with it to another process."""
        return {"slowdown": self.slowdown, "watched": self.watched}

    def with_measures(self, **measured: Any) -> "Player":
        """A copy that keeps what has been seen of its randomness, and need not be created again."""
        twin = object.__new__(Player)
        vars(twin).update(vars(self), randomness=self.randomness, **measured)
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        if self.by_name:
            return resolve, (self.problem, self.name, self.params), self.measured
        return Player, (self.problem, self.name, self.factory, self.params, False, False), self.measured


AlgorithmLike = str | os.PathLike[str] | type | Player


def resolve(problem: str, algorithm: AlgorithmLike, params: Mapping[str, Any] | None = None) -> Player:
    """Look up a built-in name, load `file.py:Name`, `package.module:Name` or a policy, or take a class as it is."""
    recheck_kernels()
    if isinstance(algorithm, Player):
        return algorithm
    builtin, by_name = False, True
    if isinstance(algorithm, type):
        name, factory = name_of(algorithm), algorithm
        by_name = False
        if lookup.algorithms(problem).get(getattr(algorithm, "name", "")) is algorithm:
            name, builtin, by_name = algorithm.name, True, True
    elif not isinstance(algorithm, str | os.PathLike):
        raise BadInput(f"an algorithm is a name or a class, not a {type(algorithm).__name__} object: pass its class")
    elif (name := os.fspath(algorithm)).endswith((POLICY_SUFFIX, ".zip")):
        return _load_policy(problem, name, params)
    elif names_code(name):
        factory = _load_class(name)
    elif name in lookup.algorithms(problem):
        factory, builtin = lookup.algorithms(problem)[name], True
    else:
        raise unknown(f"{problem} algorithm", name, lookup.algorithms(problem))
    if issubclass(factory, Algorithm) and getattr(factory, "problem", problem) != problem:
        raise BadInput(f"{name} plays {factory.problem}, not {problem}")
    player = Player(problem, name, factory, arguments_for(factory, params, "parameter"), builtin, by_name)
    _ = player.hooks  # fail now, not in mid-search
    return player


def agent_player(agent: Agent, name: str) -> Player:
    return Player(agent.controls.problem, name, agent, {}, by_name=False)


def names_code(name: str) -> bool:
    """Whether resolving `name` would open a file or module of the user's."""
    return ":" in name or name.endswith((".py", POLICY_SUFFIX))


def source_file(player: Player) -> Path | None:
    """The Python file that `--algorithm` named, if it named one."""
    where = player.name.rpartition(":")[0]
    return Path(where).resolve() if player.by_name and where.endswith(".py") else None


def source_digest(player: Player) -> str | None:
    """A hash of a user's source file or policy, by which a run folder notices that the algorithm was edited."""
    if not isinstance(player.factory, type) and hasattr(player.factory, "digest"):
        return player.factory.digest()
    source = None if player.builtin else defining_file(player.factory)
    return hashlib.sha256(source.read_bytes()).hexdigest()[:16] if source else None


def _load_policy(problem: str, path: str, params: Mapping[str, Any] | None) -> Player:
    if not path.endswith(POLICY_SUFFIX):
        raise BadInput(
            f"{path}: an SB3 .zip holds pickles, which run code when they are opened. If you trust it, load it in "
            "Python and write it as a policy file with secgym.save_policy(model, env, path)"
        )
    for name in params or ():
        raise unknown("parameter", name, ())
    return agent_player(load_policy(path, problem), path)


def _load_class(name: str) -> type:
    where, _, attribute = name.rpartition(":") if ":" in name else (name, "", "")
    module = load_module(where)
    classes = {key: value for key, value in vars(module).items() if isinstance(value, type)}
    playable = [key for key, value in classes.items() if hasattr(value, "arrive") and value is not Algorithm]
    if not attribute:
        raise BadInput(f"name the class too, as in {where}:{playable[0] if playable else 'Name'}")
    if attribute not in classes:
        raise BadInput(f"{where}: {unknown('class', attribute, playable or classes)}")
    return classes[attribute]
