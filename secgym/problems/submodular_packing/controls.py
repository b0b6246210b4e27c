from secgym.base.choice_controls import OVERSIZE, SetChoiceControls
from secgym.base.packing import PackingItem

from .instance import SubmodularPackingInstance
from .rules import SubmodularPackingGame


class PackingControls(SetChoiceControls):
    """The resources are the rows."""

    @classmethod
    def measure(cls, instance: SubmodularPackingInstance) -> dict[str, int]:
        return super().measure(instance) | {"dimensions": instance.rows}

    def footprint(self, game: SubmodularPackingGame, option: PackingItem) -> tuple[int, float, float]:
        capacities = game.capacities
        shares = {
            row: min(OVERSIZE, weight / capacities[row]) if capacities[row] else OVERSIZE
            for row, weight in option.weight.items()
        }
        tightest = max(shares, key=shares.__getitem__, default=0)
        return tightest, shares.get(tightest, 0.0), max(map(game.load, shares), default=0.0)


CONTROLS = PackingControls
