"""What an RL agent observes in `submodular-matching`, and what its actions mean."""

from collections.abc import Sequence

import numpy as np

from secgym.base.choice_controls import SetChoiceControls
from secgym.base.set_kernels import SetArrays
from secgym.model.loads import Loads

from .instance import Edge, MatchingInstance, Vertex
from .rules import MatchingGame


class MatchingControls(SetChoiceControls):
    """An item's options are its edges, in order. The resource of an edge is the vertex that it leads to."""

    _option_size = "edges"

    @classmethod
    def measure(cls, instance: MatchingInstance) -> dict[str, int]:
        return super().measure(instance) | {"edges": max([1, *(len(item.edges) for item in instance.items)])}

    @staticmethod
    def worth(item: Vertex) -> float:
        return max((edge.value for edge in item.edges), default=0.0)

    @property
    def most_options(self) -> int:
        return self.sizes["edges"]

    def options(self, item: Vertex) -> Sequence[Edge]:
        return item.edges

    def footprint(self, game: MatchingGame, option: Edge) -> tuple[int, float, float]:
        return option.to, 1.0, float(not game.fits(option))

    def table(self, instance: MatchingInstance) -> SetArrays:  # type: ignore[override]
        """Without the items' own constraints, as an action takes one edge at most."""
        vertices, constraints = np.unique(instance.loads.row[1::2], return_inverse=True)
        ones = np.ones(len(constraints), np.int64)
        loads = Loads(np.arange(len(constraints) + 1), constraints, np.ones(len(constraints)), ones, len(vertices), 1)
        return instance.table._replace(loads=loads)


CONTROLS = MatchingControls
