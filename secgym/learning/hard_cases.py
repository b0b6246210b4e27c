"""The hardest instances found so far, the short searches that add to them, and how often training draws each.

A score is as in a search, so that lower is harder: the ratio or, for a cost, OPT / ALG. A draft is an instance as rows
of numbers.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from random import Random

import numpy as np

from secgym.arrays import Floats
from secgym.base.item_coding import ItemCoding
from secgym.envs.builder import coding_for
from secgym.envs.rewards import may_stop
from secgym.errors import BadInput
from secgym.files.disk import PathLike
from secgym.learning.cases import Case, episodes_for, lowest
from secgym.model.instance import Instance
from secgym.player import Player
from secgym.runs.adversary import adversaries, resolve_adversary
from secgym.runs.arena import Arena
from secgym.runs.racing import EXACT_SECONDS, Estimate, RacingScorer
from secgym.runs.task import SearchTask
from secgym.scoring.vetting import vetted
from secgym.spaces.mutation import mutate
from secgym.spaces.space import Draft
from secgym.validation import Record

_HARD_SHARE = 0.8
"""The share of draws that go by hardness. The rest are even."""
_STEP_US = 100
"""Counted for each step of an adversary, as not all of them count their own work."""
_FEWEST_EVALUATIONS = 12
_MUTATIONS = (1, 2, 4)
_LOWS_PER_ATTACK = 3
_DISTINCT_LOWS = 0.1
"""Lows of one search that differ by a smaller share are most likely the same instance, and only the last is kept."""


class HardCases:
    """`add` drafts, such as those of `random_drafts` or `attack`; `rescore` them; then draw by `chances`."""

    def __init__(
        self, problem: str, settings: Record, assume: tuple[str, ...], adversary: PathLike, temperature: float
    ) -> None:
        """An instance whose ratio is easier by `temperature` is drawn e times less often."""
        self._settings, self._assume, self._temperature = settings, assume, temperature
        self._adversary, self.network = resolve_adversary(problem, adversary)
        self._problem = problem
        self.cases: list[Case] = []
        self.scores: list[Floats] = []
        """Of each case, after each arrival. Until it is scored, those of an optimal algorithm."""

    @property
    def _coding(self) -> ItemCoding:
        """Not kept, as it cannot be pickled."""
        return coding_for(self._problem, self._settings, self._assume)

    def random_drafts(self, rng: Random, count: int) -> list[Draft]:
        return [self._coding.space.sample(rng) for _ in range(count)]

    def add(self, drafts: Iterable[Draft]) -> None:
        """The new ones that make an instance with a ratio. Where prefixes count, a prefix of another is needless."""
        known = {case.draft for case in self.cases}
        for draft in dict.fromkeys(drafts):
            with suppress(BadInput):
                if draft not in known and (case := Case(self._coding.space.build(draft), draft)).has_ratio:
                    self.cases.append(case)
                    self.scores.append(case.convention.scores(case.optima, case.optima))
        if self.cases and may_stop(self.cases[0].instance):
            whole = [case.draft for case in self.cases if case.draft]
            prefixes = {(each.rows[:length], each.shared) for each in whole for length in range(len(each.rows))}
            self._keep([number for number, case in enumerate(self.cases) if case.draft not in prefixes])
        if not self.cases:
            raise BadInput(
                "under these settings no instance drawn has an optimum above 0, so there is nothing to learn"
            )

    def mutated(self, number: int, rng: Random) -> Case | None:
        """A case near one of the pool, or None if the changes made an invalid instance."""
        space, draft = self._coding.space, self.cases[number].draft
        assert draft
        with suppress(BadInput):
            for _ in range(rng.choice(_MUTATIONS)):
                draft = space.project(mutate(space, draft, rng))
            return Case(space.build(draft))
        return None

    def vetted(self, player: Player) -> Player:
        """With its cost measured, by which searches count their work. Refuses one that cannot play the pool."""
        player.hooks.check(self._coding.largest())
        return vetted(max((case.instance for case in self.cases), key=lambda each: each.arrivals), player)

    def rescore(self, player: Player, seed: int, numbers: Iterable[int] | None = None) -> None:
        for number in range(len(self.cases)) if numbers is None else numbers:
            self.scores[number] = self.cases[number].scores(player, seed)

    def keep_hardest(self, most: int, by: Floats) -> None:
        self._keep(sorted(by.argsort(kind="stable")[:most]))

    def _keep(self, kept: list[int]) -> None:
        self.cases, self.scores = [self.cases[each] for each in kept], [self.scores[each] for each in kept]

    def lowest_scores(self) -> Floats:
        return np.array([lowest(scores) for scores in self.scores])

    def hardest_first(self) -> list[Instance]:
        """Each is cut to its hardest prefix, the longest of equally hard ones."""
        ranked = ((self.cases[each], self.scores[each]) for each in self.lowest_scores().argsort(kind="stable"))
        return [case.prefix(len(scores) - int(scores[::-1].argmin())) for case, scores in ranked]

    def chances(self) -> Floats:
        """Of drawing each case."""
        return self._softmin(self.cases[0].rewards(self.lowest_scores()))

    def prefix_chances(self, number: int) -> Floats:
        """Of stopping after each arrival of a case."""
        rewards = self.cases[number].rewards(self.scores[number])
        return self._softmin(rewards) if not np.isnan(rewards).all() else np.eye(len(rewards))[-1]

    def attack(self, player: Player, rng: Random, seconds: float, warm: bool) -> list[Draft]:
        """The hardest drafts that a new adversary finds in `seconds` of estimated work; if `warm`, from a hard case."""
        settings = self._settings.model_dump()
        task = SearchTask(player, settings, constructions=False, assume=self._assume, adversary_network=self.network)
        arena = Arena(task, rng.getrandbits(48), scorer=_RoughScorer(task))
        searcher, lows = adversaries()[self._adversary](), dict[int, Draft]()
        if warm and (start := rng.choices(self.cases, self.chances().tolist())[0].draft):
            arena.score(start)
        while arena.cost_us < 1e6 * seconds or arena.spent < _FEWEST_EVALUATIONS:
            searcher.step(arena, rng)
            arena.add_cost(_STEP_US)
            if arena.best:
                lows[math.floor(math.log(max(arena.best.ratio, 1e-300)) / _DISTINCT_LOWS)] = arena.best.draft
        return list(lows.values())[-_LOWS_PER_ATTACK:]

    def _softmin(self, rewards: Floats) -> Floats:
        counts = ~np.isnan(rewards)
        hardness = np.nan_to_num(np.exp((np.nanmin(rewards) - rewards) / self._temperature))
        return _HARD_SHARE * hardness / hardness.sum() + (1 - _HARD_SHARE) * counts / counts.sum()


class _RoughScorer(RacingScorer):
    """A pool wants many hard instances more than precise scores: no races, and no check for rounding."""

    def __init__(self, task: SearchTask) -> None:
        super().__init__(task)
        self._draft: Draft | None = None
        self._known: dict[Draft | None, tuple[Estimate, float]] = {}
        """With the cost of each, which counts again, so that a search of a small space ends early."""

    def instance(self, draft: Draft) -> Instance | None:
        self._draft = draft
        return super().instance(draft)

    def estimate(self, instance: Instance, seed: int, episodes: int = 0, exact_seconds: float = 0.0) -> Estimate:
        """Every instance gets the same few episodes, whatever is asked for."""
        exact_seconds = 0.0 if instance.random_order else EXACT_SECONDS
        return super().estimate(instance, seed, episodes_for(instance), exact_seconds)

    def race(self, instance: Instance, seed: int, beat: float, best: float) -> Estimate:
        if self._draft not in self._known:
            self._known[self._draft] = self.estimate(instance, seed), self.seconds
        estimate, self.seconds = self._known[self._draft]
        return estimate

    def is_robust(self, instance: Instance, estimate: Estimate, seed: int) -> bool:
        return True
