"""Letting a search choose an algorithm's prediction, within the setting `error`."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from random import Random

from secgym.base import lookup
from secgym.errors import AlgorithmFailure, BadInput
from secgym.model.instance import Instance
from secgym.model.prediction import Prediction, error_of, is_within, numbers_of
from secgym.player import Player
from secgym.scoring.predictions import check_prediction, perfect_prediction
from secgym.spaces.factors import Factors
from secgym.spaces.space import Draft
from secgym.spaces.table import TableSpace

_MOST_FACTORS = 1000
_TRIAL_DRAFTS = 8


def factors_for(player: Player, error: float, examples: Iterable[Instance]) -> Factors:
    """As many as the longest prediction for the `examples` has numbers."""
    if not player.predicts:
        raise BadInput(
            f"setting error: {player.name} takes no prediction: it has no perfect_prediction(self, instance)"
        )

    def perfect(instance: Instance) -> Prediction | None:
        try:
            player.hooks.check(instance)
            return perfect_prediction(instance, player)
        except BadInput:
            return None  # the scorer refuses it too, and counts that
        except AlgorithmFailure:
            if instance.sense == "max" and lookup.problem(player.problem).quick_optimum(instance) <= 0:
                return None  # it has no ratio, so the algorithm never plays it
            raise

    count = max([1, *(len(numbers_of(perfect(example) or ())) for example in examples)])
    return Factors(perfect, error, min(count, _MOST_FACTORS))


def full_instances(space: TableSpace) -> Iterator[Instance]:
    """A few with n items."""
    rng = Random(0)
    for _ in range(_TRIAL_DRAFTS):
        rows, shared = space.sample(rng)
        while len(rows) < space.n:
            rows += space.sample(rng).rows
        with suppress(BadInput):
            yield space.build(Draft(rows[: space.n], shared))


def start_within(start: Instance, player: Player, error: float) -> Instance:
    """The instance to search from. A prediction of its own would not follow its items, so at an error of 0 it goes."""
    if not player.predicts or (given := start.given_prediction) is None:
        return start
    check_prediction(start, player)
    if not is_within(own := error_of(given, perfect_prediction(start, player)), error):
        warnings.warn(
            f"the start's prediction has an error of {own:.6g}, and the search keeps within {error:g}. "
            "Allow more with --set error=E",
            stacklevel=4,
        )
    return start if error else start.replace(prediction=None)
