"""The settings that a problem takes without declaring them: `order`, and a prediction's `error`."""

import math
from functools import cache
from typing import Annotated, Any, ClassVar

from pydantic import Field, SerializerFunctionWrapHandler, create_model, model_serializer

from secgym.model.instance import Order
from secgym.validation import Record

_FIELDS: dict[str, Any] = {
    "order": (Order, "adversarial"),
    "error": (Annotated[float, Field(ge=0, allow_inf_nan=True)], 0.0),
}


class _Extended(Record):
    """A problem's own settings, with the common ones that were `_added`."""

    _own: ClassVar[type[Record]]
    _added: ClassVar[tuple[str, ...]]

    @model_serializer(mode="wrap")
    def _without_defaults(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A run folder names a common setting only if it was set. JSON has no infinity, so that is text."""
        data = dump(self)
        for name in self._added:
            if getattr(self, name) == _FIELDS[name][1]:
                data.pop(name, None)
            elif getattr(self, name) == math.inf:
                data[name] = "inf"
        return data

    def __reduce__(self) -> tuple[Any, ...]:
        """Its class is made at run time, so a pickle cannot name it."""
        return _rebuilt, (own_settings(self), {name: getattr(self, name) for name in self._added})


def with_common_settings(own: type[Record], random_order: bool) -> type[Record]:
    """`own` with `error`, and with `order` unless that is always random. A setting of its own keeps its meaning."""
    if issubclass(own, _Extended):
        return own
    names = ("error",) if random_order else ("order", "error")
    return _extended(own, tuple(name for name in names if not hasattr(own, name) and name not in own.model_fields))


def common_setting(settings: Record, name: str) -> Any:
    """Its value, or its default where the problem does not take it."""
    is_common = isinstance(settings, _Extended) and name in settings._added
    return getattr(settings, name) if is_common else _FIELDS[name][1]


def asks_random_order(settings: Record) -> bool:
    return bool(common_setting(settings, "order") == "random")


def own_settings(settings: Record) -> Record:
    """The settings as the problem declared them."""
    if not isinstance(settings, _Extended):
        return settings
    values = {name: getattr(settings, name) for name in settings._own.model_fields}
    return settings._own.model_construct(settings.model_fields_set & values.keys(), **values)


@cache
def _extended(own: type[Record], names: tuple[str, ...]) -> type[Record]:
    bases = (_Extended,) if own is Record else (own, _Extended)
    fields = {name: _FIELDS[name] for name in names}
    model: Any = create_model(own.__name__, __base__=bases, __doc__=own.__doc__, __module__=own.__module__, **fields)
    model._own, model._added = own, names
    return model


def _rebuilt(own: Record, common: dict[str, Any]) -> Record:
    return _extended(type(own), tuple(common)).model_construct(**dict(own), **common)
