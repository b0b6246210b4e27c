"""A problem's named distributions.

A problem's folder may hold a `distribution.py`, with `SETTINGS`, the settings of "typical" and of "large", and
`draw(rng, settings)`, which returns the keys of an instance. Every draw reaches the sizes of its settings, but may have
fewer than n items. Without that file, the built-in distribution of the environments stands in.
"""

import importlib
import importlib.util
from dataclasses import dataclass
from functools import lru_cache
from random import Random
from types import ModuleType
from typing import Any

import numpy as np

from secgym import plugins
from secgym.base import lookup
from secgym.base.find_controls import controls_of
from secgym.base.item_coding import ItemCoding
from secgym.errors import unknown
from secgym.model.instance import Instance
from secgym.validation import settings_for, validated

NAMES = ("typical", "large")
_LARGER = 2
"""The factor on n in a stand-in's "large". It is small, as such a problem's optimum may come from brute force."""


@dataclass(frozen=True)
class Distribution:
    """Call it with a NumPy generator for a new instance."""

    problem: str
    name: str

    def __call__(self, rng: np.random.Generator) -> Instance:
        return self.draw(Random(int(rng.integers(2**63))))

    def draw(self, rng: Random) -> Instance:
        if module := own_module(self.problem):
            return validated(lookup.problem(self.problem).instance, module.draw(rng, self.settings))
        return self._stand_in().typical(rng)

    @property
    def settings(self) -> dict[str, Any]:
        """What `--set` takes for a search or a training of these sizes."""
        if module := own_module(self.problem):
            return dict(module.SETTINGS[self.name])
        rules = lookup.problem(self.problem)
        return {"n": rules.space(rules.settings()).n * _LARGER} if self.name == "large" else {}

    @property
    def largest(self) -> list[Instance]:
        """Instances that between them reach every size that it can draw."""
        if not own_module(self.problem):
            return [self._stand_in().largest()]
        instance, n = self.draw(Random(0)), self.settings["n"]
        return [instance if instance.arrivals == n else instance.replace(items=(instance.items * n)[:n])]

    def _stand_in(self) -> ItemCoding:
        rules = lookup.problem(self.problem)
        return controls_of(self.problem).item_coding(rules.space(settings_for(rules.settings, self.settings)))


def distribution(problem: lookup.ProblemLike, name: str) -> Distribution:
    """The distribution "typical" or "large" of a problem. Its seeds cannot reach those of the test sets."""
    rules = lookup.problem(problem)
    if name not in NAMES:
        raise unknown("distribution", name, NAMES)
    return Distribution(rules.name, name)


@lru_cache
def own_module(problem: str) -> ModuleType | None:
    """The problem's `distribution.py`, if it has one."""
    home = plugins.problem_modules().get(problem)
    if home and hasattr(importlib.import_module(home), "__path__") and importlib.util.find_spec(f"{home}.distribution"):
        return importlib.import_module(f"{home}.distribution")
    return None
