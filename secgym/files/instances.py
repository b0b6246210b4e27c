"""Instance files, and the certificates and failures that are instance files with one more key."""

import json
import os
import sys
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from secgym import atlas, limits
from secgym.base import lookup
from secgym.errors import AlgorithmFailure, BadInput
from secgym.files.disk import PathLike, read_bytes, read_json, within_memory, write_atomically
from secgym.files.oversize import check_start
from secgym.model.episode import Episode
from secgym.model.instance import Instance
from secgym.model.score import Score
from secgym.validation import Record, validated

FORMAT = "secgym/1"
InstanceLike = Instance | Mapping[str, Any] | PathLike
_STRATEGY = "strategy"
"""The key under which `minimax` stores its result."""
_KEYWORD_KEYS = frozenset({"format", "problem", "type", "choice", "order"})


class Failure(Record):
    """The episode in which an algorithm raised or broke a rule."""

    algorithm: str
    params: dict[str, Any]
    message: str
    episode: Episode


class _Attachments(Record):
    certificate: Score | None = None
    failure: Failure | None = None


class InstanceFile(NamedTuple):
    """An instance, with the score that makes its file a certificate, or the episode in which an algorithm failed."""

    instance: Instance
    certificate: Score | None = None
    failure: Failure | None = None


def load(source: InstanceLike, *, problem: lookup.ProblemLike | None = None) -> Instance:
    """An instance from a file, or from a dict with the file's keys. A certificate serves as its instance.

    `problem` is the user's own class, or its `file.py:Name`, for a file that names one.
    """
    if problem is not None and isinstance(source, Instance | Mapping):
        source = {"problem": problem, **(source.to_dict() if isinstance(source, Instance) else source)}
    with lookup.given(problem):
        return read(source).instance


def read(source: InstanceLike) -> InstanceFile:
    if isinstance(source, Instance):
        return InstanceFile(source)
    if not isinstance(source, str | os.PathLike):
        return _parse({"format": FORMAT} | _without_numpy(source))
    return within_memory(source, lambda: _read_file(source))


def _read_file(source: PathLike) -> InstanceFile:
    data = read_json(atlas.locate(source))
    try:
        return _parse(_in_lower_case(data))
    except BadInput as error:
        raise BadInput(f"{source}: {error}") from None


def save(instance: Instance, path: PathLike, certificate: Score | None = None) -> None:
    """Write an instance, atomically. With the score of an algorithm on it, the file is a certificate."""
    write_atomically(path, _text(InstanceFile(instance, certificate)))


def save_with(instance: Instance, path: PathLike, certificate: Score, *, proof: dict[str, Any]) -> None:
    """Write a certificate that also holds a proof. Only `verify` reads that."""
    write_atomically(path, _text(InstanceFile(instance, certificate), proof=proof))


def save_strategy(kinds: Instance, path: PathLike, strategy: dict[str, Any]) -> None:
    """Write an instance with the result of `minimax` on its items, which `read` passes over."""
    write_atomically(path, _layout(kinds.to_dict() | {_STRATEGY: strategy}))


def save_failure(error: AlgorithmFailure, path: PathLike) -> Path:
    """Write the instance on which an algorithm failed, with the episode for `replay`. It overwrites no other file."""
    failure = Failure(algorithm=error.algorithm, params=error.params, message=error.message, episode=error.episode)
    text = _text(InstanceFile(error.instance, failure=failure))
    names = (Path(path).with_stem(f"{Path(path).stem}-{number}") if number > 1 else Path(path) for number in count(1))
    error.path = next(
        name for name in names if not name.exists() or (name.is_file() and read_bytes(name) == text.encode())
    )
    write_atomically(error.path, text)
    return error.path


def _text(file: InstanceFile, **more: Any) -> str:
    data = file.instance.to_dict()
    for key in _Attachments.model_fields:
        if attachment := getattr(file, key):
            data[key] = attachment.model_dump() | {"params": _without_numpy(attachment.params)}
    return _layout(data | more)


def _parse(data: Any) -> InstanceFile:
    if not isinstance(data, dict):
        raise BadInput(f"expected an object with the keys 'format' and 'problem', got a {type(data).__name__}")
    if data.get("format") != FORMAT:
        found = f"got {data['format']!r}" if "format" in data else "but it is missing"
        raise BadInput(f"format: should be {FORMAT!r}, {found}")
    if "problem" not in data:
        raise BadInput("problem: missing")
    problem = lookup.named_in_file(data["problem"])
    data.pop("proof", None)
    attached = validated(_Attachments, {key: data.pop(key, None) for key in _Attachments.model_fields})
    if isinstance(data.get(_STRATEGY), dict):
        del data[_STRATEGY]
    model, data["problem"] = problem.instance, problem.name
    check_start(model, data)
    instance = validated(model, data)
    return InstanceFile(instance, attached.certificate, attached.failure)


def _in_lower_case(data: Any, depth: int = 0, verbatim: bool = False) -> Any:
    """Keys and keywords in lower case, except an algorithm's parameters, which are its author's to spell."""
    if not isinstance(data, dict | list):
        return data
    if depth >= limits.NESTING:
        raise BadInput(f"nested more than {limits.NESTING} deep")
    if isinstance(data, list):
        if not {dict, list}.isdisjoint(map(type, data)):
            for place, part in enumerate(data):  # in place, so that the items are never held twice
                data[place] = _in_lower_case(part, depth + 1, verbatim)
        return data
    lowered = {}
    for spelt, part in data.items():
        key = spelt if verbatim else sys.intern(spelt.strip().lower())
        if key in lowered:
            raise BadInput(f"the key {key!r} appears twice in one object")
        if key in _KEYWORD_KEYS and isinstance(part, str) and not verbatim:
            lowered[key] = part.strip() if lookup.names_users_problem(part) else part.strip().lower()
        else:
            lowered[key] = _in_lower_case(part, depth + 1, verbatim or key == "params")
    return lowered


def _without_numpy(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {_without_numpy(key): _without_numpy(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_without_numpy(value) for value in data]
    return data.tolist() if isinstance(data, np.ndarray | np.generic) else data


def _layout(data: dict[str, Any]) -> str:
    """JSON with an item a line, so that a person can read the file and a diff stays small."""

    def compact(value: Any) -> str:
        try:
            return json.dumps(value, allow_nan=False)
        except (TypeError, ValueError) as error:
            raise BadInput(f"a file holds only JSON, so it cannot take these parameters: {error}") from None

    def rows(entries: list[Any]) -> str:
        return "[\n      " + ",\n      ".join(map(compact, entries)) + "\n    ]" if entries else "[]"

    def block(key: str, value: Any) -> str:
        if key == "items" and value:
            return "[\n    " + ",\n    ".join(map(compact, value)) + "\n  ]"
        if key == _STRATEGY and isinstance(value, dict):
            lines = (
                f'"{name}": {rows(part) if isinstance(part, list) else compact(part)}' for name, part in value.items()
            )
            return "{\n    " + ",\n    ".join(lines) + "\n  }"
        if key in (*_Attachments.model_fields, "proof"):
            return "{\n    " + ",\n    ".join(f'"{name}": {compact(part)}' for name, part in value.items()) + "\n  }"
        return compact(value)

    return "{\n" + ",\n".join(f'  "{key}": {block(key, value)}' for key, value in data.items()) + "\n}\n"
