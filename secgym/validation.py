"""Field types for everything read from outside, and pydantic's errors in plain words."""

import difflib
import inspect
import json
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError
from pydantic.errors import PydanticUserError

from secgym.errors import BadInput, unknown

LARGEST_NUMBER = 1e100  # far from overflow, even summed and squared
_WANTED = {
    "tuple_type": "should be a list",
    "model_type": "should be an object",
    "callable_type": "should be a Python function, which no file can hold",
}


def _whole(number: Any) -> Any:
    if isinstance(number, bool):
        raise ValueError("should be a whole number")
    return number


Amount = Annotated[float, Field(strict=True, ge=0, le=LARGEST_NUMBER, allow_inf_nan=False)]
Index = Annotated[int, Field(strict=True, ge=0, lt=2**53)]
Whole = Annotated[int, Field(lt=2**53), BeforeValidator(_whole)]
Probability = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False)]


class Record(BaseModel):
    """Immutable, finite, and with no key that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


R = TypeVar("R", bound=BaseModel)


def validated(model: type[R], data: Any) -> R:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise BadInput(explain(error, _keys(model))) from None


def settings_for(model: type[R], given: Mapping[str, Any] | None) -> R:
    """Fill a model of settings from `--set` text or Python values."""
    for name in given or {}:
        if name not in model.model_fields:
            raise unknown("setting", name, model.model_fields)
    try:
        return validated(model, dict(given or {}))
    except BadInput as error:
        raise BadInput(f"setting {error}") from None


def arguments_for(target: Callable[..., Any], given: Mapping[str, Any] | None, kind: str) -> dict[str, Any]:
    """Check keyword arguments against `target`'s signature and annotations, and add its plain defaults."""
    try:
        signature = inspect.signature(target, eval_str=True)
    except NameError:  # an annotation that only a type checker can see
        signature = inspect.signature(target)
    every = signature.parameters.values()
    named = {each.name: each for each in every if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)}
    arguments = dict(given or {})
    if not any(each.kind is each.VAR_KEYWORD for each in every):
        for name in arguments.keys() - named.keys():
            raise unknown(kind, name, named)
    for name, parameter in named.items():
        if name in arguments:
            arguments[name] = _converted(arguments[name], parameter, kind)
        elif parameter.default is parameter.empty:
            raise BadInput(f"{kind} '{name}' has no default, so it must be given")
        elif isinstance(parameter.default, str | int | None) or _is_finite(parameter.default):
            arguments[name] = parameter.default
    return arguments


def parse_assignments(assignments: Iterable[str] | None, may_be_infinite: Collection[str] = ()) -> dict[str, Any]:
    """NAME=VALUE texts as a dict. A value is read as JSON where it is that, and is text otherwise."""
    parsed: dict[str, Any] = {}
    for assignment in assignments or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not name or not equals:
            raise BadInput(f"expected NAME=VALUE, got {assignment!r}")
        if name in parsed:
            raise BadInput(f"'{name}' is given twice")
        parsed[name] = _literal(text)
        if isinstance(parsed[name], float) and not _is_finite(parsed[name]) and name not in may_be_infinite:
            raise BadInput(f"{name}: should be a finite number, got {text}")
    return parsed


def _literal(text: str) -> Any:
    for read in (json.loads, float):
        try:
            return read(text)
        except (ValueError, RecursionError):
            continue
    return {"True": True, "False": False, "None": None}.get(text, text)


def _is_finite(value: Any) -> bool:
    return isinstance(value, float) and abs(value) < float("inf")


def _converted(value: Any, parameter: inspect.Parameter, kind: str) -> Any:
    expected = parameter.annotation
    if expected is parameter.empty or isinstance(expected, str):
        if not isinstance(parameter.default, int | float) or not isinstance(value, str):
            return value
        expected = type(parameter.default)
    try:
        return TypeAdapter(expected).validate_python(value)
    except PydanticUserError:  # a type of the user's own
        return value
    except ValidationError as error:
        raise BadInput(f"{kind} {parameter.name}: {explain(error)}") from None


def explain(error: ValidationError, keys: Iterable[str] = ()) -> str:
    """The first fault as 'place: cause'. A misspelt key comes first, since it also causes a missing one."""
    fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    steps = [step for step in fault["loc"] if step != "[key]"]
    place = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    context = fault.get("ctx", {})
    if fault["type"] == "extra_forbidden":
        near = difflib.get_close_matches(str(steps[-1]).lower(), list(keys), n=1)
        cause = "unknown key" + (f". Did you mean '{near[0]}'?" if near else "")
    elif fault["type"] == "missing":
        cause = "missing"
    elif fault["type"] == "value_error":
        cause = str(context["error"])
    elif fault["type"] == "union_tag_not_found":
        cause = "the key 'type' is missing"
    elif fault["type"] == "union_tag_invalid":
        cause = str(unknown("type", context["tag"], _quoted(context["expected_tags"])))
    elif fault["type"] == "literal_error":
        cause = str(unknown("value", fault["input"], _quoted(context["expected"])))
    elif fault["type"] == "too_long":
        cause = f"{context['actual_length'] or 'too many'} entries, and the limit is {context['max_length']}"
    else:
        wanted = _WANTED.get(fault["type"])
        cause = f"{wanted or fault['msg'].removeprefix('Input ')}, got {reprlib.repr(fault['input'])}"
    return f"{place}: {cause}" if place else cause


def _quoted(listing: str) -> list[str]:
    return listing.split("'")[1::2]


def _keys(model: type[BaseModel]) -> set[str]:
    """Every field name of `model` and of the models inside it."""
    keys: set[str] = set()
    pending: list[Any] = [model]
    while pending:
        kind = pending.pop()
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            keys |= kind.model_fields.keys()
            pending += [field.annotation for field in kind.model_fields.values()]
        else:
            pending += getattr(kind, "__args__", ())
    return keys
