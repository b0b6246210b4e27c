"""What every problem's instance has in common."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from secgym import limits
from secgym.errors import BadInput
from secgym.model.prediction import Prediction, PredictionKey
from secgym.validation import Record, Whole

Horizon = Annotated[Whole, Field(ge=0, le=limits.HORIZON)]
ITEM_LIMIT = Field(max_length=limits.ITEMS)
Order = Literal["adversarial", "random"]


class _RandomIfAsked:
    """`random_order` of an adversarial-order problem: False for the class, and for an instance as its `order` says."""

    def __get__(self, instance: "Instance | None", kind: type | None = None) -> bool:
        if instance is None:
            return False
        answer = instance.__dict__["random_order"] = instance.order == "random"  # every episode asks
        return answer


class Instance(Record):
    """An input to one problem: the keys of its file, validated and immutable.

    `items` holds the file's records, and `views` what an algorithm is shown of them. A `horizon` above their number
    pads the arrivals with worthless items.
    """

    random_order: ClassVar[bool]
    """Where a class says False, an instance whose `order` is "random" says True."""
    optimum_depends_on_order: ClassVar[bool | None] = None
    """Such a problem refuses a random order. None leaves it to be found out, by solving other orders."""
    sense: ClassVar[Literal["max", "min"]] = "max"
    """With "min", the game's value is a cost."""

    format: Literal["secgym/1"] = "secgym/1"
    problem: str
    name: str | None = None
    order: Order | None = None
    prediction: PredictionKey | None = None
    items: tuple[Any, ...]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for key in {"order", "prediction"} & vars(cls).keys():  # a method or a property of that name is no key
            cls.__annotations__.setdefault(key, ClassVar[Any])

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        super().__pydantic_init_subclass__(**options)
        if vars(cls).get("random_order") is False and not cls.redefines("order"):
            cls.random_order = _RandomIfAsked()  # type: ignore[assignment]

    @classmethod
    def redefines(cls, key: str) -> bool:
        """Whether a problem uses the name of a common key for something of its own."""
        return key not in cls.model_fields or cls.model_fields[key].annotation != Instance.model_fields[key].annotation

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if vars(self).get("order") is None or self.redefines("order"):
            return self
        if self.order == "adversarial" and self.random_order:
            raise BadInput(f"order: in {self.problem} the items always arrive in a random order")
        if self.is_shuffled:
            self.check_random_order()
        return self

    def check_random_order(self) -> None:
        """Raise `BadInput` if this instance of an adversarial-order problem cannot be played in a random order."""
        if self.optimum_depends_on_order:
            raise order_refusal(self)

    def check_horizon(self) -> None:
        """For an adversarial-order problem that has the key."""
        if getattr(self, "horizon", None) is not None and not self.random_order:
            raise BadInput('horizon: only a random order is padded with worthless items. Add "order": "random"')

    @property
    def is_shuffled(self) -> bool:
        """Whether it is of an adversarial-order problem, and its `order` is "random"."""
        return self.random_order and not type(self).random_order

    @property
    def given_prediction(self) -> Prediction | None:
        """The key `prediction`, unless the problem means something else by it."""
        return None if vars(self).get("prediction") is None or self.redefines("prediction") else self.prediction

    @cached_property
    def arrivals(self) -> int:
        """The number of arrivals, worthless padding included."""
        return max(len(self.items), getattr(self, "horizon", None) or 0)

    @cached_property
    def tolerance_scale(self) -> float:
        """The factor on every tolerance. It is 1 except while a search checks that a ratio is not due to rounding."""
        return 1.0

    @property
    def fuzz(self) -> float:
        """The released name of `tolerance_scale`."""
        return self.tolerance_scale

    @property
    def compilable(self) -> bool:
        """False where the instance holds a Python oracle, which neither a kernel nor a file can take."""
        return True

    def view(self, index: int, record: Any) -> Any:
        """What an algorithm is shown when `record`, an entry of `items`, arrives."""
        raise NotImplementedError

    def blank(self) -> Any:
        """A worthless entry of `items`, for problems that have a `horizon`."""
        raise NotImplementedError

    def most_cost(self) -> float | None:
        """No episode of a cost problem costs more. Without it, a sampled ratio's interval rests on an assumption."""
        return None

    def ranges(self) -> Mapping[str, tuple[float, float]]:
        """The keys, besides those that hold values, whose numbers a search from this instance may move, and how far."""
        return {}

    @cached_property
    def views(self) -> tuple[Any, ...]:
        return tuple(self.view(index, record) for index, record in enumerate(self.items))

    @property
    def padded(self) -> Self:
        """The same instance with its padding written out as items."""
        return self if self.arrivals == len(self.items) else self._padded

    @cached_property
    def _padded(self) -> Self:
        if self.arrivals > limits.ITEMS:
            raise BadInput(f"cannot play {self.arrivals:,} arrivals one by one: the limit is {limits.ITEMS:,}")
        padded = self.replace(items=self.items + (self.blank(),) * (self.arrivals - len(self.items)))
        padded.__dict__["_own_items"] = self.items
        return padded

    @property
    def unpadded(self) -> Self:
        """The inverse of `padded`."""
        return self.replace(items=self.__dict__["_own_items"]) if "_own_items" in self.__dict__ else self

    def replace(self, *, tolerance_scale: float | None = None, **changes: Any) -> Self:
        """A copy with some fields changed, without validation."""
        copy = self.model_construct(**{name: getattr(self, name) for name in type(self).model_fields} | changes)
        copy.__dict__["tolerance_scale"] = tolerance_scale or self.tolerance_scale
        return copy

    def reordered(self, order: Sequence[int]) -> Self:
        """The same items with `order[0]` first, and so on."""
        return self.replace(items=tuple(self.items[index] for index in order))

    def to_dict(self) -> dict[str, Any]:
        """The instance as its file holds it, with the items last."""
        if not self.compilable:
            raise BadInput("an instance that holds a Python function lives in Python only: it has no file form")
        data = self.model_dump(mode="json", exclude_none=True)
        data["items"] = data.pop("items")
        return data

    def __eq__(self, other: object) -> bool:
        """By the fields alone: pydantic would also compare the cached arrays."""
        fields = type(self).model_fields
        return type(other) is type(self) and all(getattr(self, name) == getattr(other, name) for name in fields)

    def __getstate__(self) -> dict[Any, Any]:
        state = super().__getstate__()  # less the cached views and tables, which are large and cheap to rebuild
        kept = {*type(self).model_fields, "tolerance_scale"}
        return state | {"__dict__": {key: value for key, value in state["__dict__"].items() if key in kept}}

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return self


def order_refusal(instance: Instance, evidence: str = "") -> BadInput:
    return BadInput(
        f"order: this {instance.problem} instance cannot take a random order, as its optimum depends on the "
        f"order{evidence}, and a certificate holds one optimum"
    )
