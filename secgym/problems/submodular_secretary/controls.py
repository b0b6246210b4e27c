"""What an RL agent observes in `submodular-secretary`, and what its actions mean."""

from secgym.base.choice_controls import SetChoiceControls
from secgym.objectives.sets import Option

from .instance import SecretaryInstance
from .rules import SecretaryGame


class SecretaryControls(SetChoiceControls):
    """The k places are the one resource, and an item takes one of them."""

    fragile = ("gain", "versus best", "versus held")
    """What is left is ordinal, as in the classical rules."""

    @classmethod
    def measure(cls, instance: SecretaryInstance) -> dict[str, int]:
        return super().measure(instance) | {"k": instance.k}

    def footprint(self, game: SecretaryGame, option: Option) -> tuple[int, float, float]:
        return 0, 1 / game.k, len(game.held) / game.k


CONTROLS = SecretaryControls
