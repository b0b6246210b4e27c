"""A proof as its file holds it: under the key `proof` of the certificate of an instance at or near the worst ratio."""

import base64
import zlib
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import Field

from secgym import limits
from secgym.proofs.cells import Worst
from secgym.proofs.model import Model
from secgym.validation import Record

UNBOUNDED = "unbounded"
_MOST_ITEMS = 200
_MOST_SHUFFLED_ITEMS = 12


class SizeLog(Record):
    """The prover's logs for the instances of exactly `n` items, one for each part of the analysis."""

    n: int
    draws_coins: bool
    reads_index: bool
    logs: str
    """Joined by `|`, compressed by zlib, in base 64."""

    def unpacked(self) -> list[str]:
        """Raises ValueError if they are damaged."""
        reader = zlib.decompressobj()
        try:
            text = reader.decompress(base64.b64decode(self.logs, validate=True), limits.FILE_BYTES)
        except zlib.error as error:
            raise ValueError(error) from None
        if not reader.eof:
            raise ValueError("cut short, or too long")
        return text.decode("ascii").split("|")


def packed(logs: list[str]) -> str:
    return base64.b64encode(zlib.compress("|".join(logs).encode())).decode()


class SavedProof(Record):
    """The algorithm and the assumptions are those of the certificate."""

    format: Literal["secgym-proof/1"]
    settings: dict[str, Any]
    """As for a search. `n` is the largest size that was finished."""
    fraction: Annotated[str, Field(pattern=rf"^([0-9]{{1,2000}}(/[1-9][0-9]{{0,2000}})?|{UNBOUNDED})$")]
    attained: bool
    sizes: list[SizeLog]


def most_items(model: Model) -> int:
    return _MOST_SHUFFLED_ITEMS if model.random_order else _MOST_ITEMS


def fraction_of(worst: Worst, is_cost: bool) -> Fraction | None:
    """ALG / OPT, or None if it is unbounded."""
    return (1 / worst.ratio if worst.ratio else None) if is_cost else worst.ratio


def statement(model: Model, n: int, worst: Worst) -> dict[str, str]:
    """What is proved, as labelled lines."""
    fraction = fraction_of(worst, model.is_cost)
    ratio = UNBOUNDED if fraction is None else f"{fraction}" + f" = {float(fraction):.6g}" * (fraction.denominator > 1)
    reach = "approached but not attained" if worst.unattained else "attained"
    sizes = f"up to {n}" if model.is_cumulative else f"{n}"
    order = "a random order" if model.random_order else "adversarial order"
    header = ", ".join(f"{key}={value}" for key, value in model.header().items() if key != "order")
    ties = "with ties" if not any(map(model.domain.is_distinct, model.domain.keys)) else "with ties unless `distinct`"
    lines = {
        "worst ratio": f"{ratio}, {reach}",
        "over": f"every instance of {sizes} items in {order}" + f" ({header})" * bool(header),
        "items": f"{model.domain.describe()}; {ties}",
    }
    if model.assumptions:
        lines["assuming"] = "; ".join(each.text for each in model.assumptions)
    return lines | {"arithmetic": "real numbers, with no rounding and no tolerance"}
