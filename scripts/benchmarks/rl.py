"""The figures of docs/rl.md: `python -m scripts.benchmarks.rl [GROUP ...] [--seeds S ...] [--out DIR]`.

It needs the extra `rl` and runs on one core. Every figure is measured, not proved.
"""

import argparse
import math
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import gymnasium
import numpy as np

import secgym
from adversaries.ppo.collector import TrajectoryCollector
from secgym import registry
from secgym.envs import env_id
from secgym.kernels import compiling
from secgym.learning.training import TrainingResult
from secgym.player import resolve
from secgym.runs.arena import Arena
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import score

SEARCH_SEED = 1000  # added to a training seed, so that no search repeats what training saw
ONE_AGENT = {"agents": 1, "low": 1, "high": 10, "n": 20}
ADWORDS = {"agents": 5, "low": 1, "high": 1, "n": 20}
SMALL_ADWORDS = ADWORDS | {"agents": 3, "n": 9}
UNIT_RENT = ("rent == 1",)


class Training(NamedTuple):
    name: str
    problem: str
    settings: dict[str, Any]
    evaluations: int = 200_000
    """Of each search for its worst case."""
    assume: tuple[str, ...] = ()
    against: str = "anneal"
    stochastic: bool = False
    larger: tuple[dict[str, Any], ...] = ()
    """Other settings under which the same file is attacked."""
    rivals: tuple[str, ...] = ()


TRAININGS = [
    Training("adwords", "budgeted-allocation", SMALL_ADWORDS, 50_000, against="auto", larger=(ADWORDS,)),
    Training("ski-4", "ski-rental", {"price": 4, "n": 12}, 1_000, UNIT_RENT, "auto", stochastic=True),
    Training("ski-10", "ski-rental", {"price": 10, "n": 30}, 1_000, UNIT_RENT, "auto", stochastic=True),
    Training("sparse-packing", "vector-packing", {"k": 2, "dimensions": 4, "n": 12}, rivals=("best-subset",)),
    Training("knapsack", "vector-packing", {"slack": 0.25, "n": 8}),
    Training("one-agent", "budgeted-allocation", ONE_AGENT, 50_000),
    Training("secretary", "submodular-secretary", {"k": 1, "n": 10}, 600),
]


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


def policy(task: Training, seed: int, folder: Path) -> Iterator[Row]:
    def trained(name: str, **options: Any) -> TrainingResult:
        out = folder / f"{task.name}-{name}-seed-{seed}.npz"
        options |= {"assume": task.assume, "against": task.against, "stochastic": task.stochastic}
        return secgym.train(task.problem, task.settings, out=out, seed=seed, **options)

    result = trained("trained")
    assert result.score and result.score.ratio is not None
    yield Row(
        f"{task.name}, as `train` reports", result.score.ratio, f"its pool says {result.curve[-1].kept_ratio:.4f}"
    )
    untrained = trained("untrained", steps=1, params={"learning_rate": 1e-12}, attack_seconds=0).path
    for settings in task.settings, *task.larger:
        worst = partial(worst_case, task, settings=settings, seed=seed)
        ratio = worst(result.path, evaluations=task.evaluations)
        note = f"untrained {worst(untrained, evaluations=task.evaluations // 10):.4f}"
        note += "".join(f"; {name} {worst(name, evaluations=task.evaluations):.4f}" for name in task.rivals)
        yield Row(f"{task.name}, n={settings['n']}", ratio, note)
    if task.name == "adwords":
        instance = secgym.construct(task.problem, "upper-triangular", {"agents": 10})
        ratio, other = (secgym.evaluate(instance, each).ratio or 0.0 for each in (result.path, untrained))
        yield Row("adwords, upper-triangular with 10", ratio, f"untrained {other:.4f}")


def worst_case(task: Training, algorithm: str | Path, settings: dict[str, Any], evaluations: int, seed: int) -> float:
    """The worst ratio from fresh `auto` and `anneal` searches, and from the constructions that fit the settings."""
    problem, ratios = task.problem, []
    search = partial(secgym.search, problem, algorithm, settings=settings, assume=task.assume, seed=SEARCH_SEED + seed)
    for adversary in "auto", "anneal":
        found = search(adversary=adversary, evaluations=evaluations)
        ratios.append(found.score.ratio)
    space = registry.problem(problem).space(registry.problem(problem).settings(**settings))
    for name, kind in registry.constructions(problem).items():
        own = {key: value for key, value in settings.items() if key in kind.model_fields}
        with suppress(secgym.BadInput), warnings.catch_warnings(action="ignore"):  # it may not fit the policy
            instance = secgym.construct(problem, name, own, algorithm=algorithm, seed=seed)
            if _within(instance, found.instance, space.n):
                ratios.append(secgym.evaluate(instance, algorithm, seed=seed).ratio)
    if task.assume == UNIT_RENT:  # there is one instance of each length, so this makes the figure exact
        for days in range(1, space.n + 1):
            season = found.instance.replace(items=found.instance.items[:1] * days)
            ratios.append(secgym.evaluate(season, algorithm).ratio)
    worst = max if found.instance.sense == "min" else min
    return worst(math.inf if ratio is None else ratio for ratio in ratios)


def _within(instance: Any, found: Any, n: int) -> bool:
    """Whether a construction has the settings of an instance that the search found, and at most n items."""
    keys = type(found).model_fields.keys() - {"name", "items", "horizon", "choice"}
    return instance.arrivals <= n and all(getattr(instance, key) == getattr(found, key) for key in keys)


def speeds(seed: int, folder: Path) -> Iterator[Row]:
    for name in ["secgym/Secretary-v0", *map(env_id, registry.problem_names())]:
        yardstick = _stepper(gymnasium.make("CartPole-v1"), seed)
        for label, env in [("", gymnasium.make(name)), (f" by {_batch(name)}", gymnasium.make_vec(name, _batch(name)))]:
            rate = _stepper(env, seed)
            ratio = statistics.median(rate() / yardstick() for _ in range(9))
            yield Row(f"speed, {name}{label}", ratio, "times CartPole")


def ratio_reward(seed: int, folder: Path) -> Iterator[Row]:
    for name in map(env_id, registry.problem_names()):
        batch = _batch(name)
        value, ratio = (_stepper(gymnasium.make_vec(name, batch, reward=each), seed) for each in ("value", "ratio"))
        slowdown = statistics.median(value() / ratio() for _ in range(5))
        yield Row(f"ratio reward, {name} by {batch}", slowdown, "times as long as the value reward")


def _batch(name: str) -> int:
    """A large batch of the problems that run in plain Python would only take longer."""
    return 16 if name in map(env_id, ("bin-packing", "paging", "scheduling", "ski-rental")) else 1024


def _stepper(env: Any, seed: int) -> Callable[[], float]:
    """A function that measures steps per CPU second under random actions, resets included."""
    batch = getattr(env, "num_envs", 1)
    env.reset(seed=seed)
    env.action_space.seed(seed)
    actions = [env.action_space.sample() for _ in range(5000 if batch == 1 else 100)]

    @compiling()  # or a kernel that is not in the cache yet is timed while it is interpreted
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


GROUPS: dict[str, Callable[[int, Path], Iterator[Row]]]
GROUPS = {"speeds": speeds, "ratio-reward": ratio_reward, "best-choice": best_choice, "adversaries": adversaries}
GROUPS |= {task.name: partial(policy, task) for task in TRAININGS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"{', '.join(GROUPS)}; by default all")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--out", type=Path, help="keep the policies in this folder, and resume from it")
    arguments = parser.parse_args()
    for group in set(arguments.groups) - GROUPS.keys():
        parser.error(f"unknown group {group!r}")
    with tempfile.TemporaryDirectory() as scratch:
        for group in arguments.groups or GROUPS:
            for seed in arguments.seeds:
                began = time.process_time()
                for row in GROUPS[group](seed, arguments.out or Path(scratch)):
                    cost, began = time.process_time() - began, time.process_time()
                    print(f"{row.task:<52} seed {seed} {row.figure:9.6f} {cost:4.0f} s  {row.note}", flush=True)


if __name__ == "__main__":
    main()
