import math
from random import Random

from secgym.player import resolve
from secgym.runs.arena import ScoredDraft
from secgym.runs.racing import RacingScorer
from secgym.runs.sampled_shrink import shrink_sampled
from secgym.runs.task import SearchTask
from secgym.spaces.space import Draft


def test_the_items_that_play_no_part_go_and_the_one_that_does_stays():
    """With k=1 greedy takes the first item of any value: the best of m with chance 1/m, so every item matters."""
    task = SearchTask(resolve("submodular-secretary", "greedy"), {"n": 30, "k": 1})
    rng = Random(0)
    values = [rng.uniform(1, 9) for _ in range(9)] + [81234567.0] + [0.0] * 15
    rng.shuffle(values)
    winner = ScoredDraft(draft=Draft(tuple((value,) for value in values)), ratio=0.1, error=0.002)
    shrunk = [value for (value,) in shrink_sampled(task, RacingScorer(task), winner, 0, 0.5, math.inf).rows]
    assert len(shrunk) == 10 and all(value == float(f"{value:.1g}") for value in shrunk)
    assert sum(shrunk) / 10 / max(shrunk) < 0.1 + 0.002
