from random import Random

import numpy as np
import pytest

import secgym
from algos.common.black_boxes import exact_solution
from algos.submodular_matching.sample_and_resolve import SampleAndResolve
from secgym.coins import new_state


def graph(rng, vertices, targets, degree, weights):
    items = [
        {"edges": [{"to": rng.randrange(targets), "value": rng.choice(weights)} for _ in range(rng.randint(0, degree))]}
        for _ in range(vertices)
    ]
    return secgym.load({"problem": "submodular-matching", "items": items})


class Compared(SampleAndResolve):
    def arrive(self, item, game):
        def disjoint(edge, chosen):
            return all(edge.item != other.item and edge.to != other.to for other in chosen)

        edges = sorted((edge for vertex in game.arrived for edge in vertex.edges), key=lambda edge: edge.index)
        assert set(self.box(game)) == set(exact_solution(game, edges, disjoint, game.round))
        super().arrive(item, game)


@pytest.mark.parametrize(
    "weights",
    [[1], [0, 1, 2, 3], [0.1, 0.2, 0.3, 0.7], [1, 1 + 1e-14, 2], [1e-15, 1, 2], [1, 2, 1e8], [0.37, 1.9, 2.71, 5.3]],
)
def test_the_box_is_the_brute_forces_on_ties_zeros_and_parallel_edges(weights):
    rng = Random(0)
    for seed in range(60):
        instance = graph(rng, 7, rng.randint(2, 6), 4, weights)
        replay = secgym.replay(instance, Compared, seed=seed)
        compiled, order = SampleAndResolve().compiled(instance), [step.item for step in replay.steps]
        assert compiled.play(compiled.data, np.array(order), new_state()) == pytest.approx(replay.value, rel=1e-13)


def test_a_complete_graph_far_beyond_brute_force():
    """All perfect matchings tie, so the arrived vertex with the i-th lowest index gets offline vertex i."""
    items = [{"edges": [{"to": to, "value": 1} for to in range(30)]}] * 30
    replay = secgym.replay({"problem": "submodular-matching", "items": items}, "sample-and-resolve", seed=1)
    order = [step.item for step in replay.steps]
    first = next(turn for turn, step in enumerate(replay.steps) if step.moves)
    assert replay.value == len({sorted(order[: turn + 1]).index(order[turn]) for turn in range(first, 30)}) > 5
