"""The benchmark's test sets. They are released: a change to one, or to its distribution, needs a new name.

"typical" and "large" are draws from those distributions. "hard" is what `hard(rng, settings)` yields in the problem's
`distribution.py`: pairs of a name and the keys of an instance, no larger than the typical settings.
"""

import hashlib
import json
from collections.abc import Sequence
from random import Random

from secgym.base import lookup
from secgym.datasets.distributions import distribution, own_module
from secgym.errors import BadInput, unknown
from secgym.model.instance import Instance
from secgym.validation import validated

SETS = ("typical", "hard", "large")
_DRAWS = {"typical": 100, "large": 20}


def set_names(problem: str) -> tuple[str, ...]:
    return SETS if hasattr(own_module(problem), "hard") else tuple(_DRAWS)


def dataset(problem: lookup.ProblemLike, name: str) -> list[Instance]:
    """The test set "typical", "hard" or "large" of a problem, the same in every release."""
    rules = lookup.problem(problem)
    if name not in SETS:
        raise unknown("test set", name, SETS)
    if name not in set_names(rules.name):
        raise BadInput(f"{rules.name} has no hard set: that needs a function `hard` in a distribution.py beside it")
    # Text seeds a generator with a number of over 512 bits, and the distributions use seeds of 63.
    rng = Random(f"secgym test set {name}")
    if name in _DRAWS:
        source = distribution(rules.name, name)
        return [source.draw(rng) for _ in range(_DRAWS[name])]
    named = own_module(rules.name).hard(rng, distribution(rules.name, "typical").settings)  # type: ignore[union-attr]
    return [validated(rules.instance, keys | {"name": title}) for title, keys in named]


def digest(instances: Sequence[Instance]) -> str:
    """A hash by which two results are known to be for the same set. A key that a later release adds is no change."""
    contents = [instance.model_dump(mode="json", exclude_defaults=True) for instance in instances]
    return hashlib.sha256(json.dumps(contents, sort_keys=True).encode()).hexdigest()[:8]
