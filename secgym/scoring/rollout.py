"""An algorithm playing through the rules: one arrival at a time, or whole episodes."""

from collections.abc import Callable
from functools import partial
from typing import Any

from secgym.base import lookup
from secgym.coins import DRAWS, Coins, State
from secgym.errors import AlgorithmFailure, IllegalMove
from secgym.model.episode import Episode
from secgym.model.game import Game, GameDriver
from secgym.model.instance import Instance
from secgym.player import Player, own_traceback

Evidence = Callable[[], tuple[Instance, Episode]]
"""Called on a failure, for the instance and the episode that reproduce it."""


class Rollout(GameDriver[Any]):
    """One episode of a player. Whatever its code raises comes out as an `AlgorithmFailure`."""

    def __init__(
        self, instance: Instance, player: Player, coins: State, evidence: Evidence, game: Game[Any, Any] | None = None
    ) -> None:
        """`game` is a new game on these coins, if the caller makes its own."""
        self.player, self._coins, self._evidence = player, coins, evidence
        rules = lookup.problem(player.problem).game
        super().__init__(
            rules(instance, Coins(coins), player.hooks.extra_resources(instance)) if game is None else game
        )
        try:
            self.arrive = _start(player.new(), instance if player.hooks.foresees else None, self.game).arrive
        except (Exception, SystemExit) as error:
            raise _failure(error, player, self.game, evidence) from None

    @property
    def has_drawn(self) -> bool:
        """Whether chance has had a part in the episode so far."""
        return bool(self._coins[DRAWS])

    def offer(self, item: Any) -> None:
        self.reveal(item)
        try:
            answer = self.arrive(item, self.game)
            if answer and not self.moves:
                self.game._refuse_answer(answer)
        except (Exception, SystemExit) as error:
            raise _failure(error, self.player, self.game, self._evidence) from None


class WholeEpisodes:
    """Episodes of which only the end matters. They keep no log, and are several times faster than a `Rollout`."""

    def __init__(self, instance: Instance, player: Player, coins: State, evidence: Evidence) -> None:
        self.player, self._instance, self._coins, self._evidence = player, instance, Coins(coins), evidence
        self._rules, self._overrun = lookup.problem(player.problem).game, player.hooks.extra_resources(instance)
        self._new = partial(player.factory, **player.params)
        self._foresees = player.hooks.foresees

    def play(self, items: list[Any]) -> Game[Any, Any]:
        """The game after `items` have arrived. They need not be the instance's, if its rules read none of those."""
        game = self.game = self._rules(self._instance, self._coins, self._overrun)
        try:
            game._run(items, _start(self._new(), self._instance if self._foresees else None, game).arrive)
        except (Exception, SystemExit) as error:
            raise _failure(error, self.player, game, self._evidence) from None
        return game


def _start(algorithm: Any, foreseen: Instance | None, game: Game[Any, Any]) -> Any:
    if foreseen is not None:
        algorithm.foresee(foreseen)
    if callable(start := getattr(algorithm, "start", None)):
        start(game)
    return algorithm


def _failure(error: BaseException, player: Player, game: Game[Any, Any], evidence: Evidence) -> AlgorithmFailure:
    deed = "broke a rule" if isinstance(error, IllegalMove) else f"raised {type(error).__name__}"
    message = f"{player.name} {deed} at step {game.round}"
    return AlgorithmFailure(message, own_traceback(error), player.name, player.params, *evidence())


def play_episode(
    instance: Instance, player: Player, episode: Episode, after: Callable[[Rollout, int], None] | None = None
) -> Rollout:
    """Play `episode` as the scorer would, calling `after` with the index of each item once it is decided."""
    coins, padded = episode.coin_state(), instance.padded
    with player.seeded(coins):
        match = Rollout(padded, player, coins, lambda: (instance, episode))
        for index in episode.order:
            match.offer(padded.views[index])
            if after:
                after(match, index)
    return match
