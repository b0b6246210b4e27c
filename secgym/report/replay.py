"""One episode step by step: what arrived, what the algorithm did, and what the optimum took."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from secgym.base import lookup
from secgym.errors import BadInput
from secgym.files.instances import InstanceFile, InstanceLike
from secgym.model.episode import Episode
from secgym.model.game import Move
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.model.prediction import StoredError
from secgym.player import AlgorithmLike, Player, resolve
from secgym.report.sources import checked_optimum, open_file
from secgym.scoring.confirming import independent_episodes
from secgym.scoring.evaluate import check_seed
from secgym.scoring.optimum import optimum, optimum_against
from secgym.scoring.predictions import check_prediction, prediction_fields
from secgym.scoring.rollout import Rollout, play_episode
from secgym.scoring.schedule import sampled_episode
from secgym.scoring.verify import named_player
from secgym.scoring.watchdog import watchdog

_MOST_GAUGES = 24


@dataclass(frozen=True)
class Step:
    """One arrival of a replay."""

    item: int
    """The index of the arrival; past the instance's items if it is padding."""
    name: str | None
    moves: list[Move]
    """What the algorithm did. None at all is a rejection."""
    optimum: list[Move]
    """What the optimum does with this item."""
    value: float
    """What the algorithm holds afterwards."""
    gauges: dict[str, float]
    """The share in use of each limited resource, or of the fullest ones if there are many."""
    notes: dict[str, float]
    """What the algorithm noted, such as its threshold."""

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {key: [move._asdict() for move in getattr(self, key)] for key in ("moves", "optimum")}


@dataclass(frozen=True)
class Replay:
    """The result of `replay`: a step for each arrival, the algorithm's final value, and the optimum's."""

    instance: Instance
    algorithm: str
    steps: list[Step]
    value: float
    opt: float
    settled: bool = True
    """Whether `opt` is known to be the optimum."""
    prediction: Any = None
    """What the algorithm read as `game.prediction`, if anything. These three are as in a `Score`."""
    perfect_prediction: Any = None
    prediction_error: StoredError | None = None


def replay(
    source: InstanceLike,
    algorithm: AlgorithmLike | None = None,
    params: Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
    problem: lookup.ProblemLike | None = None,
) -> Replay:
    """Play one episode. A certificate names its own algorithm; a saved failure also knows the episode that failed."""
    check_seed(seed or 0)
    with lookup.given(problem):
        opened = open_file(source)
    file, instance = opened.file, opened.file.instance
    episode = sampled_episode(instance.padded.arrivals, instance.random_order, seed or 0)
    if file.failure and seed is None:
        episode = file.failure.episode
        if sorted(episode.order) != list(range(instance.arrivals)):
            raise BadInput(f"{source}: failure.episode.order is not an order of the {instance.arrivals} arrivals")
    player = player_for(file, algorithm, params)
    player.hooks.check(instance)
    if file.failure:  # the algorithm must fail in that episode, and not in one that helps the solver
        best = optimum(instance)
    else:
        best = checked_optimum(opened, [player]) if file.certificate else optimum_against(instance, player)
    return play(instance, player, episode, best)


def player_for(file: InstanceFile, algorithm: AlgorithmLike | None, params: Mapping[str, Any] | None) -> Player:
    problem = file.instance.problem
    if named := file.certificate or file.failure:
        player = named_player(problem, named.algorithm, named.params, algorithm)
        return resolve(problem, algorithm or named.algorithm, player.params | dict(params)) if params else player
    if algorithm is None:
        raise BadInput("this is an instance and not a certificate, so it names no algorithm: pass one with --algorithm")
    return resolve(problem, algorithm, params)


@watchdog()
def play(instance: Instance, player: Player, episode: Episode, best: Optimum) -> Replay:
    """Record `episode` as the player (an algorithm with its parameters) plays it, beside the optimum `best`."""
    player.hooks.check(instance)
    check_prediction(instance, player)
    optimal = lookup.problem(instance.problem).moves_by_item(instance, best.witness)
    steps: list[Step] = []

    def record(rollout: Rollout, index: int) -> None:
        if steps and not rollout.may_have_changed:
            value, gauges = steps[-1].value, steps[-1].gauges
        else:
            value, gauges = rollout.game.value(), _fullest(rollout.gauges)
        name = instance.padded.views[index].name
        notes = {name: float(quantity) for name, quantity in rollout.notes.items() if abs(quantity) < float("inf")}
        steps.append(Step(index, name, rollout.moves, optimal.get(index, []), value, gauges, notes))

    with independent_episodes(instance, player, 0.0):
        rollout = play_episode(instance, player, episode, record)
    predicted = prediction_fields(instance, player)
    return Replay(instance, player.name, steps, rollout.game.value(), best.value, best.settled, **predicted)


def _fullest(gauges: dict[str, float]) -> dict[str, float]:
    kept = set(sorted(gauges, key=gauges.__getitem__, reverse=True)[:_MOST_GAUGES])
    return {name: share for name, share in gauges.items() if name in kept}
