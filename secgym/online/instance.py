"""The instance type, the settings and the search's columns that follow from a problem's `item` and its settings."""

from collections.abc import Mapping
from dataclasses import make_dataclass
from functools import cached_property
from random import Random
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field, create_model, field_validator, model_validator

from secgym.model.instance import ITEM_LIMIT, Instance
from secgym.online.definition import Definition, Item
from secgym.online.problem import Range
from secgym.spaces.columns import Column, Label, Number
from secgym.spaces.values import ItemCount
from secgym.validation import LARGEST_NUMBER, Record, Whole

_SEARCH_SPAN = 1000
"""Where a range is open above, or reaches down to 0, a search covers this factor."""
_OPEN_WHOLE_SPAN = 10
"""How many integers a search tries, of a range that is open above."""


class OnlineInstance(Instance):
    """An instance of an `OnlineProblem`. `instance_type` adds the settings and the keys of an item."""

    random_order: ClassVar[bool] = False
    definition: ClassVar[Definition]
    item_type: ClassVar[Any]
    item_keys: ClassVar[tuple[str, ...]]
    restore: ClassVar[Any] = None
    """(the problem's name, the file's keys, the tolerance scale) -> the instance. The registry of problems sets it."""

    @field_validator("problem")
    @classmethod
    def _own_name(cls, _: str) -> str:
        """However the file spelt it. The name of a user's problem also leads back to their class."""
        return cls.definition.name

    @model_validator(mode="after")
    def _items_in_range(self) -> Self:
        for key, numbers in self.item_ranges.items():
            for index, record in enumerate(self.items):
                if cause := numbers.refusal(getattr(record, key)):
                    raise ValueError(f"items[{index}].{key}: {cause}")
        return self

    @cached_property
    def setting_values(self) -> dict[str, Any]:
        """The attributes that an episode's state begins with."""
        values = setting_values(self.definition, self)
        return values if self.tolerance_scale == 1 else values | {"_tolerance_scale": self.tolerance_scale}

    @cached_property
    def item_ranges(self) -> dict[str, Range]:
        return self.definition.item_ranges(setting_values(self.definition, self))

    def __reduce__(self) -> tuple[Any, ...]:
        """Its type is made at run time, so another process must make it again."""
        return self.restore, (self.definition.name, self.to_dict(), self.tolerance_scale)

    def new_state(self) -> Any:
        return self.definition.new_state(self.setting_values)

    def random_items(self, count: int, rng: Random, place: float | None = None) -> list[Any]:
        """Views of other items for these settings. Their numbers lie at `place` on a search's scales, or anywhere."""
        columns = [(column_for(key, each), int if each.whole else float) for key, each in self.item_ranges.items()]
        return [
            self.item_type(
                index, None, *(kind(column.at(place) if place else column.sample(rng)) for column, kind in columns)
            )
            for index in range(count)
        ]

    def view(self, index: int, record: Any) -> Any:
        return self.item_type(index, record.name, *[getattr(record, key) for key in self.item_keys])

    def ranges(self) -> Mapping[str, tuple[float, float]]:
        return {
            key: (numbers.low, LARGEST_NUMBER if numbers.high is None else numbers.high)
            for key, numbers in self.item_ranges.items()
        }

    def most_cost(self) -> float | None:
        definition = self.definition
        if not definition.has("most_cost"):
            return None
        return float(definition.number(definition.call(self.new_state(), "most_cost", list(self.views)), "most_cost"))


class OnlineSettings(Record):
    """What `--set` takes for an `OnlineProblem`. `settings_type` adds the fields."""

    _definition: ClassVar[Definition]
    _restore: ClassVar[Any] = None
    """(the problem's name, the values) -> the settings. The registry of problems sets it."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Its type is made at run time, so another process must make it again."""
        return OnlineSettings._restore, (self._definition.name, dict(self))


def setting_values(definition: Definition, holder: Record) -> dict[str, Any]:
    """The problem's settings as an instance or a search has them. A list becomes a tuple, which no episode changes."""
    values = {key: getattr(holder, key, default) for key, default in definition.defaults.items()}
    return {key: tuple(value) if isinstance(value, list) else value for key, value in values.items()}


def instance_type(definition: Definition) -> type[OnlineInstance]:
    ranges, title = definition.item_ranges(definition.defaults), definition.rules.__name__
    keys: dict[str, Any] = {key: (_item_number(numbers), _default(numbers.default)) for key, numbers in ranges.items()}
    record = create_model(f"{title}Item", __base__=Record, name=(str | None, None), **keys)
    fields = _setting_fields(definition, for_file=True)
    for key in fields:
        if hasattr(OnlineInstance, key) or key in OnlineInstance.__annotations__:
            raise definition.mistake(f"the setting '{key}' has a name that every instance uses. Rename it")
    model = create_model(
        f"{title}Instance",
        __base__=OnlineInstance,
        problem=(str, definition.name),
        items=(Annotated[tuple[record, ...], ITEM_LIMIT], ...),  # type: ignore[valid-type, arg-type]
        **fields,
    )
    model.definition, model.sense, model.item_keys = definition, definition.sense, tuple(ranges)
    model.optimum_depends_on_order = definition.rules.optimum_depends_on_order
    shown = ["index", "name", *ranges]
    model.item_type = make_dataclass("Item", shown, bases=(Item,), frozen=True, slots=True, eq=False)
    return model


def settings_type(definition: Definition) -> type[Record]:
    fields = _setting_fields(definition, for_file=False)
    model = create_model("Settings", __base__=OnlineSettings, n=(ItemCount, definition.rules.default_n), **fields)
    model._definition = definition
    return model


def column_for(key: str, numbers: Range) -> Column:
    """The numbers that a search tries for a key of an item."""
    low, high = numbers.search or (numbers.low, numbers.high)
    if numbers.whole:
        high = low + _OPEN_WHOLE_SPAN - 1 if high is None else high
        if numbers.label and low == 0:
            return Label(key, int(high) + 1)
        return Number(key, float(low), float(high), log=False, whole=True)
    high = max(low, 1.0) * _SEARCH_SPAN if high is None else high
    if low == 0 < high:
        return Number(key, high / _SEARCH_SPAN, float(high), zero=not numbers.positive, worth=key == "value")
    return Number(key, float(low), float(high), log=low > 0, worth=key == "value" and low > 0)


def _item_number(numbers: Range) -> Any:
    """Its range is checked later, as that may depend on the settings."""
    if numbers.whole:
        return Annotated[int, Field(strict=True, gt=-(2**53), lt=2**53)]
    return Annotated[float, Field(strict=True, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]


def _default(default: Any) -> Any:
    return Field(default=default, validate_default=True)


def _setting_fields(definition: Definition, for_file: bool) -> dict[str, Any]:
    return {
        key: (_ranged(kind) if isinstance(kind, Range) else kind, _default(definition.defaults[key]))
        for key, kind in definition.settings.items()
        if not (for_file and isinstance(kind, Range) and not kind.in_file)
    }


def _ranged(numbers: Range) -> Any:
    def check(number: float) -> float:
        if cause := numbers.refusal(number):
            raise ValueError(cause)
        return number

    kind: Any = Annotated[Whole if numbers.whole else _item_number(numbers), AfterValidator(check)]
    return kind | None if numbers.default is None else kind
