"""From a file in another format to an instance."""

import importlib
import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, get_args

from secgym import plugins
from secgym.base import lookup
from secgym.errors import BadInput, unknown
from secgym.files.disk import PathLike, read_text, within_memory
from secgym.files.formats.input_file import InputFile, ReadSettings
from secgym.files.recognition import FORMATS, check_settings, items_problem, read_as
from secgym.model.contents import Arrivals, Contents
from secgym.model.instance import Instance
from secgym.validation import arguments_for, settings_for, validated

Converter = Callable[..., dict[str, Any]]


class Imported(NamedTuple):
    instance: Instance
    layout: str


def import_file(
    file: PathLike, layout: str | None = None, *, problem: str | None = None, settings: Mapping[str, Any] | None = None
) -> Instance:
    """Read a CSV or a published benchmark file as an instance.

    By default `layout`, the file's format, is recognised, and `problem` is that format's own. `settings` say how to
    read the file (`index`, `queries`, `capacity`), and give any key of the instance that it lacks (`k`, `horizon`).
    """
    return read_foreign(file, layout, problem, settings or {}).instance


def read_foreign(file: PathLike, layout: str | None, problem: str | None, settings: Mapping[str, Any]) -> Imported:
    return within_memory(file, lambda: _read(file, layout, problem, settings))


def _read(file: PathLike, layout: str | None, problem: str | None, settings: Mapping[str, Any]) -> Imported:
    if layout is not None and layout not in FORMATS:
        raise unknown("format", layout, FORMATS)
    if problem is not None:
        problem = lookup.problem(problem).name
    read_settings = settings_for(
        ReadSettings, {key: settings[key] for key in settings if key in ReadSettings.model_fields}
    )
    rest = {key: settings[key] for key in settings if key not in ReadSettings.model_fields}
    input_file = InputFile(read_text(file, read_settings.encoding), read_settings, named=layout is not None)
    try:
        layout, found = read_as(input_file, layout, only_key(problem) if problem else None)
        check_settings(read_settings, layout)
        contents = _chosen(found, read_settings.index)
    except BadInput as error:
        raise BadInput(f"{file}: {error}") from None
    problem = problem or FORMATS[layout].problem or items_problem(contents, rest)
    try:
        return Imported(_convert(contents, problem, rest), layout)
    except BadInput as error:
        raise BadInput(f"{file}, read as {layout}, does not make a {problem} instance: {error}") from None


def _chosen(found: Sequence[Contents], index: int | None) -> Contents:
    if index is None and len(found) > 1:
        warnings.warn(f"this is the first of {len(found)} instances: pick another with --set index=N", stacklevel=2)
    if (index or 0) >= len(found):
        raise BadInput(f"index {index} is out of range: the file holds {len(found)}, counted from 0")
    return found[index or 0]


def _convert(contents: Contents, problem: str, settings: dict[str, Any]) -> Instance:
    """Each setting goes to the problem's converter if that takes it, and else into the instance as it is."""
    model, converter = lookup.problem(problem).instance, _converter(problem, contents)
    if converter is None:
        able = [name for name in lookup.problem_names() if _converter(name, contents)]
        raise BadInput(f"it can become {', '.join(able)}")
    if isinstance(settings.get("objective"), str):  # as in a search, its type is enough
        settings = settings | {"objective": {"type": settings["objective"]}}
    bound = partial(converter, contents)
    parameters = inspect.signature(bound).parameters.keys()
    keys = model.model_fields.keys() - {"format", "problem", "items"}
    for name in settings.keys() - parameters - keys:
        raise unknown("setting", name, {*parameters, *keys, *ReadSettings.model_fields})
    data = bound(**arguments_for(bound, {name: settings[name] for name in parameters & settings.keys()}, "setting"))
    data |= {name: settings[name] for name in settings.keys() - parameters}
    for name in sorted(keys - data.keys()):
        if model.model_fields[name].is_required():
            raise BadInput(f"give its {name} with --set {name}=...")
        default, is_own = model.model_fields[name].default, name not in (*Instance.model_fields, "capacity")
        if isinstance(contents, Arrivals) and is_own and isinstance(default, int | float):
            warnings.warn(f"{name} is {default:g} by default: give it with --set {name}=...", stacklevel=2)
    return validated(model, data)


def only_key(problem: str) -> str | None:
    """The key of a problem whose items hold one number and nothing else but a name."""
    models = get_args(lookup.problem(problem).instance.model_fields["items"].annotation)
    fields = getattr(models[0], "model_fields", {}) if models else {}
    keys = [key for key in fields if key != "name"]
    return keys[0] if len(keys) == 1 and fields[keys[0]].annotation in (int, float) else None


def _from_arrivals(has_capacity: bool, arrivals: Arrivals, capacity: float | None = None) -> dict[str, Any]:
    if capacity is not None and (arrivals.capacity or not has_capacity):
        why = "the file gives its own. If that is a size, pass --from list" if has_capacity else "this problem has none"
        raise BadInput(f"setting capacity: {why}")
    capacity = arrivals.capacity or capacity
    if capacity and not has_capacity:
        warnings.warn(
            f"the file's capacity, {capacity:g}, is left out. If it is a size, pass --from list", stacklevel=2
        )
    if has_capacity and capacity is None and (largest := max(arrivals.figures)) > 1:
        raise BadInput(f"the file gives no capacity, and holds {largest:g}: give it with --set capacity=C")
    # A problem of whole numbers takes no float, and one of real numbers takes either.
    items: list[dict[str, Any]] = [{arrivals.key: x if x % 1 or x > 2**53 else int(x)} for x in arrivals.figures]
    for item, name in zip(items, arrivals.names, strict=False):
        item["name"] = name
    return {"name": arrivals.name, "items": items} | ({"capacity": capacity} if has_capacity and capacity else {})


def _converter(problem: str, contents: Contents) -> Converter | None:
    if isinstance(contents, Arrivals):
        keys = lookup.problem(problem).instance.model_fields
        return partial(_from_arrivals, "capacity" in keys) if only_key(problem) == contents.key else None
    if lookup.names_users_problem(problem):
        return None
    module = f"{plugins.problem_modules()[problem]}.importing"
    try:
        return getattr(importlib.import_module(module), contents.converter, None)
    except ModuleNotFoundError as error:
        if error.name != module:
            raise
        return None
