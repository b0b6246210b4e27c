"""A prediction, which is a number or a list of them, and its error: the factor by which it is off, less 1."""

import math
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from secgym import limits

Prediction = float | tuple[float, ...]
StoredError = float | Literal["inf"]
"""JSON has no infinity."""
WANTED = "a positive number, or a list of them (in which a 0 is allowed)"


def as_prediction(given: Any) -> Prediction:
    """Whole numbers stay whole, as an algorithm may count with them. Raises `ValueError`."""
    given = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(given, list | tuple):
        numbers = tuple(each.item() if hasattr(each, "item") else each for each in given)
        if len(numbers) <= limits.ITEMS and all(map(_is_amount, numbers)):
            return numbers
    elif _is_amount(given) and given > 0:
        return given
    raise ValueError(f"should be {WANTED}")


PredictionKey = Annotated[Any, PlainValidator(as_prediction)]


def numbers_of(prediction: Prediction) -> tuple[float, ...]:
    return prediction if isinstance(prediction, tuple) else (prediction,)


def shape_of(prediction: Prediction) -> str:
    return f"a list of {len(prediction):,}" if isinstance(prediction, tuple) else "a number"


def as_json(prediction: Prediction) -> float | list[float]:
    return list(prediction) if isinstance(prediction, tuple) else prediction


def error_of(prediction: Prediction, perfect: Prediction) -> float:
    """The least E for which each number is within a factor of 1 + E of the perfect one, either way."""
    pairs = [pair for pair in zip(numbers_of(prediction), numbers_of(perfect), strict=True) if pair[0] != pair[1]]
    return max((max(pair) / min(pair) - 1 if min(pair) else math.inf for pair in pairs), default=0.0)


def is_within(error: float, allowed: float) -> bool:
    return 1 + error <= (1 + allowed) * (1 + 1e-12)


def stored(error: float) -> StoredError:
    """`float` reads it back."""
    return "inf" if error == math.inf else float(f"{error:.14g}")


def _is_amount(number: Any) -> bool:
    return isinstance(number, int | float) and not isinstance(number, bool) and 0 <= number < 1e300
