"""`Pool`: hard instances as a source of items for a user's own training loop."""

import math
import warnings
from collections.abc import Iterable, Mapping
from random import Random
from typing import Any

import numpy as np

from secgym.base import lookup
from secgym.envs.generators import RandomGenerator
from secgym.envs.user_instances import FunctionGenerator, users_instances
from secgym.errors import BadInput
from secgym.files.disk import PathLike
from secgym.inspection.randomness import generators_kept
from secgym.learning.hard_cases import HardCases
from secgym.learning.hyperparameters import Hyperparameters
from secgym.model.assumptions import texts_of
from secgym.model.instance import Instance
from secgym.player import AlgorithmLike, resolve
from secgym.scoring.evaluate import check_seed
from secgym.validation import settings_for, validated

_FIRST_CASES = 64
_ATTACKS = (False, True, False, True)
"""For each search of a refresh, whether it starts from a hard instance of the pool."""


class Pool:
    """Instances of a search's space, of which those that were hardest at the last `refresh` are drawn most often.

    Pass it to a policy environment as `instances=`, or call it with a NumPy generator. It starts with random instances.
    `instances` are your own, in any form that the environments take, and make up this `share` of the draws.
    """

    def __init__(
        self,
        problem: lookup.ProblemLike,
        settings: Mapping[str, Any] | None = None,
        *,
        assume: Iterable[str] = (),
        adversary: PathLike = "auto",
        instances: Any = None,
        share: float = 0.5,
        size: int = 256,
        temperature: float = 0.03,
        seed: int = 0,
    ) -> None:
        check_seed(seed)
        rules, texts = lookup.problem(problem), texts_of(assume)
        chosen = settings_for(rules.settings, settings)
        self._options = validated(Hyperparameters, {"share": share, "pool_size": size, "temperature": temperature})
        self._problem, self._rng = rules.name, Random(f"pool {seed}")
        self._own: FunctionGenerator | None = None if instances is None else users_instances(rules.name, instances)
        self._hard = HardCases(rules.name, chosen, texts, adversary, temperature)
        self._hard.add(self._hard.random_drafts(self._rng, min(size, _FIRST_CASES)))
        self._chances = np.full(len(self._hard.cases), 1 / len(self._hard.cases))
        self._is_scored = False
        self._space = RandomGenerator(rules.name, chosen, texts)
        self._copied = self._copies_are_stale = False

    def __call__(self, rng: np.random.Generator) -> Instance:
        """In an adversarial order it may be a prefix of one of `instances`, if that was harder than the whole."""
        if self._own and rng.random() < self._options.share:
            return self._own.draw(int(rng.integers(2**53)))
        number = int(rng.choice(len(self._chances), p=self._chances))
        case = self._hard.cases[number]
        if not self._is_scored:
            return case.instance
        return case.prefix(1 + int(rng.choice(case.instance.arrivals, p=self._hard.prefix_chances(number))))

    def refresh(
        self, algorithm: AlgorithmLike, params: Mapping[str, Any] | None = None, *, effort: float = 1.0
    ) -> float:
        """Attack `algorithm` for `effort` seconds of estimated work, add what is found, and score the pool anew.

        Returns the worst ratio in the pool. It is no worst case: measure that with `search`.
        """
        if not 0 <= effort < math.inf:
            raise BadInput(f"effort should be a finite number of at least 0, got {effort}")
        if self._copies_are_stale:
            warnings.warn(
                "the pool was copied, perhaps to another process, and that copy has missed a refresh. After each, "
                'call env.env_method("set_pool", pool), or env.call("set_pool", pool) in Gymnasium',
                stacklevel=2,
            )
        hard, rng, player = self._hard, self._rng, resolve(self._problem, algorithm, params)
        with generators_kept(), player.isolated():
            player = hard.vetted(player)
            for warm in _ATTACKS if effort else ():
                hard.add(hard.attack(player, rng, effort / len(_ATTACKS), warm))
            hard.rescore(player, rng.getrandbits(48))
        hard.keep_hardest(self._options.pool_size, hard.lowest_scores())
        self._chances, self._is_scored = hard.chances(), True
        self._copies_are_stale, self._copied = self._copied, False
        return hard.cases[0].convention.ratio_of(float(hard.lowest_scores().min()))

    @property
    def instances(self) -> list[Instance]:
        """The hard ones, hardest first, each cut to its hardest prefix."""
        return self._hard.hardest_first()

    @property
    def largest(self) -> list[Instance]:
        """Instances that between them reach every size that it can draw."""
        return [*self._space.examples(), *(self._own.largest_instances() if self._own else ())]

    def __deepcopy__(self, memo: Any) -> "Pool":
        """Gymnasium copies an environment's keywords, and every environment should see a refresh."""
        return self

    def __getstate__(self) -> dict[str, Any]:
        self._copied, self._copies_are_stale = True, False
        return vars(self) | {"_copied": False}
