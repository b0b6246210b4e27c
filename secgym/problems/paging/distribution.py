"""The benchmark's instances of `paging`."""

from bisect import bisect
from itertools import accumulate
from random import Random

from secgym.base.draws import Keys, NamedInstances, subset, whole

SETTINGS = {"typical": {"n": 60, "k": 4, "pages": 16}, "large": {"n": 240, "k": 8, "pages": 48}}
_EXPONENT = 1.5
_PROMOTION = 0.2


def draw(rng: Random, settings: Keys) -> Keys:
    """Zipf's law, with a ranking that drifts: now and then the requested page becomes the most popular."""
    ranking, pages = subset(rng, settings["pages"], settings["pages"]), []
    totals = list(accumulate(rank**-_EXPONENT for rank in range(1, len(ranking) + 1)))
    for _ in range(settings["n"]):
        rank = bisect(totals[:-1], rng.random() * totals[-1])
        pages.append(ranking[rank])
        if rng.random() < _PROMOTION:
            ranking.insert(0, ranking.pop(rank))
    return _instance(settings, pages)


def hard(rng: Random, settings: Keys) -> NamedInstances:
    """Random requests for k + 1 pages are hard for any algorithm, and each cycle for some fixed rule."""
    n, k = settings["n"], settings["k"]
    for _ in range(12):
        pages = accumulate((whole(rng, 1, k) for _ in range(n - 1)), initial=k)
        yield "random requests for k + 1 pages", _instance(settings, [page % (k + 1) for page in pages])
    for length in (2, k, k + 1, k + 2):
        for _ in range(2):
            cycle = subset(rng, settings["pages"], length)
            yield f"a cycle of {length} pages", _instance(settings, (cycle * n)[:n])
    for count in (k, 3 * k, n):
        yield (
            f"{count} requests for the oldest page",
            _instance(settings, [(k + turn) % (k + 1) for turn in range(count)]),
        )


def _instance(settings: Keys, pages: list[int]) -> Keys:
    return {"k": settings["k"], "items": [{"page": page} for page in pages]}
