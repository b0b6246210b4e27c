"""The file from which training resumes. Like a policy, it holds numbers and JSON only."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from secgym.base.controls import Controls
from secgym.errors import BadInput
from secgym.learning.sb3 import ModelState
from secgym.learning.trainer import Point, TrainingState
from secgym.policies.archive import read_archive, write_archive
from secgym.policies.policy import Policy, layer_arrays, layers_from
from secgym.runs.folder import check_same
from secgym.spaces.space import Draft
from secgym.validation import Record, validated


class _Header(Record):
    format: Literal["secgym-training/1"] = "secgym-training/1"
    identity: dict[str, Any]
    curve: Annotated[list[Point], Field(min_length=1)]
    drafts: list[Draft]
    ratios: list[float]


def write_checkpoint(path: Path, identity: dict[str, Any], state: TrainingState) -> None:
    assert state.model_state and state.kept
    header = _Header(identity=identity, curve=state.curve, drafts=state.drafts, ratios=state.ratios)
    write_archive(path, header.model_dump(), {**state.model_state._asdict(), **layer_arrays(state.kept.layers)})


def open_checkpoint(path: Path, identity: dict[str, Any], controls: Controls) -> TrainingState:
    """The state saved, or an empty one. Refuses one saved under another `identity`: problem, seed and so on."""
    if not path.exists():
        return TrainingState()
    data, arrays = read_archive(path, "training checkpoint")
    try:
        header = validated(_Header, data)
        check_same(header.identity, json.loads(json.dumps(identity)), "it is for another training", "Use a new --out")
        for name in set(ModelState._fields) - arrays.keys():
            raise BadInput(f"{name}: missing")
        model_state, kept = ModelState(*(arrays[name] for name in ModelState._fields)), layers_from(arrays, controls)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None
    return TrainingState(header.curve, header.drafts, header.ratios, model_state, Policy(controls, kept))
