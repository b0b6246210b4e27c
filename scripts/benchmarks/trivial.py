"""How near a constant action, or a rule on one feature, comes to the best built-in on the typical test sets.

    python -m scripts.benchmarks.trivial [PROBLEM ...]

The rules act on the default policy environment, and are tuned on the test set itself by successive halving.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import permutations, product
from typing import Any, NamedTuple

import gymnasium
import numpy as np

import secgym
from scripts.benchmarks.measuring import heading, row
from secgym.arrays import Floats
from secgym.base import lookup
from secgym.envs import env_id
from secgym.envs.compiled import CompiledBatch
from secgym.model.instance import Instance

_QUANTILES = (0.01, 0.02, 0.04, 0.07, *np.arange(0.1, 0.91, 0.1), 0.93, 0.96, 0.98, 0.99)
_LEVELS = (-1, -0.5, 0, 0.5, 1)
_SLOPES = (-8, -4, -2, -1, -0.5, -0.25, 0.25, 0.5, 1, 2, 4, 8)
_MOST_ACTIONS = 4
"""A stump on one entry reads and chooses among the first so many options or agents. Bin packing has dozens."""
# For each round of halving: the most rules that play, the fewest instances, and the random orders of each.
_COMPILED_ROUNDS = ((10_000, 20, 2), (100, 100, 8), (10, 100, 100))
_PLAIN_ROUNDS = ((10_000, 3, 1), (100, 15, 1), (5, 100, 1))
_LEAST_STEPS = 150_000
"""A round takes more instances until it has played so many steps, as a few instances can mislead."""
_FINAL_ORDERS = 1000
_NEVER = -2.0
"""A threshold under every feature."""


class Rule(NamedTuple):
    """An action from one feature x. For a continuous action, `below` and `above` are levels. The kinds:

    - constant: `above`; a continuous action may have a level for each agent;
    - stump: `above` if the entry `feature` of the observation is over `threshold`, else `below`;
    - each: that stump on each agent's own x;
    - affine: for each agent, `below` + `above` x;
    - first, best: the first option, or the one with the highest `above` x, of the legal ones where that is over
      `threshold`. If there is none, action 0. An agent that is chosen is filled up.
    """

    kind: str
    feature: Any = 0
    """An index for a stump, and a name for a feature that each option or agent has."""
    threshold: float = _NEVER
    below: float = 0
    above: Any = 0


def actions(rules: Sequence[Rule], features: Sequence[str], space: Any) -> Callable[[Floats], Floats]:
    """For rules of one kind: from an observation for each rule, the action of each."""
    kind, is_discrete = rules[0].kind, isinstance(space, gymnasium.spaces.Discrete)
    _, read, *numbers = zip(*rules, strict=True)
    threshold, below, above = (np.array(each, float).reshape(len(rules), -1) for each in numbers)
    places = {name: [at for at, each in enumerate(features) if each == name] for name in features}
    columns = np.array([places.get(feature, [feature]) for feature in read])
    legal = places.get("fits") or places.get("legal")

    def act(observations: Floats) -> Floats:
        x = np.take_along_axis(observations, columns, 1)
        if kind in ("first", "best"):
            passes = (above * x > threshold) & (observations[:, legal] > 0 if legal else True)
            chosen = np.where(passes, above * x if kind == "best" else 1, -np.inf).argmax(1)
            if is_discrete:
                return np.where(passes.any(1), chosen + space.n - x.shape[1], 0)
            return np.where(passes & (chosen[:, None] == np.arange(x.shape[1])), 1.0, -1.0)
        action = (below + above * x).clip(-1, 1) if kind == "affine" else np.where(x > threshold, above, below)
        return action[:, 0].astype(int) if is_discrete else np.broadcast_to(action, (len(rules), *space.shape))

    return act


def episodes(rules: Sequence[Rule], instance: Instance, orders: int, seed: int) -> Iterator[tuple[Floats, Floats]]:
    """Each step's observations and rewards, with a row for each rule. All rules meet the same orders."""
    env: Any = gymnasium.make_vec(env_id(instance.problem), len(rules) * orders, instances=instance)
    act = actions([rule for rule in rules for _ in range(orders)], env.features, env.single_action_space)
    observations, _ = env.reset(seed=[seed * orders + order for _ in rules for order in range(orders)])
    for _ in range(instance.arrivals):
        seen, (observations, rewards, *_) = observations, env.step(act(observations))
        yield seen, rewards.reshape(len(rules), orders)


def mean_ratios(rules: Sequence[Rule], solved: Sequence[tuple[Instance, float]], orders: int, seed: int = 0) -> Floats:
    """Of rules of one kind, over instances with their optima."""
    total = np.zeros(len(rules))
    for index, (instance, opt) in enumerate(solved):
        steps = episodes(rules, instance, orders if instance.random_order else 1, seed * len(solved) + index)
        total += (-1 if instance.sense == "min" else 1) * sum(rewards.mean(1) for _, rewards in steps) / opt
    return total / len(solved)


def constants(env: Any) -> list[Rule]:
    if isinstance(env.action_space, gymnasium.spaces.Discrete):
        return [Rule("constant", above=action) for action in range(env.action_space.n)]
    agents = env.action_space.shape[0]
    levels = [(level,) * agents for level in np.linspace(-1, 1, 21).round(1).tolist()]
    return [Rule("constant", above=each) for each in [*levels, *product((-1, 0, 1), repeat=agents)]]


def one_feature_rules(env: Any, seen: Floats) -> list[list[Rule]]:
    """By kind. The thresholds are an even grid and quantiles of what was `seen`, where they split that differently."""

    def thresholds(columns: Any) -> list[float]:
        values = np.sort(seen[:, columns].ravel())
        grid = np.unique(np.append(np.quantile(values, _QUANTILES), np.linspace(-1, 1, 11)).round(4))
        ranks, firsts = np.unique(values.searchsorted(grid, side="right"), return_index=True)
        return grid[firsts[(ranks > 0) & (ranks < len(values))]].tolist()

    shared = [name for name, count in Counter(env.features).items() if count > 1]
    cuts = {name: thresholds([each == name for each in env.features]) for name in shared}
    is_discrete = isinstance(env.action_space, gymnasium.spaces.Discrete)
    pairs = list(permutations(range(min(env.action_space.n, _MOST_ACTIONS)) if is_discrete else (-1, 1), 2))
    read = [entry for entry, name in enumerate(env.features) if env.features[:entry].count(name) < _MOST_ACTIONS]
    entries = [(entry, cut) for entry in read for cut in thresholds(entry)]
    signed = [(name, sign * cut, 0, sign) for name in shared for cut in cuts[name] for sign in (-1, 1)]
    signed += [(name, _NEVER, 0, sign) for name in shared for sign in (-1, 1)]
    kinds = [[Rule("stump", *entry, *pair) for entry in entries for pair in pairs]]
    kinds += [[Rule(kind, *each) for each in signed] for kind in ("first", "best")]
    if not is_discrete:
        stumps = [(name, cut, *pair) for name in shared for cut in cuts[name] for pair in permutations(_LEVELS, 2)]
        lines = product(shared, [_NEVER], np.linspace(-4, 4, 33).tolist(), _SLOPES)
        kinds += [[Rule("each", *each) for each in stumps], [Rule("affine", *each) for each in lines]]
    return [rules for rules in kinds if rules]


def neighbours(rule: Rule) -> list[Rule]:
    """The rule on a finer grid."""
    steps = np.linspace(-0.1, 0.1, 21).tolist()
    if rule.kind == "affine":
        return [rule._replace(below=rule.below + 2 * a, above=rule.above * (1 + 5 * b)) for a in steps for b in steps]
    if rule.threshold == _NEVER:
        return [rule]
    return [rule._replace(threshold=round(rule.threshold + step, 4)) for step in steps]


def best_rules(instances: Sequence[Instance]) -> list[tuple[Rule, float]]:
    """The best constant action and the best rule on one feature, each with its mean ratio on fresh orders."""
    problem = instances[0].problem
    env: Any = gymnasium.make(env_id(problem), instances=instances).unwrapped
    solved = [(instance, secgym.optimum(instance).value) for instance in instances]
    rounds = _COMPILED_ROUNDS if isinstance(env.batch, CompiledBatch) else _PLAIN_ROUNDS
    steps = np.cumsum([instance.arrivals for instance in instances])
    sign = 1 if lookup.problem(problem).convention.is_cost else -1

    def winner(rules: list[Rule]) -> Rule:
        for stage, (most, count, orders) in enumerate(rounds):
            # A round that would cut nobody is skipped.
            if len(rules) > (rounds[stage + 1][0] if stage + 1 < len(rounds) else 1):
                rules = rules[:most]
                enough = np.searchsorted(steps * len(rules) * orders, _LEAST_STEPS)
                ratios = mean_ratios(rules, solved[: max(count, int(enough))], orders, stage)
                rules = [rules[place] for place in np.argsort(sign * ratios, kind="stable")]
        return rules[0]

    def rated(rule: Rule) -> tuple[Rule, float]:
        return rule, float(mean_ratios([rule], solved, _FINAL_ORDERS, len(rounds))[0])

    some = constants(env)[:_MOST_ACTIONS] if env.action_space.shape == () else constants(env)[:21:5]
    seen = np.concatenate([each for instance in instances[:20] for each, _ in episodes(some, instance, 1, 0)])
    tuned = [rated(winner(neighbours(winner(rules)))) for rules in one_feature_rules(env, seen)]
    return [rated(winner(constants(env))), min(tuned, key=lambda each: sign * each[1])]


def margin(baseline: float, trivial: float, is_cost: bool) -> float:
    """The share of the baseline's mean ratio by which a trivial rule's is worse."""
    return (trivial / baseline - 1) * (1 if is_cost else -1)


def main(problems: Sequence[str]) -> None:
    heading(["problem", "best built-in", "best constant", "best rule on one feature", "margin"])
    for problem in problems:
        result = secgym.benchmark(problem, sets="typical")
        is_cost, fair = result.sense == "min", {each.mean: each for each in result.rows if not each.caveats}
        best = (min if is_cost else max)(mean for mean in fair if mean is not None)
        found = best_rules(secgym.dataset(problem, "typical"))
        least = min(margin(best, ratio, is_cost) for _, ratio in found)
        cells = [f"{ratio:.3f} {tuple(rule)}" for rule, ratio in found]
        row(problem, f"{best:.3f} {fair[best].algorithm}", *cells, f"{least:.1%}")


if __name__ == "__main__":
    main(sys.argv[1:] or lookup.problem_names())
