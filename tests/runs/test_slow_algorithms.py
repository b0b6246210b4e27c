"""A budget in seconds holds for a slow algorithm. The clock is simulated: a decision only adds to it."""

import time

import pytest

import secgym


@pytest.fixture
def slow(monkeypatch):
    """An algorithm of 50 ms a decision, and the clock."""
    now = [0.0]

    def tick(seconds=1e-5):
        now[0] += seconds
        return now[0]

    for clock in ("monotonic", "perf_counter"):
        monkeypatch.setattr(time, clock, tick)
    monkeypatch.setattr(time, "sleep", tick)
    monkeypatch.setattr(
        "secgym.inspection.references.References.is_users", lambda self, value: False
    )  # or `now` is its state
    monkeypatch.setattr("secgym.inspection.randomness._UNSEEDABLE", set())

    class Slow:
        def arrive(self, item, game):
            time.sleep(0.05)
            if game.fits(item):
                game.accept(item)

    return Slow, tick


@pytest.mark.parametrize(
    ("problem", "n", "seconds"),
    [("submodular-secretary", 6, 20), ("submodular-secretary", 6, 300), ("submodular-secretary", 4, 30)]
    + [("vector-packing", 8, seconds) for seconds in (10, 60)],
)
def test_a_search_ends_on_time(problem, n, seconds, slow):
    algorithm, clock = slow
    secgym.search(problem, algorithm, settings={"n": n}, seconds=seconds)
    assert 0.5 * seconds < clock() < 1.15 * seconds


def test_a_budget_too_short_for_a_certificate_is_refused_early(slow):
    algorithm, clock = slow
    with pytest.raises(secgym.BadInput, match=r"0.3 s for each episode.*--seconds 17 or more"):
        secgym.search("submodular-secretary", algorithm, settings={"n": 6}, seconds=10)
    assert clock() < 2


def test_a_run_folder_notices_a_change_outside_the_source_file(tmp_path):
    class Threshold:
        least = 1e-9

        def arrive(self, item, game):
            if item.value >= self.least and game.fits(item):
                game.accept(item)

    secgym.search("vector-packing", Threshold, evaluations=30, out=tmp_path)
    secgym.search("vector-packing", Threshold, evaluations=40, out=tmp_path)
    Threshold.least = 1e30
    with pytest.raises(secgym.BadInput, match="the algorithm has changed"):
        secgym.search("vector-packing", Threshold, evaluations=40, out=tmp_path)
