"""Statistics over sampled episodes: which ones to replay, and how often each item is taken."""

import math
from collections import Counter
from dataclasses import dataclass

from secgym.model.episode import Episode
from secgym.model.instance import Instance
from secgym.model.ratio import Convention, Sense
from secgym.player import Player
from secgym.scoring.rollout import Rollout, play_episode
from secgym.scoring.runner import Runner
from secgym.scoring.schedule import sampled_episode
from secgym.scoring.watchdog import watchdog

_MOST_SECONDS = 2.0
_MOST_EPISODES = 2000
_Z = 1.96
"""The normal quantile for a 95% interval."""


@dataclass(frozen=True)
class EpisodeStats:
    values: list[float]
    """By seed, so that `secgym replay --seed` shows the same episode."""
    taken: Counter[int]
    """For each item, the episodes in which the algorithm took any of it."""
    by_chance: bool
    """False if every episode is the same."""

    def seeds(self, sense: Sense = "max") -> dict[str, int]:
        """The episodes to replay: the median, the worst and the best."""
        ranked = sorted(range(len(self.values)), key=lambda seed: Convention(sense).gain(self.values[seed]))
        picks = {"typical": ranked[len(ranked) // 2], "bad": ranked[0], "good": ranked[-1]}
        return picks if len(ranked) > 2 else {"typical": 0}

    def chance(self, item: int) -> tuple[float, float, float]:
        """The share of episodes that took the item, and the ends of Wilson's 95% interval for it."""
        count = len(self.values)
        share, prior = self.taken[item] / count, _Z**2 / count
        middle = (share + prior / 2) / (1 + prior)
        radius = math.sqrt(prior * share * (1 - share) + prior**2 / 4) / (1 + prior)
        return share, min(share, middle - radius), max(share, middle + radius)


def episode_of(instance: Instance, seed: int) -> Episode:
    return sampled_episode(instance.arrivals, instance.random_order, seed)


@watchdog()
def episode_stats(instance: Instance, player: Player) -> EpisodeStats:
    """Play in plain Python, as compiled episodes keep no moves, for an estimated `_MOST_SECONDS`."""
    affordable = int(_MOST_SECONDS / Runner(instance, player, plain=True).seconds)
    values, taken = [], Counter[int]()
    for seed in range(max(1, min(_MOST_EPISODES, affordable))):
        value, items, randomised = _outcome(instance, player, episode_of(instance, seed))
        values.append(value)
        taken.update(items)
        if not (instance.random_order or randomised):
            return EpisodeStats(values, taken, by_chance=False)
    return EpisodeStats(values, taken, by_chance=True)


def _outcome(instance: Instance, player: Player, episode: Episode) -> tuple[float, set[int], bool]:
    """The value, the items taken, and whether the algorithm made a random choice."""
    items = set()

    def note(rollout: Rollout, index: int) -> None:
        if any(move.item == index for move in rollout.moves):
            items.add(index)

    rollout = play_episode(instance, player, episode, note)
    return rollout.game.value(), items, rollout.has_drawn
