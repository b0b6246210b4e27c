"""Minimising, from the score to training, on ski rental. At a price of 4, buying on day 4 pays 7 where 4 would do."""

import ast
import json
import math
import re

import numpy as np
import optuna
import pytest

import secgym
from secgym.construction import Construction
from secgym.envs.adversary import AdversaryEnv
from secgym.envs.policy import PolicyEnv
from secgym.model.ratio import WORST, Convention
from secgym.player import resolve
from secgym.report import formatting, plots, tables
from secgym.runs.racing import RacingScorer
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import score
from secgym.testing import assert_ratio
from tests.plugin import renting
from tests.plugin.renting import BuyOnDay, ContinuousCoin, FirstDayOrNever
from tests.support import ROOT, cli, cli_json

BUY_ON_DAY = "tests.plugin.renting:BuyOnDay"


@pytest.fixture(scope="module", autouse=True)
def _installed():
    with pytest.MonkeyPatch.context() as patch:
        renting.install(patch)
        yield


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, seen = tmp_path_factory.mktemp("run"), []
    result = secgym.search("renting", BuyOnDay, adversary="anneal", evaluations=1500, out=folder, progress=seen.append)
    return folder, result, seen


def season(days, rent=1.0, problem="renting"):
    return secgym.load({"problem": problem, "price": 4, "items": [{"value": rent}] * days})


def test_a_cost_is_scored_over_the_optimum_with_a_lower_bound():
    data = secgym.evaluate(season(6), BuyOnDay).model_dump()
    assert [data[key] for key in ("sense", "value", "opt", "lower_bound", "ratio")] == ["min", 7, 4, 4, 1.75]
    assert "upper_bound" not in data


def test_a_values_score_gains_only_its_sense():
    data = secgym.verify("atlas:vector-packing/greedy/n8-k1-dimensions1").score.model_dump()
    assert data["sense"] == "max" and not {"lower_bound", "unbounded", "interval_note"} & set(data)


@pytest.mark.parametrize("episodes", [None, 3000])
@pytest.mark.parametrize(("claim", "violated"), [(1.5, True), (1.75, False), (2.0, False)])
def test_a_bound_is_violated_from_above(claim, violated, episodes):
    found = secgym.evaluate(season(6), BuyOnDay, {"claim": claim}, episodes=episodes)
    assert found.violates_bound == violated == ("above the proved" in formatting.verdict(found).get("VIOLATION", ""))


def test_a_randomised_algorithm_is_scored_by_its_expected_cost():
    """It pays 4 or 1, so the ratio is 2.5. The mean of OPT / ALG would make it 1.6."""
    assert secgym.evaluate(season(1), FirstDayOrNever).ratio == 2.5
    scorer = RacingScorer(SearchTask(resolve("renting", ContinuousCoin), {}))
    estimate = scorer.estimate(season(1), 0, 4000)
    assert estimate.error == pytest.approx(1.5 / 2.5**2 / math.sqrt(4000), rel=0.05)
    assert abs(estimate.ratio - 0.4) < 3 * estimate.error
    assert scorer.race(season(1), 0, WORST, 0.4).ratio == pytest.approx(0.4, abs=0.04)


def test_the_interval_uses_the_ceiling_or_says_what_it_assumes():
    capped, uncapped = (
        secgym.evaluate(season(1, problem=name), ContinuousCoin, episodes=500)
        for name in ("renting", "renting-uncapped")
    )
    assert 1 <= uncapped.interval[0] < capped.interval[0] < 2.5 < capped.interval[1] < uncapped.interval[1]
    assert not capped.interval_note and "more than 8" in formatting.verdict(uncapped)["interval assumes"]


def test_a_search_finds_the_highest_ratio_and_shows_it(run, tmp_path):
    """Four days at the least rent cost 4.3, where 0.4 would do."""
    folder, result, seen = run
    assert result.score.ratio == pytest.approx(10.75) == seen[-1].ratio
    line = plots.plot_progress(folder, BuyOnDay).axes[0].lines[0].get_ydata()
    assert list(line) == sorted(line) and line[0] >= 1 and line[-1] == pytest.approx(10.75)
    secgym.write_report(folder, tmp_path / "page.html", BuyOnDay)
    page = (tmp_path / "page.html").read_text()
    assert "higher is harder" in page and "times the optimum" in page and "lower is harder" not in page
    secgym.export_study(folder, tmp_path / "study.log")
    assert best_of_study(tmp_path / "study.log") == pytest.approx(10.75)


def best_of_study(path):
    storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(path)))
    return optuna.load_study(study_name=None, storage=storage).best_value


def test_a_familys_study_maximises_the_ratio(tmp_path):
    found = secgym.search("renting", BuyOnDay, family=renting.seasons, evaluations=12, out=tmp_path / "run")
    secgym.export_study(tmp_path / "run", tmp_path / "study.log")
    assert found.score.ratio == 1.75 == pytest.approx(best_of_study(tmp_path / "study.log"))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({}, None),
        ({"ratio": 2.0}, "ratio is 1.75"),
        ({"unbounded": True}, "unbounded is False"),
        ({"sense": "max"}, "sense is 'min'"),
        ({"lower_bound": 5.0}, "lower_bound is 4"),
        ({"witness": [], "opt": 6.0, "lower_bound": 6.0, "ratio": 7 / 6, "interval": [7 / 6] * 2}, "costs 4.0 exists"),
        ({"witness": [], "opt": 6.0, "lower_bound": 3.0, "ratio": 7 / 6, "interval": [7 / 6] * 2}, None),
    ],
)
def test_verify(change, fault, tmp_path):
    path = tmp_path / "proof.json"
    secgym.save(season(6), path, secgym.evaluate(season(6), BuyOnDay))
    data = json.loads(path.read_text())
    path.write_text(json.dumps(data | {"certificate": data["certificate"] | change}))
    verdict = secgym.verify(path, BuyOnDay)
    assert verdict.holds if fault is None else fault in " ".join(verdict.faults)
    assert verdict.score.lower_bound == 4


def test_an_unproved_optimum_may_hide_a_higher_ratio():
    found = score(season(6), resolve("renting", BuyOnDay), best=secgym.Optimum.of("min", 6.0, [], 3.5))
    assert formatting.verdict(found)["caution"].endswith("down to 3.5, and the ratio as high as 2")


def test_paying_against_an_optimum_of_zero_is_unbounded(tmp_path):
    paying, free = (secgym.evaluate(season(days, rent=0), BuyOnDay) for days in (4, 3))
    assert paying.unbounded and paying.ratio is None and paying.is_above(1e300)
    assert not free.unbounded and free.ratio is None and not free.is_above(1)
    comparison = secgym.compare([season(4, rent=0), season(3, rent=0), season(6)], [BuyOnDay])
    assert re.search(r"unbounded \(1\) +none \(1\) +1.75", str(comparison))
    assert [row["unbounded"] for row in json.loads(tables.as_json(comparison))["results"]] == [True, False, False]


@pytest.mark.parametrize("algorithm", [BuyOnDay, ContinuousCoin])
def test_an_unbounded_ratio_wins_a_search(algorithm, tmp_path):
    def family(trial):
        return {"price": 4, "items": [{"value": trial.suggest_int("rent", 0, 2)}] * 4}

    for evaluations in (8, 10):  # the second resumes
        found = secgym.search("renting", algorithm, family=family, evaluations=evaluations, out=tmp_path)
    assert found.score.unbounded and found.family_params == {"rent": 0}
    assert "Infinity" not in (tmp_path / "run.json").read_text() and secgym.verify(found.path, algorithm).holds


def test_the_commands_speak_of_a_cost(tmp_path):
    secgym.save(season(6), tmp_path / "days.json")
    assert cli_json("opt", tmp_path / "days.json") == {"opt": 4, "lower_bound": 4, "witness": [0], "sense": "min"}
    for problem, flag, advice in (("renting", "below", "above"), ("vector-packing", "above", "below")):
        refused = cli("search", problem, "--algorithm", "greedy", f"--fail-{flag}", "1", "--out", tmp_path / "no")
        assert refused.exit_code == 2 and f"use --fail-{advice}" in refused.stderr


@pytest.mark.parametrize(("gate", "status"), [(1.7, 1), (1.75, 0)])
def test_a_search_fails_above_its_gate(gate, status, tmp_path):
    secgym.save(secgym.load({"problem": "ski-rental", "price": 4, "items": [{"rent": 1}] * 5}), tmp_path / "days.json")
    search = "search", "ski-rental", "--algorithm", "break-even", "--start", tmp_path / "days.json", "--vary", "order"
    budget = "--evaluations", 10, "--workers", 1
    assert cli_json(*search, *budget, "--fail-above", gate, "--out", tmp_path / "run", status=status)["ratio"] == 1.75


def test_assert_ratio_gates_from_above(tmp_path):
    options = {"evaluations": 150, "cases": tmp_path}
    assert 2 < assert_ratio("renting", BuyOnDay, at_most=10.75, **options).ratio < 10.76
    with pytest.raises(AssertionError, match=r"rises to .*, above 2"):
        assert_ratio("renting", BuyOnDay, at_most=2, **options)
    with pytest.raises(secgym.BadInput, match="use at_most"):
        assert_ratio("renting", BuyOnDay, at_least=0.5, **options)


def test_a_cost_that_is_taken_for_a_value_is_refused():
    with pytest.raises(secgym.BadInput, match=r'beats the optimum.*7 against 4.*sense = "min"'):
        secgym.evaluate(season(6, problem="renting-undeclared"), BuyOnDay)
    with pytest.raises(secgym.BadInput, match="beats the optimum"):
        secgym.search("renting-undeclared", BuyOnDay, evaluations=300)


def test_the_mean_over_a_constructions_draws(monkeypatch):
    class ShortOrLong(Construction):
        problem, name, kind = "renting", "short-or-long", "oblivious"
        rent: float = 1

        def header(self):
            return {"price": 4}

        def items(self, rng, game):
            return iter([{"value": self.rent}] * rng.choice([1, 6]))

    monkeypatch.setattr(secgym.construction, "constructions", lambda _: {"short-or-long": ShortOrLong})
    mean = secgym.evaluate_construction("renting", "short-or-long", BuyOnDay)
    assert 1 <= mean.interval[0] < (1 + 1.75) / 2 < mean.interval[1] < 1.75 and "3.5" in mean.interval_note
    free = secgym.evaluate_construction("renting", "short-or-long", BuyOnDay, settings={"rent": 0}, draws=10)
    assert free.ratio == math.inf


@pytest.mark.parametrize(
    ("reward", "rent", "rewards"),
    [("value", 1, [-1, -1, -1, -4]), ("ratio", 1, [0, 0, 0, -1.75]), ("ratio", 0, [0, 0, 0, -1000])],
)
def test_the_policy_environment_charges_the_cost(reward, rent, rewards):
    env = PolicyEnv(problem="renting", instances=season(4, rent), reward=reward)
    env.reset(seed=0)
    steps = [env.step(action) for action in (0, 0, 0, 1)]
    assert [step[1] for step in steps] == rewards and steps[-1][4]["value"] == 4 + 3 * rent


def test_the_adversary_environment_pays_each_rise_in_the_ratio():
    env = AdversaryEnv(problem="renting", algorithm=BuyOnDay, n=5)
    env.reset(seed=0)
    steps = [env.step(np.ones(env.action_space.shape, np.float32)) for _ in range(5)]
    assert [step[1] for step in steps] == pytest.approx([0, 0, 0, 0.75, 0])
    assert [step[4]["ratio"] for step in steps] == pytest.approx([1, 1, 1, 1.75, 1.75])


def test_self_play_pays_the_ratio_to_the_adversary():
    pytest.importorskip("pettingzoo")
    from secgym.envs.selfplay import SelfPlayEnv

    game = SelfPlayEnv("renting", n=4)
    game.reset(seed=0)
    for action in (0, 0, 0, 1):
        game.step(np.ones(game.action_space("adversary").shape))
        game.step(action)
    assert game.rewards == pytest.approx({"adversary": 1.75, "algorithm": -1.75})


def test_training_lowers_the_cost(tmp_path):
    """With dear skis and few days, never buying is optimal."""
    pytest.importorskip("sb3_contrib")
    trained = secgym.train("renting", {"n": 3}, out=tmp_path / "policy.npz", steps=4096)
    assert trained.curve[-1].kept_ratio == 1 == secgym.evaluate(season(3), str(trained.path)).ratio


def test_the_pool_ranks_a_cost_by_its_worst_prefix():
    from secgym.learning.cases import Case, lowest

    player = resolve("renting", BuyOnDay)
    cases = season(8, rent=0.5), season(4, rent=0), season(3, rent=0)
    assert [lowest(Case(each).scores(player, 0)) for each in cases] == [2 / 5.5, 0, 1]
    assert Convention("min").mean_score(np.array([1, 1 / 3])) == 1 / 2


def test_nothing_else_divides_by_the_optimum():
    """The batch scorer and the cell search hold compiled twins, whose results are checked against the usual scorer."""
    optimum = re.compile(r"(^|[._])(opt|optimum|optima|upper_bound|lower_bound)\b|\bbest\.(value|bound)\b")
    allowed = {"secgym/model/ratio.py", "secgym/runs/batch_scorer.py", "adversaries/local/cells.py"}
    dividing = {
        path.relative_to(ROOT).as_posix()
        for pattern in ("secgym/**/*.py", "adversaries/**/*.py", "scripts/atlas*.py")
        for path in ROOT.glob(pattern)
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div) and optimum.search(ast.unparse(node.right))
    }
    assert "secgym/model/ratio.py" in dividing and dividing <= allowed
