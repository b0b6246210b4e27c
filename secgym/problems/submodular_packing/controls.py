"""What an RL agent observes in `submodular-packing`, and what its actions mean."""

from secgym.base.choice_controls import OVERSIZE, SetChoiceControls
from secgym.base.packing import PackingItem

from .instance import SubmodularPackingInstance
from .rules import SubmodularPackingGame


class PackingControls(SetChoiceControls):
    """The resources are the constraints."""

    @classmethod
    def measure(cls, instance: SubmodularPackingInstance) -> dict[str, int]:
        return super().measure(instance) | {"dimensions": instance.constraints}

    def footprint(self, game: SubmodularPackingGame, option: PackingItem) -> tuple[int, float, float]:
        capacities = game.capacities
        shares = {
            dimension: min(OVERSIZE, weight / capacities[dimension]) if capacities[dimension] else OVERSIZE
            for dimension, weight in option.weight.items()
        }
        tightest = max(shares, key=shares.__getitem__, default=0)
        return tightest, shares.get(tightest, 0.0), max(map(game.load, shares), default=0.0)


CONTROLS = PackingControls
