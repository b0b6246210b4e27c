"""The figures of docs/rl.md: `python -m scripts.benchmarks.rl [GROUP ...] [--seeds N] [--out DIR]`.

It needs the extra `rl` and runs on one core. Every figure is measured, not proved.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import gymnasium
import numpy as np

import secgym
from adversaries.ppo.collector import TrajectoryCollector
from secgym import registry
from secgym.envs import env_id
from secgym.player import resolve
from secgym.runs.arena import Arena
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import score

SEARCH_SEED = 1000  # added to a training seed, so that no search repeats what training saw
ONE_AGENT = {"agents": 1, "low": 1, "high": 10, "n": 20}
ADWORDS = {"agents": 5, "low": 1, "high": 1, "n": 20}
SPARSE_PACKING = {"k": 2, "dimensions": 4, "n": 12}


class Row(NamedTuple):
    task: str
    figure: float
    note: str = ""


def best_choice(seed: int, folder: Path) -> Iterator[Row]:
    from secgym.learning.sb3 import BatchedEnv, learner

    n = 20
    env = BatchedEnv(gymnasium.make_vec("secgym/Secretary-v0", 256, n=n))
    options = {"n_steps": 32, "batch_size": 2048, "n_epochs": 4, "learning_rate": 3e-3, "ent_coef": 0.01}
    with learner(env, None, seed, **options) as model:
        model.learn(300_000)
        chance = 0.0  # of hiring the best, from each turn on, by backward recursion
        for turn in range(n, 0, -1):
            observations = np.array([[2 * turn / n - 1, lead] for lead in (1, -1)])
            (leader, other), _ = model.predict(observations, deterministic=True)
            chance = (turn / n if leader else chance) / turn + (0.0 if other else chance) * (1 - 1 / turn)
    yield Row("policy, Secretary-v0, n=20", chance, "exact; the optimum is 0.3842")


def adversaries(seed: int, folder: Path) -> Iterator[Row]:
    cases: list[tuple[str, str, dict[str, Any], int]] = [
        ("budgeted-allocation", "generalized-sequential", ONE_AGENT, 1_500),
        ("budgeted-allocation", "msvv", ADWORDS, 5_000),
        ("convex-secretary", "density-threshold", {"n": 6}, 3_000),
        ("submodular-matching", "sample-and-resolve", {}, 3_000),
        ("submodular-packing", "resolve-and-round", {}, 1_500),
        ("submodular-secretary", "sample-and-resolve", {}, 3_000),
        ("vector-packing", "density-disposal", {}, 10_000),
    ]
    for problem, algorithm, settings, episodes in cases:
        task = SearchTask(resolve(problem, algorithm), settings, constructions=False)
        learned, uniform = (_lowest(task, episodes, seed, learning) for learning in (True, False))
        note = f"random {uniform:.6f}; {episodes:,} episodes"
        yield Row(f"ppo, {problem}, {algorithm}", learned, note)


def _lowest(task: SearchTask, episodes: int, seed: int, learning: bool) -> float:
    """The worst instance of PPO, or of uniform actions in the same episodes, unshrunk and scored anew."""
    arena, ppo, rng = Arena(task, seed), registry.adversaries()["ppo"](), Random(seed)
    collector, uniform = TrajectoryCollector(task), np.random.default_rng(seed).uniform
    for _ in range(episodes):
        if learning:
            ppo.step(arena, rng)
            continue
        trajectory = collector.play(lambda _: uniform(-1, 1, collector.action_space.shape), rng.getrandbits(48))
        if arena.best is None or trajectory.ratio < arena.best.pessimistic:
            arena.submit(trajectory.draft)
    assert arena.best
    return score(task.space.build(arena.best.draft), task.player, seed=SEARCH_SEED + seed).ratio or 0.0


def policies(seed: int, folder: Path) -> Iterator[Row]:
    cases: list[tuple[str, str, dict[str, Any], int, int, str]] = [
        ("one agent, densities 1 to 10", "budgeted-allocation", ONE_AGENT, 1_000_000, 500_000, "anneal"),
        ("submodular-secretary, k=1, n=10", "submodular-secretary", {"k": 1, "n": 10}, 400_000, 600, "anneal"),
        ("vector-packing, one dimension, n=8", "vector-packing", {"slack": 0.25, "n": 8}, 500_000, 500_000, "anneal"),
        ("vector-packing, k=2, 4 dimensions, n=12", "vector-packing", SPARSE_PACKING, 500_000, 500_000, "auto"),
    ]
    for number, (label, problem, settings, steps, evaluations, against) in enumerate(cases):
        out = folder / f"policy-{number}-seed-{seed}.npz"
        trained = secgym.train(problem, settings, out=out, against=against, steps=steps, seed=seed)
        ratio = worst_case(problem, out, settings, evaluations, seed)
        note = f"its training pool says {trained.curve[-1].kept_ratio:.4f}"
        if settings is SPARSE_PACKING:  # no optimal policy is known, so compare with the built-in algorithms
            for name in registry.algorithms(problem):
                rival = worst_case(problem, name, settings, evaluations // 10, seed)
                if rival > ratio / 2:  # a close rival gets as long a search as the policy
                    rival = worst_case(problem, name, settings, evaluations, seed)
                note += f"; {name} {rival:.4f}"
        yield Row(f"worst case, {label}", ratio, note)


def worst_case(problem: str, algorithm: str | Path, settings: dict[str, Any], evaluations: int, seed: int) -> float:
    """The lowest ratio from a fresh `auto` search and from the constructions that fit the settings."""
    found = secgym.search(problem, algorithm, settings=settings, evaluations=evaluations, seed=SEARCH_SEED + seed)
    ratios = [found.score.ratio]
    space = registry.problem(problem).space(registry.problem(problem).settings(**settings))
    for name, kind in registry.constructions(problem).items():
        own = {key: value for key, value in settings.items() if key in kind.model_fields}
        with suppress(secgym.BadInput):  # too large for the policy
            instance = secgym.construct(problem, name, own, algorithm=algorithm, seed=seed)
            if _within(instance, found.instance, space.n):
                ratios.append(secgym.evaluate(instance, algorithm, seed=seed).ratio)
    return min(ratio for ratio in ratios if ratio is not None)


def _within(instance: Any, found: Any, n: int) -> bool:
    """Whether a construction has the settings of an instance that the search found, and at most n items."""
    keys = type(found).model_fields.keys() - {"name", "items", "horizon", "choice"}
    return instance.arrivals <= n and all(getattr(instance, key) == getattr(found, key) for key in keys)


def speeds(seed: int, folder: Path) -> Iterator[Row]:
    for name in ["secgym/Secretary-v0", *map(env_id, registry.problem_names())]:
        yardstick = _stepper(gymnasium.make("CartPole-v1"), seed)
        for label, env in [("", gymnasium.make(name)), (" by 1024", gymnasium.make_vec(name, 1024))]:
            rate = _stepper(env, seed)
            ratio = statistics.median(rate() / yardstick() for _ in range(9))
            yield Row(f"speed, {name}{label}", ratio, "times CartPole")


def _stepper(env: Any, seed: int) -> Callable[[], float]:
    """A function that measures steps per CPU second under random actions, resets included."""
    batch = getattr(env, "num_envs", 1)
    env.reset(seed=seed)
    env.action_space.seed(seed)
    actions = [env.action_space.sample() for _ in range(5000 if batch == 1 else 100)]

    def rate() -> float:
        steps, began = 0, time.process_time()
        for action in actions:
            _, _, ended, cut, _ = env.step(action)
            if batch > 1:
                steps += batch - int(ended.sum())  # each ending costs a step that only resets
                continue
            steps += 1
            if ended or cut:
                env.reset()
        return steps / (time.process_time() - began)

    return rate


GROUPS = {"speeds": speeds, "best-choice": best_choice, "adversaries": adversaries, "policies": policies}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"{', '.join(GROUPS)}; by default all")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--out", type=Path, help="keep the policies in this folder, and resume from it")
    arguments = parser.parse_args()
    for group in set(arguments.groups) - GROUPS.keys():
        parser.error(f"unknown group {group!r}")
    with tempfile.TemporaryDirectory() as scratch:
        for group in arguments.groups or GROUPS:
            for seed in range(arguments.seeds):
                began = time.process_time()
                for row in GROUPS[group](seed, arguments.out or Path(scratch)):
                    cost, began = time.process_time() - began, time.process_time()
                    print(f"{row.task:<52} seed {seed} {row.figure:9.6f} {cost:4.0f} s  {row.note}", flush=True)


if __name__ == "__main__":
    main()
