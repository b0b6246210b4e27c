"""`next-fit`."""

from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.model.optimum import Optimum


class NextFit(Algorithm):
    """Put the item in the last bin if it fits there, or else in a new one."""

    problem = "bin-packing"
    name = "next-fit"
    guarantee = "2 - 1/OPT"

    def arrive(self, item: Any, game: Any) -> None:
        last = len(game.loads) - 1
        game.place(item, last if last >= 0 and game.fits(item, last) else last + 1)

    def bound(self, instance: Any, optimum: Optimum) -> Bound:
        """Two neighbouring bins hold more than one can, so 2 OPT bins would hold more than there is."""
        return Bound(2 - 1 / max(1.0, optimum.value), "Johnson, Near-optimal bin packing algorithms")
