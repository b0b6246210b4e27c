"""An algorithm playing through the rules, one arrival at a time."""

from collections.abc import Callable
from typing import Any

from secgym.base import lookup
from secgym.coins import DRAWS, Coins, State
from secgym.errors import AlgorithmFailure, IllegalMove
from secgym.model.episode import Episode
from secgym.model.game import GameDriver
from secgym.model.instance import Instance
from secgym.player import Player, own_traceback


class Rollout(GameDriver[Any]):
    """One episode of a player. Whatever its code raises comes out as an `AlgorithmFailure`."""

    def __init__(
        self, instance: Instance, player: Player, coins: State, evidence: Callable[[], tuple[Instance, Episode]]
    ) -> None:
        """`evidence` is called on a failure, for the instance and the episode that reproduce it."""
        self.player, self._coins, self._evidence = player, coins, evidence
        rules = lookup.problem(player.problem).game
        super().__init__(rules(instance, Coins(coins), player.hooks.extra_resources(instance)))
        try:
            algorithm = player.new()
            self._arrive = algorithm.arrive
            if player.hooks.foresees:
                algorithm.foresee(instance)
            if callable(getattr(algorithm, "start", None)):
                algorithm.start(self.game)
        except (Exception, SystemExit) as error:
            raise self._failure(error) from None

    @property
    def has_drawn(self) -> bool:
        """Whether chance has had a part in the episode so far."""
        return bool(self._coins[DRAWS])

    def offer(self, item: Any) -> None:
        self.reveal(item)
        try:
            answer = self._arrive(item, self.game)
            if answer and not self.moves:
                raise IllegalMove(
                    f"step {self.game.round}: arrive() returned {answer!r}, which does nothing. "
                    "Act by calling a move, such as game.accept(item)"
                )
        except (Exception, SystemExit) as error:
            raise self._failure(error) from None

    def _failure(self, error: BaseException) -> AlgorithmFailure:
        deed = "broke a rule" if isinstance(error, IllegalMove) else f"raised {type(error).__name__}"
        message = f"{self.player.name} {deed} at step {self.game.round}"
        return AlgorithmFailure(message, own_traceback(error), self.player.name, self.player.params, *self._evidence())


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
