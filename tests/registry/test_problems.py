"""What every problem must do. A new one joins by being registered."""

import json
import pickle
from random import Random

import pytest

import secgym
from secgym import registry
from secgym.base.common_settings import own_settings
from secgym.spaces.columns import Number
from secgym.spaces.edits import cells, column_at, number_at
from secgym.spaces.mutation import mutate
from secgym.spaces.neighbourhood import Neighbourhood
from tests.support import CASES, ROOT, cli, instances, random_space

every_problem = pytest.mark.parametrize("problem", registry.problem_names())
REFERENCE = [case for file in sorted(CASES.glob("*.json")) for case in json.loads(file.read_text())]


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["name"])
def test_reference_values(case):
    assert secgym.optimum(case["instance"]).value == pytest.approx(case["opt"], rel=1e-9)
    if case["algorithm"]:
        result = secgym.evaluate(case["instance"], case["algorithm"], case["params"], exact=True)
        assert result.value == pytest.approx(case["value"], rel=1e-9)


@every_problem
def test_an_instance_survives_its_file_and_a_pickle(problem, tmp_path):
    for instance in instances(problem, 5, 12):
        secgym.save(instance, tmp_path / "instance.json")
        _ = instance.views
        assert secgym.load(tmp_path / "instance.json") == instance == pickle.loads(pickle.dumps(instance))


@every_problem
def test_the_quick_optimum_is_the_real_one_on_small_instances(problem):
    for instance in instances(problem, 7, 20):
        best, quick = secgym.optimum(instance), registry.problem(problem).quick_optimum(instance)
        assert quick <= best.upper_bound * (1 + 1e-9)
        is_local_search = problem == "budgeted-allocation" and not instance.linear
        assert quick == pytest.approx(best.value, rel=0.25 if not best.settled else 0.05 if is_local_search else 1e-8)


@every_problem
def test_moves_and_families_stay_inside_the_space(problem):
    rng = Random(0)
    for _ in range(6):
        space = random_space(problem, rng, 9)
        drafts = [chart.draft([rng.random() for _ in range(chart.size)]) for chart in space.charts()]
        drafts.append(space.sample(rng))
        for _ in range(60):
            drafts.append(mutate(space, drafts[-1], rng))
        for draft in drafts:
            assert 1 <= len(space.build(draft).items) <= 9
            for cell in cells(space, draft):
                column, number = column_at(space, draft, cell), number_at(draft, cell)
                assert column.clamp(number) == number if isinstance(column, Number) else number < column.count


@every_problem
def test_a_new_order_keeps_the_optimum(problem):
    if registry.problem(problem).instance.optimum_depends_on_order:
        pytest.skip("its optimum depends on the order, and it says so")
    for instance in instances(problem, 5, 10):
        space = Neighbourhood(instance, "order", None)
        before, after = secgym.optimum(instance), secgym.optimum(space.build(space.sample(Random(0))).to_dict())
        assert after.value <= before.upper_bound * (1 + 1e-9) and before.value <= after.upper_bound * (1 + 1e-9)


@every_problem
def test_the_stored_certificate_verifies_and_replays_as_it_did(problem):
    """A change of behaviour, or of the file format, shows here as a diff."""
    certificate = ROOT / "tests" / "samples" / f"{problem}.json"
    assert secgym.verify(certificate).faults == ()
    assert cli("replay", certificate).stdout == certificate.with_suffix(".replay.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("problem", "name"), [(p, name) for p in registry.problem_names() for name in registry.constructions(p)]
)
def test_every_construction_writes_a_valid_instance_and_repeats_with_its_seed(problem, name, tmp_path):
    settings = {} if registry.constructions(problem)[name].quick else {"n": 4, "moves": 100}
    options = [f"--set={key}={value}" for key, value in settings.items()]
    assert cli("construct", problem, name, *options, "--seed", 3, "--out", tmp_path / "out.json").exit_code == 0
    assert secgym.load(tmp_path / "out.json") == secgym.construct(problem, name, settings, seed=3)


@every_problem
def test_settings_survive_a_pickle_with_and_without_the_common_ones(problem):
    settings = registry.problem(problem).settings(n=3, error=0.5)
    for each in (settings, own_settings(settings)):
        assert pickle.loads(pickle.dumps(each)) == each
