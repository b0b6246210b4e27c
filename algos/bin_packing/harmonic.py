"""`harmonic`, from Lee and Lee, A simple on-line bin-packing algorithm."""

from dataclasses import dataclass
from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.errors import BadInput
from secgym.model.optimum import Optimum


@dataclass
class Harmonic(Algorithm):
    """An item's class is how many of its size fit in a bin, up to `classes`. Each class has its own next fit."""

    problem = "bin-packing"
    name = "harmonic"
    guarantee = "1.693 + 11/OPT at 12 classes"

    classes: int = 12

    def __post_init__(self) -> None:
        if self.classes < 2:
            raise BadInput(f"classes should be at least 2, got {self.classes}")

    def start(self, game: Any) -> None:
        self._open: dict[int, int] = {}

    def arrive(self, item: Any, game: Any) -> None:
        copies = 1
        while copies < self.classes and (copies + 1) * item.size <= game.room:
            copies += 1
        if copies not in self._open or not game.fits(item, self._open[copies]):
            self._open[copies] = len(game.loads)
        game.place(item, self._open[copies])

    def bound(self, instance: Any, optimum: Optimum) -> Bound:
        """Every class but the first may end with a bin that is nearly empty, which adds classes - 1 bins."""
        ratio = asymptotic_ratio(self.classes) + (self.classes - 1) / max(1.0, optimum.value)
        return Bound(ratio, "Lee and Lee, A simple on-line bin-packing algorithm, with its additive constant")


def asymptotic_ratio(classes: int) -> float:
    """The most weight in one bin, if class j weighs 1/j and the last class M weighs M/(M - 1) times its size."""
    total, term = 0.0, 1
    while term < classes:
        total, term = total + 1 / term, term * (term + 1)
    return total + classes / (term * (classes - 1))
