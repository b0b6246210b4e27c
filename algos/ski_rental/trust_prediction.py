"""`trust-prediction`, from Purohit, Svitkina and Kumar, Improving online algorithms via ML predictions."""

from dataclasses import dataclass
from typing import Any

from secgym.algorithm import Algorithm, Bound
from secgym.errors import BadInput
from secgym.model.optimum import Optimum

from .unit_rents import check_unit_rents

_SOURCE = "Purohit, Svitkina and Kumar, Improving online algorithms via ML predictions"


@dataclass
class TrustPrediction(Algorithm):
    """At unit rents and a price b: buy on day ⌈λ b⌉ if at least b days are predicted, and else on day ⌈b / λ⌉.

    `trust` is the paper's λ. The smaller it is, the more the prediction is followed.
    """

    problem = "ski-rental"
    name = "trust-prediction"
    guarantee = "1 + trust with a perfect prediction, and 1 + 1/trust with any; needs unit rents"
    _search_assumptions = ("rent == 1",)

    trust: float = 0.5

    def __post_init__(self) -> None:
        if not 0 < self.trust <= 1:
            raise BadInput(f"trust should be above 0 and at most 1, got {self.trust}")

    def perfect_prediction(self, instance: Any) -> float:
        """The number of days."""
        return max(1, len(instance.items))

    def arrive(self, item: Any, game: Any) -> None:
        day = self.trust * game.price if game.prediction >= game.price else game.price / self.trust
        if not game.owned and game.round >= day * (1 - game.tolerance(1e-12)):  # 0.07 * 100 is above 7
            game.buy()

    def check(self, instance: Any) -> None:
        check_unit_rents(instance, self.name)
        if not isinstance(instance.prediction, int | float | None):
            raise BadInput("trust-prediction needs one number as its prediction: the number of days")

    def bound(self, instance: Any, optimum: Optimum) -> Bound:
        """It reads only which side of the price the prediction lies on, so the right side is as good as perfect."""
        days, price = self.perfect_prediction(instance), instance.price
        if ((instance.prediction or days) >= price) == (days >= price):
            return Bound(1 + self.trust, f"{_SOURCE}: consistency")
        return Bound(1 + 1 / self.trust, f"{_SOURCE}: robustness")
