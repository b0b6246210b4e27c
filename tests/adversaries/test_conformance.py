"""What every adversary must do. A new one joins by being registered."""

import importlib.util
import json
import pickle
from random import Random

import cloudpickle
import pytest

import secgym
from secgym import registry
from secgym.player import resolve
from secgym.runs.arena import Arena
from secgym.runs.island import Island
from secgym.runs.task import SearchTask
from tests.support import packing

NEEDS_RL = pytest.mark.skipif(not importlib.util.find_spec("stable_baselines3"), reason="needs the extra rl")
every_adversary = pytest.mark.parametrize(
    "adversary", [pytest.param(name, marks=NEEDS_RL if name == "ppo" else ()) for name in registry.adversaries()]
)
START = packing([(9, [0.5]), (8, [0.5]), (1, [0.6]), (2, [0.3])]).to_dict()
for position, item in enumerate(START["items"]):
    item["name"] = f"job {position}"


def search_greedy(adversary, evaluations=60, **options):
    return secgym.search("vector-packing", "greedy", adversary=adversary, evaluations=evaluations, **options)


@every_adversary
@pytest.mark.parametrize("problem", registry.problem_names())
def test_it_spends_its_budget_exactly_and_leaves_a_certificate_that_holds(adversary, problem, tmp_path):
    result = secgym.search(problem, "greedy", settings={"n": 4}, adversary=adversary, evaluations=25, out=tmp_path)
    assert result.evaluations == 25 and len(result.instance.items) <= 4 and result.score.opt > 0
    assert secgym.verify(result.path).faults == ()


@every_adversary
def test_a_seed_fixes_the_result_and_another_changes_the_search(adversary, tmp_path):
    def islands(name, seed):
        search_greedy(adversary, seed=seed, out=tmp_path / name)
        return json.loads((tmp_path / name / "run.json").read_text())["islands"]

    assert islands("a", 1) == islands("b", 1) != islands("c", 2)
    assert (tmp_path / "a" / "worst.json").read_bytes() == (tmp_path / "b" / "worst.json").read_bytes()


@every_adversary
def test_its_saved_state_is_all_of_its_state(adversary):
    """An island that is saved or sent to a worker between steps proposes what an unbroken one does."""
    task = SearchTask(resolve("vector-packing", "density-disposal"), {"n": 4})

    def proposals(interrupted):
        island, arena, rng, seen = Island.new(adversary, 0, 0), Arena(task), Random(0), []
        arena.scorer.instance = lambda draft, build=arena.scorer.instance: seen.append(draft) or build(draft)
        arena.score_arrays = lambda *job, score=arena.score_arrays: seen.append(job[0].tobytes()) or score(*job)
        for step in range({"auto": 4000, "anneal": 400, "cma": 200, "ppo": 6}.get(adversary, 50)):
            island.adversary.step(arena, rng)
            if interrupted and step % 7 == 5:
                island = pickle.loads(cloudpickle.dumps(island))
            elif interrupted and step % 14 == 2:
                island = Island.restore(adversary, json.loads(json.dumps(island.model_dump(), allow_nan=False)))
        return seen

    assert proposals(True) == proposals(False) != []


@every_adversary
def test_a_larger_budget_resumes_and_is_never_worse(adversary, tmp_path):
    first, second = search_greedy(adversary, 30, out=tmp_path), search_greedy(adversary, 70, out=tmp_path)
    assert (first.evaluations, second.evaluations) == (30, 70) and second.score.ratio <= first.score.ratio


@every_adversary
def test_it_finds_that_greedy_is_poor(adversary):
    assert search_greedy(adversary, 200, constructions=False).score.ratio < 0.1


@every_adversary
@pytest.mark.parametrize("vary", ["order", "values", "all"])
def test_from_a_start_it_keeps_the_items_and_changes_only_what_it_may(adversary, vary):
    result = search_greedy(adversary, 200 if adversary == "anneal" else 60, start=START, vary=vary, within=0.1)
    found, given = result.instance.to_dict()["items"], {item["name"]: item for item in START["items"]}
    assert sorted(item["name"] for item in found) == list(given)
    assert vary != "values" or [item["name"] for item in found] == list(given)
    for item in found:
        assert abs(item["value"] / given[item["name"]]["value"] - 1) <= (vary != "order") * 0.1000001
        assert abs(item["weight"]["0"] / given[item["name"]]["weight"]["0"] - 1) <= (vary == "all") * 0.1000001
    assert result.score.ratio <= 1 and (vary == "values" or result.score.ratio < 0.25)
