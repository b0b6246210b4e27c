"""A trained adversary: a Gaussian policy for the adversary environment, and its file. It plays without torch."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from secgym import limits
from secgym.arrays import Floats, Observation
from secgym.base import lookup
from secgym.errors import BadInput
from secgym.files.disk import PathLike
from secgym.model.assumptions import texts_of
from secgym.policies.archive import read_archive, write_archive
from secgym.policies.network import Layer, Network, network_of, outputs
from secgym.policies.policy import layer_arrays, layers_from
from secgym.validation import Record, Whole, settings_for, validated

FORMAT = "secgym-adversary/1"
MOST_TURNS = 50
"""Past this many items an action adds a block of equal ones, so that an episode stays short."""

_Count = Annotated[Whole, Field(ge=1, le=limits.ITEMS)]


class _Header(Record):
    format: Literal["secgym-adversary/1"]
    problem: str
    settings: dict[str, Any]
    assumptions: tuple[str, ...]
    features: Annotated[tuple[str, ...], Field(min_length=1)]
    items: _Count
    items_per_action: _Count


@dataclass(frozen=True, eq=False)
class AdversaryNetwork:
    """Called with `(observation, rng)`, it samples an action: the network's output plus normal noise of `std`."""

    problem: str
    settings: dict[str, Any]
    assume: tuple[str, ...]
    features: tuple[str, ...]
    items: int
    """In the episodes that it was trained on."""
    copies: int
    """How many equal items each action added there."""
    layers: Sequence[Layer]
    std: Floats
    name: str = "the adversary"
    """For messages: its file, if it has one."""

    def __call__(self, observation: Observation, rng: np.random.Generator) -> Floats:
        if np.shape(observation) != (len(self.features),):  # kernels check no index
            raise BadInput(f"{self.name}: it observes {len(self.features)} features, got {np.size(observation)}")
        return outputs(self._network, observation) + self.std * rng.standard_normal(len(self.std))

    def copies_for(self, items: int) -> int:
        """How many equal items an action adds in an episode of so many."""
        turns = max(MOST_TURNS, math.ceil(self.items / self.copies))
        return self.copies if items == self.items else math.ceil(items / turns)

    def check_fits(self, features: Sequence[str], action_size: int, settings: Record) -> None:
        """Refuse `settings` under which the environment has other `features`, or actions of another size."""
        if len(features) != len(self.features):
            cause = f"it observes {len(self.features)} features, and these settings give {len(features)}"
        elif tuple(features) != self.features:
            cause = "its features are not those of these settings"
        elif action_size != len(self.std):
            cause = f"its actions have {len(self.std)} numbers, and these settings need {action_size}"
        else:
            return
        trained, now = dict(settings_for(type(settings), self.settings)), dict(settings)
        changes = ", ".join(f"{key}={value}, not {now[key]}" for key, value in trained.items() if value != now[key])
        raise BadInput(f"{self.name}: {cause}" + f". It was trained with {changes}" * bool(changes))

    @cached_property
    def digest(self) -> str:
        """A hash by which a run folder notices that the file has changed."""
        text = json.dumps([self._header(), self._network.widths.tolist()], sort_keys=True)
        numbers = np.concatenate([self._network.numbers, self.std])
        return hashlib.sha256(text.encode() + numbers.tobytes()).hexdigest()[:16]

    def save(self, path: PathLike) -> None:
        write_archive(path, self._header(), {**layer_arrays(self.layers), "std": self.std})

    @cached_property
    def _network(self) -> Network:
        return network_of(self.layers)

    def _header(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "problem": self.problem,
            "settings": self.settings,
            "assumptions": self.assume,
            "features": self.features,
            "items": self.items,
            "items_per_action": self.copies,
        }


def load_adversary(path: PathLike, problem: lookup.ProblemLike) -> AdversaryNetwork:
    wanted = lookup.problem(problem)  # a name from a file loads no code
    data, arrays = read_archive(path, "secgym adversary")
    try:
        if data.get("format") != FORMAT:
            raise BadInput(f"format: this version of secgym reads {FORMAT!r}, and the file is {data.get('format')!r}")
        header = validated(_Header, data)
        if header.problem != wanted.name:
            raise BadInput(f"the adversary plays {header.problem}, not {wanted.name}")
        settings_for(wanted.settings, header.settings)
        if (std := arrays.get("std")) is None or std.ndim != 1 or (std < 0).any():
            raise BadInput("std: should hold a standard deviation, at least 0, for each number of an action")
        return AdversaryNetwork(
            wanted.name,
            header.settings,
            texts_of(header.assumptions),
            header.features,
            header.items,
            header.items_per_action,
            layers_from(arrays, len(header.features), len(std)),
            std.astype(np.float64),
            str(path),
        )
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None
