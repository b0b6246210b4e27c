"""What the algorithms that count days assume."""

from typing import Any

from secgym.errors import BadInput


def has_unit_rents(instance: Any) -> bool:
    return all(item.rent == 1 for item in instance.items)


def check_unit_rents(instance: Any, algorithm: str) -> None:
    for index, item in enumerate(instance.items):
        if item.rent != 1:
            raise BadInput(f"{algorithm} needs every rent to be 1, and that of item {index} is {item.rent!r}")
