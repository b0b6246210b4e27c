"""Hardness constructions: hand-made hard instances, some of which watch the algorithm as they go."""

import math
import random
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from random import Random
from typing import Any, ClassVar, Literal, NoReturn

import numpy as np

from secgym import plugins
from secgym.base import lookup
from secgym.errors import BadInput, unknown
from secgym.model.episode import Episode
from secgym.model.instance import Instance
from secgym.model.ratio import Sense
from secgym.model.score import Score
from secgym.player import AlgorithmLike, Player, resolve
from secgym.scoring.confirming import independent_episodes
from secgym.scoring.evaluate import check_seed, score
from secgym.scoring.rollout import Rollout
from secgym.scoring.sampling import ASSUMED_CEILING, RunningStats
from secgym.scoring.schedule import sampled_episode
from secgym.validation import Record, settings_for, validated


class _ReadsPrediction(BaseException):
    """It is no `Exception`, which would count as the algorithm's failure."""


def _no_prediction_yet() -> NoReturn:
    raise _ReadsPrediction


class Construction(Record):
    """Its fields are its parameters. `problem` and `name` register it, under the entry point `secgym.constructions`."""

    problem: ClassVar[str]
    name: ClassVar[str]
    kind: ClassVar[Literal["fixed", "oblivious", "adaptive"]] = "fixed"
    """An oblivious one is hard on average over its draws; an adaptive one watches the algorithm."""
    quick: ClassVar[bool] = True
    """Whether it is cheap enough for a search to build as a starting point."""

    def header(self) -> dict[str, Any]:
        """The instance's keys but `format`, `problem` and `items`."""
        raise NotImplementedError

    def items(self, rng: random.Random, game: Any) -> Iterator[dict[str, Any]]:
        """Yield the items. If adaptive, read from `game` what became of each; it is None where nobody plays."""
        raise NotImplementedError

    def finish(self, instance: Instance, values: list[float]) -> Instance:
        """The last word of an adaptive one, such as a cut to the worst prefix, given the value after each item."""
        return instance

    def instance_of(self, items: list[dict[str, Any]], **keys: Any) -> Instance:
        data = {"problem": self.problem, "name": self.name, **self.header(), **keys, "items": items}
        return validated(lookup.problem(self.problem).instance, data)

    def build(self, player: Player | None = None, seed: int = 0) -> Instance:
        rng = random.Random(seed)
        if self.kind == "adaptive" and player is not None:
            try:
                return self._play(player, rng, seed)
            except _ReadsPrediction:
                warnings.warn(
                    f"{self.name} cannot watch {player.name}, whose prediction needs the whole instance, so it was "
                    "built without watching",
                    stacklevel=3,
                )
                rng.seed(seed)
        return self.instance_of(list(self.items(rng, None)))

    def _play(self, player: Player, rng: random.Random, seed: int) -> Instance:
        offered: list[dict[str, Any]] = []
        episode = sampled_episode(0, False, seed)

        def evidence() -> tuple[Instance, Episode]:
            return self.instance_of(offered), Episode(order=tuple(range(len(offered))), key=episode.key)

        empty = self.instance_of([])
        player.hooks.check(empty)
        coins, values = episode.coin_state(), []
        with independent_episodes(lambda: played, player, 0.0), player.seeded(coins):
            match = Rollout(empty, player, coins, evidence, predict=_no_prediction_yet)
            for item in self.items(rng, match.game):
                alone = self.instance_of([item])
                player.hooks.check(alone)
                offered.append(item)
                match.offer(empty.view(len(offered) - 1, alone.items[0]))
                values.append(match.game.value())
            played = self.instance_of(offered)
            player.hooks.check(played)  # an algorithm may have a limit on the number of items
        instance = self.finish(played, values)
        if not match.has_drawn:
            return instance
        warnings.warn(
            f"{self.name} watched a randomised algorithm, which no theorem covers. The instance is hard for the coins "
            f"of seed {seed}, and is named accordingly",
            stacklevel=4,
        )
        return instance.replace(name=f"{self.name} (watched the coins of seed {seed})")


@cache
def constructions(problem: str) -> dict[str, type[Construction]]:
    return plugins.named("secgym.constructions", Construction, lookup.problem(problem).name)


def find_construction(
    problem: str, name: str | Construction, settings: Mapping[str, Any] | None = None
) -> Construction:
    if isinstance(name, Construction):
        if name.problem != (wanted := lookup.problem(problem).name):
            raise BadInput(f"the {name.name} is for {name.problem}, not {wanted}")
        if settings:
            raise BadInput(f"the {name.name} takes no settings")
        return name
    known = constructions(problem)
    if name not in known:
        raise unknown(f"{problem} construction", name, known)
    return settings_for(known[name], settings)


def construct(
    problem: str,
    name: str | Construction,
    settings: Mapping[str, Any] | None = None,
    *,
    algorithm: AlgorithmLike | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> Instance:
    """Build a hardness construction, playing it against `algorithm` if it is adaptive."""
    check_seed(seed)
    construction = find_construction(problem, name, settings)
    return construction.build(None if algorithm is None else resolve(problem, algorithm, params), seed)


DEFAULT_DRAWS = 200


@dataclass(frozen=True)
class MeanScore:
    value: float
    opt: float
    ratio: float
    """The mean of the draws' ratios, counting a draw with no ratio as 1. It is infinite if any is unbounded."""
    interval: tuple[float, float]
    """95%, for that mean."""
    draws: int
    settled: bool
    """Whether every draw's optimum is proved."""
    sense: Sense = "max"
    interval_note: str = ""
    """What the interval assumes, if anything."""


def evaluate_construction(
    problem: str,
    name: str | Construction,
    algorithm: AlgorithmLike,
    params: Mapping[str, Any] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
) -> MeanScore:
    """An algorithm's mean ratio over independent draws of a construction."""
    check_seed(seed)
    if draws < 1:
        raise BadInput(f"draws should be at least 1, got {draws}")
    construction, player = find_construction(problem, name, settings), resolve(problem, algorithm, params)
    rng = Random(seed)
    exact: dict[int, Score] = {}  # many constructions have few distinct draws
    rows, settled, unbounded = [], True, False
    for _ in range(draws):
        instance = construction.build(player, rng.getrandbits(48))
        key = hash(instance.model_dump_json())
        result = exact.get(key) or score(instance, player, seed=rng.getrandbits(48), effort=0.01)
        if result.exact:
            exact[key] = result
        settled &= result.settled
        unbounded |= result.unbounded
        rows.append((result.value, result.opt, 1.0 if result.ratio is None else result.ratio))
    values, optima, ratios = np.array(rows).T
    tally = RunningStats()
    tally.add(ratios)
    ratio, interval, note = tally.mean, tally.interval(1 + result.overrun), ""
    if unbounded:
        ratio, interval = math.inf, (math.inf, math.inf)
    elif result.convention.is_cost:  # a problem's ceiling is for one instance, and says nothing of those not drawn
        low, high = tally.interval(ceiling := ASSUMED_CEILING * tally.highest)
        interval = low if result.overrun else max(low, min(1.0, ratio)), high
        note = f"no draw has a ratio above {ceiling:.6g}, {ASSUMED_CEILING} times the highest seen"
    return MeanScore(float(values.mean()), float(optima.mean()), ratio, interval, draws, settled, result.sense, note)
