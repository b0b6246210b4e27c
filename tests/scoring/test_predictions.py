"""Algorithms with predictions, from a score to the plot."""

import json
import math

import pytest

import secgym
from secgym import registry
from secgym.envs.adversary import AdversaryEnv
from secgym.player import resolve
from secgym.report import plots
from secgym.report.study import export_study
from secgym.runs.batch_scorer import batch_scorer_for
from secgym.runs.task import SearchTask
from tests.support import cli, cli_json

ONE_FITS = {"dimensions": 1, "slack": 0, "items": [{"value": value, "weight": {0: 1}} for value in (1, 3, 4)]}
PACKING = ONE_FITS | {"problem": "vector-packing"}
SKI = "ski-rental", "trust-prediction"


class TakesAny:
    def arrive(self, item, game):
        if game.fits(item):
            game.accept(item)


class HalfTheBest:
    def perfect_prediction(self, instance):
        return max(item.value for item in instance.items)

    def arrive(self, item, game):
        if item.value >= game.prediction / 2 and game.fits(item):
            game.accept(item)


class Favourite:
    """Takes the item with the highest predicted value. Within an error of E, that is (1 + E)^-2 of the best."""

    def perfect_prediction(self, instance):
        return [item.value for item in instance.items]

    def arrive(self, item, game):
        if item.index == game.prediction.index(max(game.prediction)):
            game.accept(item)


class NeverReads(TakesAny):
    def perfect_prediction(self):
        raise AssertionError


@pytest.fixture(scope="module")
def ski_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ski")
    for error in ("0", "0.5", "inf"):
        options = ["--set", "price=10", "--set", f"error={error}", "--evaluations", 600, "--workers", 1]
        cli_json("search", SKI[0], "--algorithm", SKI[1], *options, "--out", folder / error)
    return folder


def strict_json(path):
    return json.loads(path.read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("keys", "value", "error"), [({}, 3, 0), ({"prediction": 2}, 1, 1), ({"prediction": 7}, 4, 0.75)]
)
def test_it_reads_the_key_or_else_the_perfect_one(keys, value, error):
    score, episode = secgym.evaluate(PACKING | keys, HalfTheBest), secgym.replay(PACKING | keys, HalfTheBest)
    for result in (score, episode):
        assert (result.value, result.prediction, result.prediction_error) == (value, keys.get("prediction", 4), error)


def test_states_merge_and_the_padding_is_not_predicted():
    items = [{"value": 1}] * 10 + [{"value": 3}, {"value": 4}]
    instance = {"problem": "submodular-secretary", "k": 1, "horizon": 30, "items": items}
    score = secgym.evaluate(instance, HalfTheBest)
    assert (score.method, score.value) == ("merging equal states", pytest.approx(3.5))
    assert secgym.evaluate(instance, Favourite, episodes=20).prediction == [item["value"] for item in items]


def test_consistency_and_robustness_of_trust_prediction(ski_runs):
    # At an error of 0.5, 14 days may pass for fewer than 10, and 7 for 10: buying on day 5 then pays 14 for 7.
    for error, stored, ratio in (("0", 0, 1.4), ("0.5", 0.5, 2), ("inf", "inf", 2.9)):
        certificate = strict_json(ski_runs / error / "worst.json")["certificate"]
        assert (certificate["error"], certificate["ratio"]) == (stored, pytest.approx(ratio))
        assert strict_json(ski_runs / error / "run.json")["identity"].get("setting error", 0) == stored
        assert secgym.verify(ski_runs / error / "worst.json")
    assert "in place of" in cli("replay", ski_runs / "inf/worst.json").stdout
    assert export_study(ski_runs / "inf", ski_runs / "study.log") > 1


@pytest.mark.parametrize(
    ("change", "fault"), [({"error": 0.01}, "allows at most"), ({"prediction_error": 0}, "prediction_error")]
)
def test_verify_checks_the_error(ski_runs, tmp_path, change, fault):
    data = strict_json(ski_runs / "0.5/worst.json")
    data["certificate"] |= change
    (tmp_path / "doctored.json").write_text(json.dumps(data))
    (found,) = secgym.verify(tmp_path / "doctored.json").faults
    assert fault in found


def test_the_plot_has_a_dot_for_each_error(ski_runs):
    runs = [ski_runs / error for error in ("inf", "0", "0.5")]
    (axes,) = plots.plot_errors(runs).axes
    assert [line.get_ydata()[0] for line in axes.lines if line.get_marker() == "o"] == pytest.approx([1.4, 2, 2.9])
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0", "0.5", "∞"]
    secgym.write_report(runs, ski_runs / "report.html")
    assert "Predictions: ski-rental" in (ski_runs / "report.html").read_text()


@pytest.mark.parametrize("adversary", ["auto", "anneal", "cma", "tpe", "random"])
def test_every_adversary_moves_a_list_within_the_error(adversary):
    settings, budget = {"n": 2, "k": 1, "error": 1}, 100 if adversary == "tpe" else 200
    found = secgym.search(
        "submodular-secretary",
        Favourite,
        settings=settings,
        assume=["1 <= value <= 5"],
        adversary=adversary,
        evaluations=budget,
    )
    assert 1 / 4 - 1e-9 <= found.score.ratio < 0.9
    for said, item in zip(found.instance.prediction, found.instance.items, strict=True):
        assert item.value / 2 <= said <= item.value * 2


def test_a_start_keeps_its_items_and_no_more_error_than_is_set():
    start = PACKING | {"prediction": 2}
    found = secgym.search(
        "vector-packing", HalfTheBest, start=start, vary="order", settings={"error": 2}, evaluations=200
    )
    assert found.score.ratio == 0
    with pytest.warns(UserWarning, match="an error of 1,"):
        found = secgym.search("vector-packing", HalfTheBest, start=start, vary="order", evaluations=50)
    assert (found.score.ratio, found.score.prediction_error) == (3 / 4, 0)


def test_an_adversary_environment_scores_each_prefix_with_its_own_prediction():
    for error, ratio in ((0, 1), (math.inf, 0)):
        env = AdversaryEnv(problem="vector-packing", algorithm=HalfTheBest, n=2, error=error)
        env.reset(seed=0)
        first = env.action_space.high.copy()
        first[0] = 0
        env.step(first)
        assert env.step(env.action_space.high)[-1]["ratio"] == ratio


def test_no_batch_scorer_or_adaptive_construction_reads_a_stand_in():
    def has_batches(algorithm):
        player = resolve("vector-packing", algorithm).with_measures(watched=False)
        return batch_scorer_for(SearchTask(player, {"n": 3})) is not None

    assert (has_batches(NeverReads), has_batches(HalfTheBest)) == (True, False)
    name = next(name for name, kind in registry.constructions("vector-packing").items() if kind.kind == "adaptive")
    with pytest.warns(UserWarning, match="cannot watch"):
        assert secgym.construct("vector-packing", name, algorithm=HalfTheBest) == secgym.construct(
            "vector-packing", name
        )


def test_a_class_that_never_reads_it_plays_as_any_other():
    plain, hooked = (secgym.search("vector-packing", each, evaluations=100) for each in (TakesAny, NeverReads))
    assert plain.instance == hooked.instance
    assert plain.score.model_dump(exclude={"algorithm"}) == hooked.score.model_dump(exclude={"algorithm"})
    assert "prediction" not in hooked.score.model_dump_json(exclude={"algorithm"})


@pytest.mark.parametrize("answer", [0, -1, math.nan, "3", None, True, [1, math.inf], [[1]]])
def test_a_bad_prediction_is_refused(answer):
    class Wrong(HalfTheBest):
        def perfect_prediction(self, instance):
            return answer

    with pytest.raises(secgym.AlgorithmFailure, match="from perfect_prediction"):
        secgym.evaluate(PACKING, Wrong)
    if answer is not None:
        with pytest.raises(secgym.BadInput, match="prediction: should be a positive number"):
            secgym.load(PACKING | {"prediction": answer})


def test_misuse_is_named():
    with pytest.raises(secgym.BadInput, match=r"a list of 2, and here .* takes a list of 3"):
        secgym.evaluate(PACKING | {"prediction": [1, 2]}, Favourite)
    with pytest.raises(secgym.BadInput, match="takes no prediction"):
        secgym.search("vector-packing", "greedy", settings={"error": 1})
    for error in (-1, math.nan):
        with pytest.raises(secgym.BadInput, match="setting error"):
            secgym.search("vector-packing", HalfTheBest, settings={"error": error})
