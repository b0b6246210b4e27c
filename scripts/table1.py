"""Table 1 of Sadeghi, Eghbali and Fazel beside our runs of the same experiment.

Usage: python -m scripts.table1 [RUNS]

The divisor is the paper's: 50 Frank-Wolfe steps, unpolished. It is below the optimum, so the ratios run high.
"""

import sys

import numpy as np

import secgym
from secgym.model.optimum import Optimum
from secgym.player import resolve
from secgym.problems.budgeted_allocation.compiled import value_and_gradient
from secgym.problems.budgeted_allocation.instance import BudgetedInstance
from secgym.problems.budgeted_allocation.optimum import frank_wolfe
from secgym.report.replay import play
from secgym.scoring.schedule import sampled_episode

PAPER = {1: (64.33, 74.95), 5: (58.27, 66.09)}


def experiment(agents: int, seed: int) -> tuple[float, float]:
    """The ratio and the mean budget used, in percent."""
    instance = secgym.construct("budgeted-allocation", "random-quadratic", {"agents": agents}, seed=seed)
    assert isinstance(instance, BudgetedInstance)
    offline = frank_wolfe(instance, 50)[-1]
    best = Optimum(value_and_gradient(instance.market, offline)[0], offline.tolist(), np.inf)
    player = resolve(instance.problem, "generalized-sequential", {"steps": 50})
    episode = play(instance, player, sampled_episode(instance.arrivals, False, 0), best)
    return 100 * episode.value / episode.opt, 100 * float(np.mean(list(episode.steps[-1].gauges.values())))


def main(runs: int = 100) -> None:
    print(f"| agents | ratio, the paper | ratio, {runs} runs | budget used, the paper | budget used, {runs} runs |")
    print("|---|---|---|---|---|")
    for agents, (ratio, budget) in PAPER.items():
        results = np.array([experiment(agents, seed) for seed in range(runs)])
        ours = [f"{column.mean():.1f} ± {1.96 * column.std(ddof=1) / runs**0.5:.1f}" for column in results.T]
        print(f"| {agents} | {ratio} | {ours[0]} | {budget} | {ours[1]} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
