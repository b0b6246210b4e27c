"""An algorithm playing through the rules: one arrival at a time, or whole episodes."""

from collections.abc import Callable
from functools import partial
from typing import Any

from secgym.base import lookup
from secgym.coins import DRAWS, Coins, State
from secgym.errors import AlgorithmFailure, IllegalMove, ProblemError
from secgym.model.episode import Episode
from secgym.model.game import Game, GameDriver
from secgym.model.instance import Instance
from secgym.model.prediction import Prediction
from secgym.player import Player
from secgym.scoring.predictions import prediction_for
from secgym.user_code import own_traceback

Evidence = Callable[[], tuple[Instance, Episode]]
"""Called on a failure, for the instance and the episode that reproduce it."""
Predictor = Callable[[], Prediction]
"""Called when the algorithm first reads `game.prediction`. It is passed where the instance is only a stand-in."""


class Rollout(GameDriver[Any]):
    """One episode of a player. Whatever its code raises comes out as an `AlgorithmFailure`."""

    def __init__(
        self,
        instance: Instance,
        player: Player,
        coins: State,
        evidence: Evidence,
        game: Game[Any, Any] | None = None,
        predict: Predictor | None = None,
    ) -> None:
        """`game` is a new game on these coins, if the caller makes its own."""
        self.player, self._coins, self._evidence = player, coins, evidence
        rules = lookup.problem(player.problem).game
        super().__init__(
            rules(instance, Coins(coins), player.hooks.extra_resources(instance)) if game is None else game
        )
        if player.predicts:
            self.game._predict = predict or partial(prediction_for, instance, player)
        try:
            self.arrive = _start(player.new(), instance if player.hooks.foresees else None, self.game).arrive
        except (Exception, SystemExit) as error:
            raise _failure(error, player, self.game, evidence) from None

    @property
    def has_drawn(self) -> bool:
        """Whether chance has had a part in the episode so far."""
        return bool(self._coins[DRAWS])

    @property
    def has_read_prediction(self) -> bool:
        return self.player.predicts and "prediction" in vars(self.game)

    def offer(self, item: Any) -> None:
        self.reveal(item)
        try:
            answer = self.arrive(item, self.game)
            if answer and not self.moves:
                self.game._refuse_answer(answer)
            self.game._end_turn()
        except (Exception, SystemExit) as error:
            raise _failure(error, self.player, self.game, self._evidence) from None


class WholeEpisodes:
    """Episodes of which only the end matters. They keep no log, and are several times faster than a `Rollout`."""

    def __init__(
        self, instance: Instance, player: Player, coins: State, evidence: Evidence, predict: Predictor | None = None
    ) -> None:
        self.player, self._instance, self._coins, self._evidence = player, instance, Coins(coins), evidence
        self._rules, self._overrun = lookup.problem(player.problem).game, player.hooks.extra_resources(instance)
        self._new = partial(player.factory, **player.params)
        self._foresees = player.hooks.foresees
        self._predict = (predict or partial(prediction_for, instance, player)) if player.predicts else None

    def play(self, items: list[Any]) -> Game[Any, Any]:
        """The game after `items` have arrived. They need not be the instance's, if its rules read none of those."""
        game = self.game = self._rules(self._instance, self._coins, self._overrun)
        if self._predict:
            game._predict = self._predict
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


def _failure(error: BaseException, player: Player, game: Game[Any, Any], evidence: Evidence) -> Exception:
    if isinstance(error, ProblemError):  # not the algorithm's fault
        return error
    if isinstance(error, AlgorithmFailure):  # of its perfect_prediction
        return error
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
