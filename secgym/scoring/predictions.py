"""What an algorithm with a method `perfect_prediction` reads as `game.prediction`.

The method is called only when its result is needed, so a class that merely has one of that name plays as any other.
"""

import reprlib
from typing import Any

from secgym.errors import AlgorithmFailure, BadInput
from secgym.model.episode import Episode
from secgym.model.instance import Instance
from secgym.model.prediction import WANTED, Prediction, as_json, as_prediction, error_of, shape_of, stored
from secgym.player import Player
from secgym.user_code import own_traceback

_REMEMBERED = "_perfect_prediction"
"""The attribute in which an instance keeps the latest answer, with whose it is."""


def prediction_for(instance: Instance, player: Player) -> Prediction:
    """The instance's own, or else the perfect one."""
    given = instance.given_prediction
    return perfect_prediction(instance, player) if given is None else given


def perfect_prediction(instance: Instance, player: Player) -> Prediction:
    """The algorithm is shown the instance without its padding or its prediction, on an object that plays no episode."""
    if (known := _remembered(instance, player)) is not None:
        return known
    shown = instance.unpadded if instance.given_prediction is None else instance.unpadded.replace(prediction=None)

    def failure(deed: str, details: str) -> AlgorithmFailure:
        episode = Episode(order=tuple(range(instance.arrivals)))
        return AlgorithmFailure(f"{player.name} {deed}", details, player.name, player.params, shown, episode)

    try:
        answer = player.new().perfect_prediction(shown)
    except (Exception, SystemExit) as error:
        raise failure(f"raised {type(error).__name__} in perfect_prediction", own_traceback(error)) from None
    try:
        perfect = as_prediction(answer)
    except ValueError:
        raise failure(f"returned {reprlib.repr(answer)} from perfect_prediction", f"It must be {WANTED}") from None
    vars(instance)[_REMEMBERED] = player.hooks, perfect
    return perfect


def check_prediction(instance: Instance, player: Player) -> None:
    """Refuse an instance whose prediction is not of the kind that the algorithm takes."""
    if player.predicts and (given := instance.given_prediction) is not None:
        wanted = shape_of(perfect_prediction(instance, player))
        if shape_of(given) != wanted:
            raise BadInput(f"prediction: it is {shape_of(given)}, and here {player.name} takes {wanted}")


def prediction_fields(instance: Instance, player: Player) -> dict[str, Any]:
    """For a `Score` or a `Replay`, once the episodes have been played. Empty unless a prediction was given or read."""
    if not player.predicts:
        return {}
    given = instance.given_prediction
    perfect = _remembered(instance.padded, player) if given is None else perfect_prediction(instance, player)
    if perfect is None:
        return {}
    prediction = perfect if given is None else given
    return {
        "prediction": as_json(prediction),
        "perfect_prediction": as_json(perfect),
        "prediction_error": stored(error_of(prediction, perfect)),
    }


def _remembered(instance: Instance, player: Player) -> Prediction | None:
    owner, perfect = vars(instance).get(_REMEMBERED, (None, None))
    return perfect if owner is player.hooks else None
