import pytest

import secgym
from secgym.report import episode_stats, formatting
from tests.report.browser import CHROMIUM, Browser
from tests.report.cases import HOSTILE, Page

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH, such as Debian's `chromium`")
PHONE = 360


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def visit(chromium, tmp_path, monkeypatch):
    """Opens a report. Afterwards the console must be silent, and nothing but the page may have been fetched."""
    monkeypatch.setattr(episode_stats, "_MOST_EPISODES", 50)

    def open_report(sources, width=1200):
        chromium.open(Page(tmp_path, sources).path, width)
        return chromium

    yield open_report
    assert chromium.complaints == []
    assert chromium.requests == [(tmp_path / "report.html").as_uri()]


def test_every_problem_draws_and_fits_a_phone(visit, any_problem):
    browser = visit(any_problem, PHONE)
    browser.click(".first")
    assert browser.texts("output")[0].startswith("arrival 1")
    assert len(browser.texts(".bar")) >= len(secgym.load(any_problem).items)
    assert browser.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert browser.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_buttons_keys_and_bars_step(visit, dropping):
    browser = visit(dropping)
    for act, what, arrival in [
        (browser.click, ".back", 3),
        (browser.click, ".first", 1),
        (browser.click, ".back", 1),
        (browser.click, ".next", 2),
        (browser.click, ".last", 4),
        (browser.press, "ArrowRight", 4),
        (browser.press, "ArrowLeft", 3),
        (browser.press, "Home", 1),
        (browser.press, "ArrowRight", 2),
        (browser.press, "End", 4),
        (browser.click, ".items .cell:nth-child(2)", 2),
    ]:
        act(what)
        assert browser.texts("output") == [f"arrival {arrival} of 4"]
    assert browser.texts(".story dd")[1:] == ["drop 0, accept", "reject"]

    dropped = "document.querySelector('.bar .dropped').offsetWidth"
    assert browser.evaluate(dropped) > 0
    browser.press("ArrowLeft")
    assert browser.evaluate(dropped) == 0


def test_tabs_switch_runs_and_keys_reach_only_the_replay_in_use(visit, dropping, hiring, runs):
    browser = visit([dropping, hiring, runs["random"]])
    browser.click("#result-2 .tab:nth-child(3)")
    assert browser.texts("#result-2 .heading b")[1] == "100"
    browser.click("#result-2 .tab:nth-child(2)")
    assert browser.texts("#result-2 .heading b")[1] == "0"
    browser.press("ArrowLeft")
    assert browser.texts("output")[:2] == ["arrival 4 of 4", "arrival 3 of 4"]


def test_names_stay_text(visit, hostile):
    browser = visit(hostile)
    assert formatting.printable(HOSTILE) in browser.texts("td")
    assert formatting.printable(HOSTILE) in browser.texts(".story dd")[0]
    assert browser.texts(".source") == [f"{hostile} · {formatting.printable(HOSTILE)}"]
    assert browser.texts("td *, dd *, .source *") == []
