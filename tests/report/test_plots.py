import io

import matplotlib
import pytest

import secgym
from secgym.player import resolve
from secgym.report import episode_stats, plots
from secgym.report.frames import Scale, frames_of
from secgym.runs.folder import read_state
from tests.support import packing, secretary


def drawn_text(figure):
    svg = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    return svg.getvalue()


def test_a_replay_saves_as_pdf_with_the_dropped_item_marked(dropping, tmp_path):
    figure = plots.plot_replay(dropping)
    bars = {group.get_label(): [bar.get_height() for bar in group] for group in figure.axes[0].containers}
    assert (bars["dropped later"], bars["kept"]) == ([1], [2])
    figure.savefig(tmp_path / "replay.pdf")
    assert (tmp_path / "replay.pdf").read_bytes().startswith(b"%PDF")


def test_every_problem_s_replay_plots_what_it_holds(any_problem):
    panels = plots.plot_replay(any_problem, seed=3).axes
    held = next(axes for axes in panels if " ends with " in axes.get_title("left")).lines[0].get_ydata()
    assert list(held[::2]) == [step.value for step in secgym.replay(any_problem, seed=3).steps]


def test_chances_agree_with_the_known_one():
    seen = episode_stats.episode_stats(secretary([1, 2, 3, 4, 5]), resolve("submodular-secretary", "dynkin"))
    _, low, high = seen.chance(4)
    assert low < 5 / 12 < high < low + 0.05


def test_progress_has_each_adversary_s_history(runs):
    figure = plots.plot_progress(list(runs.values()))
    lines = {line.get_label().split()[0]: line for line in figure.axes[0].lines}
    for adversary, folder in runs.items():
        assert list(lines[adversary].get_ydata()[:-1]) == [ratio for _, ratio in read_state(folder).history]


def test_progress_needs_a_run(dropping):
    with pytest.raises(secgym.BadInput, match=r"dropping\.json: not a run folder"):
        plots.plot_progress(dropping)


def test_plots_say_that_an_optimum_is_not_proved(runs, unproved):
    for plot in (plots.plot_ratios, plots.plot_replay, plots.plot_progress):
        assert "not proved" in drawn_text(plot(runs["random"]))


def test_names_are_not_mathematics(hostile, monkeypatch):
    monkeypatch.setattr(episode_stats, "_MOST_EPISODES", 20)
    monkeypatch.chdir(hostile.parent)
    assert "$^$" in drawn_text(plots.plot_ratios(hostile.name))
    hostile.write_text(hostile.read_text().replace("</script>", ""))
    assert "$\\bad{$" in drawn_text(plots.plot_chances(hostile))


def test_a_plot_runs_no_code_that_a_file_names(own):
    with pytest.raises(secgym.BadInput, match="runs no code"):
        plots.plot_replay(own[0])
    assert not own[2].exists()


def test_folding_a_long_episode_loses_no_arrival_and_no_drop():
    replay = secgym.replay(packing([(1.1**index, [0.75]) for index in range(130)]), "best-subset")
    frames = frames_of(replay)
    assert [step for frame in frames for step in frame.steps] == replay.steps
    assert len(frames) == 65
    kept = [frame.taken - sum(frame.drops.values()) for frame in frames]
    assert kept == pytest.approx([0] * 64 + [1.1 / 2.1])


@pytest.mark.parametrize("figures", [[], [0], [5], [-3, -1], [-1, 1e6], [0, 1e-9, 1], [5e-324, 1e100]])
def test_a_scale_holds_its_figures_in_order(figures):
    scale = Scale.of(figures)
    levels = [0, *map(scale.level, figures), 1]
    assert scale.low < scale.high
    assert levels == sorted(levels)
