"""An algorithm's play as the observations and actions of a policy environment, for imitation learning."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.utils.seeding import np_random
from numpy.typing import NDArray

from secgym.arrays import Floats, Mask
from secgym.base.controls import Controls
from secgym.coins import mix
from secgym.envs.agent_side import same_rules
from secgym.envs.policy_episode import PolicyBatch, PolicyEpisode
from secgym.errors import BadInput
from secgym.model.episode import Episode
from secgym.model.game import Move
from secgym.model.instance import Instance
from secgym.player import AlgorithmLike, Player, resolve
from secgym.scoring.evaluate import check_seed
from secgym.scoring.predictions import check_prediction
from secgym.scoring.rollout import Rollout

_FRACTION_TOLERANCE = 1e-3
"""An action is a `float32`, and as a level of a budget it gives a cheap item's fraction only roughly."""


class Recording(NamedTuple):
    """Each array has a row for each step."""

    observations: NDArray[Any]
    actions: NDArray[Any]
    masks: Mask
    rewards: Floats
    episode_starts: Mask
    instances: list[Instance]
    """One for each episode."""


def record(
    algorithm: AlgorithmLike, env: Any, params: Mapping[str, Any] | None = None, *, episodes: int = 1, seed: int = 0
) -> Recording:
    """Play `algorithm` on the episodes that follow `env.reset(seed=seed)`. `env` is left as it was.

    `env` is a policy environment or its id. Observations and actions are its own, without those of any wrapper. A move
    that its actions cannot express is refused; with `observation="raw"` they express every one.
    """
    made = gymnasium.make(env) if isinstance(env, str) else env
    batch = getattr(getattr(made, "unwrapped", None), "batch", None)
    if not isinstance(batch, PolicyBatch):
        raise BadInput(f"expected the policy environment of one of the problems, or its id, got {env!r}")
    if episodes < 1:
        raise BadInput(f"episodes should be at least 1, got {episodes}")
    check_seed(seed)
    player, stream = resolve(batch.controls.problem, algorithm, params), int(np_random(seed)[0].integers(2**53))
    steps, instances = [], []
    with player.isolated():
        for number in range(1, episodes + 1):
            episode = PolicyEpisode(batch.generator, batch.controls, batch.reward, key := mix(stream, number))
            steps += _steps(player, episode, batch.controls, key)
            instances.append(episode.instance())
    observations, actions, masks, rewards, starts = map(np.array, zip(*steps, strict=True))
    actions = actions.reshape(len(steps), *batch.action_space.shape or ()).astype(batch.action_space.dtype)
    return Recording(observations, actions, masks, rewards, starts, instances)


def _steps(player: Player, episode: PolicyEpisode, controls: Controls, key: int) -> list[tuple[Any, ...]]:
    """The algorithm plays a game of its own, and the episode then copies each of its turns."""
    side, steps, chance = episode.agent_side, list[tuple[Any, ...]](), mix(key, 3)
    instance, rollout = None, None
    with player.seeded(Episode(order=(), key=chance).coin_state()):
        while not episode.ended:
            game, item = side.driver.game, side.item
            if instance is not (latest := episode.instance()):
                _check(player, latest, controls, is_adaptive=instance is not None)
                if not (instance and same_rules(instance, latest)):
                    rollout = _caught_up(player, episode, chance)
                instance = latest
            assert rollout
            rollout.offer(item)
            actions = iter(controls._encode(game, item, rollout.moves))
            while True:
                action = np.array(next(actions, 0), np.float32).ravel().astype(float)
                made, shown = side.driver.moves, (episode.observation, action, episode.mask)
                steps.append((*shown, episode.step(action), not steps))
                if not side.adapter.goes_on:
                    break
            if not _are_alike(made, rollout.moves):
                raise BadInput(
                    f"the environment's actions cannot express what {player.name} does with item {item.index}"
                    + '. Make it with observation="raw"' * (controls._observation != "raw")
                )
    return steps


def _check(player: Player, instance: Instance, controls: Controls, is_adaptive: bool) -> None:
    player.hooks.check(instance)
    check_prediction(instance, player)
    if is_adaptive and (player.hooks.foresees or player.predicts):
        raise BadInput(f"{player.name} looks ahead, and these items depend on its decisions")
    if (overrun := player.hooks.extra_resources(instance)) > controls._overrun:
        raise BadInput(
            f'{player.name} has extra resources. Make the environment with observation="raw" and overrun={overrun!r}'
        )


def _caught_up(player: Player, episode: PolicyEpisode, key: int) -> Rollout:
    """The algorithm's game under the rules as they now are, up to the item that has just arrived."""
    instance, game = episode.instance(), episode.agent_side.driver.game

    def evidence() -> tuple[Instance, Episode]:
        return instance, Episode(order=tuple(item.index for item in game.arrived), key=key)

    rollout = Rollout(instance, player, evidence()[1].coin_state(), evidence)
    for item in game.arrived[:-1]:
        rollout.offer(item)
    return rollout


def _are_alike(one: Sequence[Move], other: Sequence[Move]) -> bool:
    first, second = _net(one), _net(other)
    return all(
        math.isclose(first.get(key, 0), second.get(key, 0), abs_tol=_FRACTION_TOLERANCE) for key in first | second
    )


def _net(moves: Sequence[Move]) -> dict[Any, float]:
    """What a turn comes to, whatever the order of its moves. Dropping an item undoes accepting it."""
    net: dict[Any, float] = {}
    for verb, item, target, fraction, edge in moves:
        key = "accept" if verb == "drop" else verb, item, target, edge
        net[key] = net.get(key, 0.0) + (-fraction if verb == "drop" else fraction)
    return net
