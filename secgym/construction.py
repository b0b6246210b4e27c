"""Hardness constructions: hand-made hard instances, some of which watch the algorithm as they go."""

import random
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Literal

from secgym import registry
from secgym.errors import unknown
from secgym.player import AlgorithmLike, Player, resolve
from secgym.problems.instance import Instance
from secgym.scoring.confirming import independent_episodes
from secgym.scoring.evaluate import check_seed
from secgym.scoring.match import Match
from secgym.scoring.schedule import Episode, sampled_episode
from secgym.validation import Record, settings_for, validated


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
        return validated(registry.problem(self.problem).instance, data)

    def build(self, player: Player | None = None, seed: int = 0) -> Instance:
        rng = random.Random(seed)
        if self.kind == "adaptive" and player is not None:
            return self._play(player, rng, seed)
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
            match = Match(empty, player, coins, evidence)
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


def find_construction(problem: str, name: str, settings: Mapping[str, Any] | None = None) -> Construction:
    known = registry.constructions(problem)
    if name not in known:
        raise unknown(f"{problem} construction", name, known)
    return settings_for(known[name], settings)


def construct(
    problem: str,
    name: str,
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
