"""The file from which training resumes. Like a policy, it holds numbers and JSON only."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from secgym.errors import BadInput
from secgym.learning.ppo import Weights, parameter_count
from secgym.learning.trainer import Point, Trainer, TrainingState
from secgym.policies.archive import Arrays, read_archive, write_archive
from secgym.policies.policy import layer_arrays, layers_from
from secgym.runs.folder import check_same
from secgym.spaces.space import Draft
from secgym.validation import Record, validated

FORMAT, _FIRST_FORMAT = "secgym-training/2", "secgym-training/1"
_FIRST_IDENTITY = {"stochastic": False, "source of instances": None, "parameter net_arch": [32, 32]}
"""What the first format did not store, as it had no other."""


class _Header(Record):
    format: Literal["secgym-training/1", "secgym-training/2"]
    identity: dict[str, Any]
    curve: Annotated[list[Point], Field(min_length=1)]
    drafts: list[Draft]
    shared: bool = False
    ratios: list[float] = Field([], exclude=True)
    """Of the first format. They are worked out again."""


class Checkpoint:
    """One that exists must be for the same `identity`: problem, seed and so on."""

    def __init__(self, path: Path, identity: dict[str, Any]) -> None:
        self._path, self._identity = path, identity
        self._stored: tuple[_Header, Arrays] | None = None
        if path.exists():
            data, arrays = read_archive(path, "training checkpoint")
            try:
                header = validated(_Header, data)
                stored = header.identity | (_FIRST_IDENTITY if header.format == _FIRST_FORMAT else {})
                check_same(stored, json.loads(json.dumps(identity)), "it is for another training", "Use a new --out")
            except BadInput as error:
                raise BadInput(f"{path}: {error}") from None
            self._stored = header, arrays

    @property
    def allows_shared(self) -> bool:
        """False if it holds a network that sees the whole observation, which is then trained on."""
        return self._stored is None or self._stored[0].shared

    def read(self, trainer: Trainer) -> TrainingState:
        """The state saved, or an empty one."""
        if self._stored is None:
            return TrainingState()
        (header, arrays), widths = self._stored, trainer.widths
        try:
            for name in set(Weights._fields) - arrays.keys():
                raise BadInput(f"{name}: missing")
            weights = Weights(*(arrays[name] for name in Weights._fields))
            if header.format == _FIRST_FORMAT:
                weights = _actor_of(weights, widths, trainer.controls.choices == 0)
            if [part.shape for part in weights] != [(parameter_count(widths),)] * 3 + [(1,)]:
                raise BadInput("the saved network does not fit this problem and these settings")
            return TrainingState(header.curve, header.drafts, weights, layers_from(arrays, widths[0], widths[-1]))
        except BadInput as error:
            raise BadInput(f"{self._path}: {error}") from None

    def write(self, trainer: Trainer, state: TrainingState) -> None:
        assert state.weights and state.kept
        fields = {"identity": self._identity, "curve": state.curve, "drafts": state.drafts, "shared": trainer.shared}
        header = validated(_Header, {"format": FORMAT} | fields).model_dump()
        write_archive(self._path, header, {**state.weights._asdict(), **layer_arrays(state.kept)})


def _actor_of(model: Weights, widths: list[int], continuous: bool) -> Weights:
    """The first format held a Stable-Baselines3 model: the noise of continuous actions, the hidden layers of the actor
    and of a critic, and then the last layer of each.
    """
    first, hidden, last = widths[-1] * continuous, parameter_count(widths[:-1]), parameter_count(widths[-2:])
    second = first + 2 * hidden
    parts = (
        np.append(part.ravel()[first : first + hidden], part.ravel()[second : second + last]) for part in model[:3]
    )
    return Weights(*parts, model.updates.ravel()[-1:])  # type: ignore[call-arg]
