"""The benchmark's test sets, and the distributions that they are held out from."""

import pickle
from functools import cache

import gymnasium
import numpy as np
import pytest

import secgym
from scripts.benchmarks.trivial import Rule, constants, margin, mean_ratios
from secgym.base import lookup
from secgym.datasets import distribution
from secgym.datasets.held_out import SETS, digest
from secgym.envs import env_id
from secgym.player import resolve
from secgym.scoring.evaluate import score
from secgym.validation import settings_for

# Of the typical, hard and large sets. Published results rest on them, so they never change.
DIGESTS = {
    "bin-packing": "19f818c8 db3fd070 2b7432f9",
    "budgeted-allocation": "1245db88 f6352910 698f62a8",
    "convex-secretary": "6f914f6f a491342e fb5d92b0",
    "paging": "9e402452 4f0c7dac 5f43dc02",
    "scheduling": "ae7e973c 40b6dba3 6a555d72",
    "ski-rental": "805a628f 8b0a5cee d3b6197d",
    "submodular-matching": "8f57eab4 2b5bb7a7 3205d952",
    "submodular-packing": "cecd962b e64887bb 6ca0077f",
    "submodular-secretary": "0cf26394 94bde933 b280ca07",
    "vector-packing": "1e871d72 6ccd44bd 1b0654ea",
}
# The best built-in, the best rule that scripts/benchmarks/trivial.py finds, and how many instances show the margin.
RIVALS = {
    "bin-packing": ("best-fit", None, 10),
    "budgeted-allocation": ("balance", Rule("affine", "versus best", below=-0.12, above=1.25), 30),
    "convex-secretary": ("multi-threshold", Rule("stump", 2, -0.9763, 0, 1), 50),
    "paging": ("lru", Rule("stump", 2, -0.4, 3, 0), 20),
    "scheduling": ("greedy", None, 10),
    "ski-rental": ("break-even", Rule("stump", 2, 0.37, 0, 1), 100),
    "submodular-matching": ("sample-and-resolve", Rule("stump", 7, -0.8965, 1, 0), 15),
    "submodular-packing": ("resolve-and-round", Rule("stump", 7, -0.82, 1, 0), 15),
    "submodular-secretary": ("sample-and-resolve", Rule("stump", 5, 0.86, 0, 1), 15),
    "vector-packing": ("best-subset", Rule("stump", 3, -0.15, 0, 1), 100),
}
every_problem = pytest.mark.parametrize("problem", DIGESTS)
dataset = cache(secgym.dataset)


def test_every_problem_has_sets():
    assert list(DIGESTS) == list(RIVALS) == lookup.problem_names()


@every_problem
def test_the_sets_are_as_released(problem):
    assert [digest(dataset(problem, name)) for name in SETS] == DIGESTS[problem].split()


def test_a_digest_notices_one_number():
    first, *others = dataset("scheduling", "typical")
    changed = first.to_dict()
    changed["items"][-1]["size"] += 1
    assert digest([secgym.load(changed), *others]) != digest([secgym.load(first.to_dict()), *others])


@every_problem
def test_the_optima_are_proved_and_positive(problem):
    for instance in [*dataset(problem, "typical")[:5], *dataset(problem, "hard")[::3], dataset(problem, "large")[0]]:
        best = secgym.optimum(instance)
        assert best.settled and best.value > 0


@pytest.mark.parametrize("problem", sorted(set(DIGESTS) - {"ski-rental"}))
def test_training_meets_no_run_of_a_test_instances_items(problem):
    """Single items, such as pages, must recur. So must whole instances of ski rental, which are two small numbers."""

    def runs(instances):
        items = [[repr(item) for item in instance.items] for instance in instances]
        length = 16 if problem in ("paging", "scheduling") else 4
        found = {tuple(each[at : at + length]) for each in items for at in range(len(each) - length + 1)}
        return {run for run in found if len(set(run)) >= min(length, 8)}

    source = distribution(problem, "typical")
    trained = runs(source(rng) for rng in map(np.random.default_rng, range(5)) for _ in range(20))
    assert len(trained) > 50 and not trained & runs(dataset(problem, "typical"))


@every_problem
def test_a_distribution_repeats_after_pickling_and_knows_its_sizes(problem):
    rules, sizes = lookup.problem(problem), {}
    for name in ("typical", "large"):
        source = distribution(problem, name)
        assert pickle.loads(pickle.dumps(source))(np.random.default_rng(3)) == source(np.random.default_rng(3))
        sizes[name] = settings_for(rules.settings, source.settings).n
        assert max(each.arrivals for each in dataset(problem, name)) <= sizes[name] == source.largest[0].arrivals
    assert sizes["large"] >= 3 * sizes["typical"]


@every_problem
def test_an_agent_for_the_typical_distribution_takes_the_hard_set(problem):
    env = gymnasium.make(env_id(problem), instances=distribution(problem, "typical").largest)
    instances = [*dataset(problem, "typical")[:10], *dataset(problem, "hard")]
    assert {env.unwrapped.batch.controls.excess(instance) for instance in instances} == {None}


@every_problem
def test_trivial_rules_are_five_percent_behind(problem):
    """In bin packing and scheduling only constants are: the baselines there are rules on one feature themselves."""
    name, rule, count = RIVALS[problem]
    instances, player = dataset(problem, "typical")[:count], resolve(problem, name)
    optima = [secgym.optimum(instance) for instance in instances]
    scores = [
        score(instance, player, best=best, effort=0.001, stretch=1, seed=seed, threads=1)
        for seed, (instance, best) in enumerate(zip(instances, optima, strict=True))
    ]
    solved = [(instance, best.value) for instance, best in zip(instances, optima, strict=True)]
    fixed = constants(gymnasium.make(env_id(problem), instances=instances[0]))
    ratios = [*mean_ratios(fixed[:4] if problem == "bin-packing" else fixed, solved, 20)]
    ratios += [*mean_ratios([rule], solved, 100)] if rule else []
    baseline = np.mean([each.ratio for each in scores])
    assert min(margin(baseline, ratio, instances[0].sense == "min") for ratio in ratios) >= 0.05


def test_the_scripts_rules_score_as_the_algorithms_that_they_amount_to():
    instances = dataset("bin-packing", "typical")[:3]
    solved = [(instance, secgym.optimum(instance).value) for instance in instances]
    for rule, name in ((Rule("best", "changed entry", above=1), "best-fit"), (Rule("constant"), "first-fit")):
        expected = np.mean([secgym.evaluate(instance, name).ratio for instance in instances])
        assert mean_ratios([rule], solved, 1) == pytest.approx([expected])


def test_an_unknown_name_is_refused():
    with pytest.raises(secgym.BadInput, match=r"unknown test set 'hrad'\. Did you mean 'hard'"):
        secgym.dataset("paging", "hrad")
    with pytest.raises(secgym.BadInput, match="unknown distribution 'hard'"):
        distribution("paging", "hard")
