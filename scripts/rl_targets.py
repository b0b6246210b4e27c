"""Measure the reinforcement-learning targets: `python -m scripts.rl_targets [GROUP ...] [--seeds N] [--out DIR]`.

It needs the extra `rl`, runs on one core, and exits 1 if a target is missed. Every figure is measured, not proved.
"""

import argparse
import math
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
    target: str
    met: bool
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
            leader, other = model.predict(np.array([[2 * turn / n - 1, lead] for lead in (1, -1)]), deterministic=True)[
                0
            ]
            chance = (turn / n if leader else chance) / turn + (0.0 if other else chance) * (1 - 1 / turn)
    yield Row("policy, Secretary-v0, n=20", chance, ">= 0.379", chance >= 0.379, "exact; the optimum is 0.3842")


def adversaries(seed: int, folder: Path) -> Iterator[Row]:
    duels: list[tuple[str, str, dict[str, Any], int, float]] = [
        ("budgeted-allocation", "generalized-sequential", ONE_AGENT, 1_500, 0.305),
        ("budgeted-allocation", "msvv", ADWORDS, 5_000, 0.69),
        ("convex-secretary", "density-threshold", {"n": 6}, 3_000, math.inf),
        ("submodular-matching", "sample-and-resolve", {}, 3_000, math.inf),
        ("submodular-packing", "resolve-and-round", {}, 1_500, math.inf),
        ("submodular-secretary", "sample-and-resolve", {}, 3_000, math.inf),
        ("vector-packing", "density-disposal", {}, 10_000, math.inf),
    ]
    for problem, algorithm, settings, episodes, most in duels:
        target = SearchTask(resolve(problem, algorithm), settings, constructions=False)
        learned, blind = (_lowest(target, episodes, seed, learning) for learning in (True, False))
        wanted = "< random" + (f", <= {most}" if most < math.inf else "")
        note = f"random {blind:.6f}; {episodes:,} episodes"
        yield Row(f"ppo, {problem}, {algorithm}", learned, wanted, learned < blind and learned <= most, note)


def _lowest(target: SearchTask, episodes: int, seed: int, learning: bool) -> float:
    """The worst instance of PPO, or of uniform actions in the same episodes, unshrunk and scored anew."""
    arena, ppo, rng = Arena(target, seed), registry.adversaries()["ppo"](), Random(seed)
    ring, uniform = TrajectoryCollector(target), np.random.default_rng(seed).uniform
    for _ in range(episodes):
        if learning:
            ppo.step(arena, rng)
            continue
        bout = ring.play(lambda _: uniform(-1, 1, ring.action_space.shape), rng.getrandbits(48))
        if arena.best is None or bout.ratio < arena.best.pessimistic:
            arena.submit(bout.draft)
    assert arena.best
    return score(target.space.build(arena.best.draft), target.player, seed=SEARCH_SEED + seed).ratio or 0.0


def policies(seed: int, folder: Path) -> Iterator[Row]:
    tasks: list[tuple[str, str, dict[str, Any], int, int, float | None]] = [
        ("one agent, densities 1 to 10", "budgeted-allocation", ONE_AGENT, 1_000_000, 500_000, 0.29),
        ("submodular-secretary, k=1, n=10", "submodular-secretary", {"k": 1, "n": 10}, 400_000, 600, 0.35),
        ("vector-packing, one dimension, n=8", "vector-packing", {"slack": 0.25, "n": 8}, 500_000, 500_000, 0.2),
        ("vector-packing, k=2, 4 dimensions, n=12", "vector-packing", SPARSE_PACKING, 500_000, 500_000, None),
    ]
    for number, (task, problem, settings, steps, evaluations, least) in enumerate(tasks):
        out = folder / f"policy-{number}-seed-{seed}.npz"
        trained = secgym.train(
            problem, settings, out=out, against="auto" if least is None else "anneal", steps=steps, seed=seed
        )
        ratio = worst_case(problem, out, settings, evaluations, seed)
        note = f"its training pool says {trained.curve[-1].kept_ratio:.4f}"
        if least is not None:
            yield Row(f"worst case, {task}", ratio, f">= {least}", ratio >= least, note)
            continue
        rivals = {}
        for name in registry.algorithms(problem):
            rivals[name] = worst_case(problem, name, settings, evaluations // 10, seed)
            if rivals[name] > ratio / 2:  # a close rival gets as long a search as the policy
                rivals[name] = worst_case(problem, name, settings, evaluations, seed)
        note += "; " + ", ".join(f"{name} {figure:.4f}" for name, figure in rivals.items())
        yield Row(f"worst case, {task}", ratio, "> every built-in", ratio > max(rivals.values()), note)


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
        for label, env, least in [("", gymnasium.make(name), 0.5), (" by 1024", gymnasium.make_vec(name, 1024), 10)]:
            rate = _stepper(env, seed)
            ratio = statistics.median(rate() / yardstick() for _ in range(9))
            yield Row(f"speed, {name}{label}", ratio, f">= {least} x CartPole", ratio >= least)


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
    missed = 0
    with tempfile.TemporaryDirectory() as scratch:
        for group in arguments.groups or GROUPS:
            for seed in range(arguments.seeds):
                began = time.process_time()
                for row in GROUPS[group](seed, arguments.out or Path(scratch)):
                    cost, began = time.process_time() - began, time.process_time()
                    verdict = f"{'met   ' if row.met else 'MISSED'} {row.target:<20}"
                    print(
                        f"{row.task:<52} seed {seed} {row.figure:9.6f} {verdict} {cost:4.0f} s  {row.note}", flush=True
                    )
                    missed += not row.met
    raise SystemExit(missed > 0)


if __name__ == "__main__":
    main()
