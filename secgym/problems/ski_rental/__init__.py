"""`ski-rental`."""

from typing import Any

from secgym.online.problem import OnlineProblem, Real, move


class SkiRental(OnlineProblem):
    """Pay each day's rent, or the price once, without knowing how many days there are."""

    price: float = Real(positive=True, default=10)
    default_n = 24
    optimum_depends_on_order = False

    def item(self) -> dict[str, Any]:
        return {"rent": Real(default=1, search=(min(1, self.price / 1000), max(1, self.price)))}

    def start(self) -> None:
        self.paid, self.owned = 0.0, False

    def moves(self, item: Any) -> list[Any]:
        return [None] if self.owned else [None, ("buy",)]

    @move
    def buy(self) -> None:
        """Pay the price, and no rent from today on."""
        self.paid, self.owned = self.paid + self.price, True

    def end_turn(self, item: Any) -> None:
        if not self.owned:
            self.paid += item.rent

    def cost(self) -> float:
        return self.paid

    def most_cost(self, items: list[Any]) -> float:
        return self.price + sum(item.rent for item in items)

    def optimum(self, items: list[Any]) -> list[Any]:
        buys = self.price < sum(item.rent for item in items)
        return [("buy",) if buys and day == 0 else None for day in range(len(items))]

    def quick_optimum(self, items: list[Any]) -> float:
        return min(self.price, sum(item.rent for item in items))


PROBLEM = SkiRental
