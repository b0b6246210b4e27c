"""`benchmark`, against ratios that have a closed form."""

import gymnasium
import numpy as np
import pytest

import secgym
from tests.online.examples import BreakEven, SkiRental
from tests.support import cli, cli_json


def only_row(problem, algorithm, name, **keywords):
    (row,) = secgym.benchmark(problem, [algorithm], sets=[name], builtins=False, **keywords).rows
    return row


def test_the_worst_ratio_of_a_cost_is_the_highest():
    seasons = [(len(each.items), each.price) for each in secgym.dataset("ski-rental", "typical")]
    ratios = [1 if days < price else 2 - 1 / price for days, price in seasons]
    row = only_row("ski-rental", "break-even", "typical")
    assert row.exact and row.interval == (row.mean, row.mean)
    assert (row.mean, row.worst, ratios[row.worst_instance]) == pytest.approx((np.mean(ratios), *[max(ratios)] * 2))


def test_sampled_figures_are_unbiased_and_their_intervals_hold(monkeypatch):
    """Greedy takes the first k items. Small samples make the lowest of 100 estimates far too low."""
    monkeypatch.setattr("secgym.report.benchmarking._EFFORT", 1e-9)
    values = [sorted(item.value for item in each.items) for each in secgym.dataset("submodular-secretary", "typical")]
    ratios = np.array([2 * np.mean(each) / sum(each[-2:]) for each in values])
    rows = [only_row("submodular-secretary", "greedy", "typical", seed=seed) for seed in range(8)]
    assert not rows[0].exact and len({row.mean for row in rows}) == 8
    assert sum(row.interval[0] < ratios.mean() < row.interval[1] for row in rows) >= 7
    radius = np.mean([row.interval[1] - row.mean for row in rows])
    assert 1 < radius / np.std([row.mean for row in rows], ddof=1) < 4
    assert abs(np.mean([row.worst - ratios[row.worst_instance] for row in rows])) < 0.02
    assert np.mean([ratios[row.worst_instance] for row in rows]) < np.quantile(ratios, 0.35)


def test_an_agent_plays_the_sets_that_it_fits_and_has_no_mean_on_another():
    env = gymnasium.make("secgym/Scheduling-v0", instances=secgym.dataset("scheduling", "typical"))
    agent = secgym.as_algorithm(lambda observation: 0, env)
    hard, large = secgym.benchmark("scheduling", agent, sets=["hard", "large"], builtins=False).rows
    instances = secgym.dataset("scheduling", "hard")
    ratios = [sum(item.size for item in each.items) / secgym.optimum(each).value for each in instances]
    assert (hard.mean, hard.worst) == pytest.approx((np.mean(ratios), max(ratios)))
    assert (large.mean, large.worst) == (None, None) and large.refusal.startswith(
        "instance 0: the policy was trained for"
    )


def test_a_refusal_of_one_instance_leaves_no_mean_of_the_others():
    class ShortSeasons(secgym.Algorithm):
        def check(self, instance):
            if len(instance.items) > 50:
                raise secgym.BadInput("too long")

        def arrive(self, item, game):
            pass

    first = next(index for index, each in enumerate(secgym.dataset("ski-rental", "hard")) if len(each.items) > 50)
    row = only_row("ski-rental", ShortSeasons, "hard")
    assert first > 0 and (row.mean, row.refusal) == (None, f"instance {first}: too long")


def test_an_algorithm_that_remembers_earlier_episodes_has_no_score():
    class Remembering:
        seen = []

        def arrive(self, item, game):
            self.seen.append(item.value)
            if item.value >= max(self.seen) and game.fits(item):
                game.accept(item)

    row = only_row("submodular-secretary", Remembering, "hard")
    assert row.mean is None and "seen" in row.refusal


def test_an_advantage_is_marked():
    assert only_row("ski-rental", "trust-prediction", "hard").caveats == ("reads a perfect prediction",)
    rows = secgym.benchmark("vector-packing", sets="hard").rows
    marked = {row.algorithm: row.caveats for row in rows if row.caveats}
    assert marked == {"bicriteria-disposal": ("has 33% more resources than the optimum",)}
    assert only_row("convex-secretary", "offline-density", "hard").caveats == ("offline",)


def test_a_users_problem_has_the_built_in_distribution_and_no_hard_set():
    result = secgym.benchmark(SkiRental, [BreakEven])
    assert [row.set for row in result.rows] == ["typical", "typical", "large", "large"]
    assert 1 < result.rows[0].mean <= result.rows[0].worst <= 2 and "There is no hard set." in str(result)
    assert [len(secgym.dataset(SkiRental, name)[0].items) for name in result.sets] == [8, 16]
    with pytest.raises(secgym.BadInput, match="has no hard set"):
        secgym.benchmark(SkiRental, sets=["hard"])


def test_the_command_gives_parameters_to_its_own_algorithms_only():
    result = cli_json("benchmark", "bin-packing", "--algorithm", "harmonic", "--param", "classes=2", "--on", "hard")
    rows = {row["algorithm"]: row for row in result["rows"]}
    assert list(result["sets"]) == ["hard"] and len(rows) == 6
    instances = secgym.dataset("bin-packing", "hard")
    for title, params in (("harmonic (classes=2)", {"classes": 2}), ("harmonic", {})):
        assert rows[title]["worst"] == max(secgym.evaluate(each, "harmonic", params).ratio for each in instances)
    assert rows["first-fit"]["worst"] == pytest.approx(5 / 3)  # Johnson, Demers, Ullman, Garey and Graham


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--on", "big"], "unknown test set 'big'"),
        (["--param", "k=1"], "parameter k: no algorithm is given"),
        (["--algorithm", "lfu"], "unknown paging algorithm 'lfu'"),
        (["--seed", "-1"], "the seed should be at least 0"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    result = cli("benchmark", "paging", *arguments)
    assert result.exit_code == 2 and message in result.stderr
