"""A ratio with all that is needed to check it."""

from typing import Any

from pydantic import ConfigDict, SerializerFunctionWrapHandler, model_serializer

from secgym.model.optimum import Optimum
from secgym.model.prediction import StoredError
from secgym.model.ratio import WORST, Convention, Interval, Sense
from secgym.validation import Index, Record

_COST_KEYS = ("lower_bound", "unbounded", "interval_note")
_PREDICTION_KEYS = ("prediction", "perfect_prediction", "prediction_error", "error")


class Score(Record):
    """The result of `evaluate`, and the `certificate` of a certificate file."""

    model_config = ConfigDict(extra="ignore")

    algorithm: str
    params: dict[str, Any]
    sense: Sense = "max"
    """With "min", `value` and `opt` are costs, and a higher ratio is harder."""
    value: float
    """The algorithm's expected value."""
    opt: float
    """The value of `witness`, the best offline solution found."""
    upper_bound: float | None = None
    """No solution is worth more. Where it is above `opt`, the true ratio may be as low as value / upper_bound."""
    lower_bound: float | None = None
    """For a cost, in place of `upper_bound`: no solution costs less."""
    ratio: float | None
    """value / opt; None where opt is 0."""
    unbounded: bool = False
    """Whether a positive cost stands against an optimum of 0, which is harder than any ratio."""
    interval: tuple[float, float] | None
    """95% for a sampled ratio; [ratio, ratio] for an exact one."""
    interval_note: str = ""
    """What the interval assumes, if anything."""
    exact: bool
    method: str = ""
    seed: Index | None = None
    episodes: Index | None = None
    overrun: float = 0.0
    """The extra resources that the algorithm had and the optimum had not."""
    bound: float | None = None
    bound_note: str = ""
    """The bound's source, or why none applies."""
    violates_bound: bool = False
    assumptions: list[str] = []
    """What the search assumed of the items, all of which the instance meets."""
    prediction: Any = None
    """What the algorithm read as `game.prediction`, if anything."""
    perfect_prediction: Any = None
    prediction_error: StoredError | None = None
    """The largest factor between a number of the one and that of the other, less 1."""
    error: StoredError | None = None
    """The most that the search allowed it to be."""
    witness: list[Any]

    def is_below(self, threshold: float) -> bool:
        """Whether the whole interval lies under `threshold`."""
        return self.interval is not None and self.interval[1] < threshold

    def is_above(self, threshold: float) -> bool:
        """Whether the whole interval lies over `threshold`, as an unbounded ratio does."""
        return self.unbounded or (self.interval is not None and self.interval[0] > threshold)

    def is_harder_than(self, threshold: float) -> bool:
        """`is_below` for a value, and `is_above` for a cost."""
        return self.unbounded or (self.interval is not None and self.convention.is_harder(self.interval, threshold))

    @property
    def convention(self) -> Convention:
        return Convention(self.sense)

    @property
    def optimum(self) -> Optimum:
        return Optimum.of(self.sense, self.opt, self.witness, getattr(self, self.convention.bound_key))

    @property
    def rank(self) -> float:
        """A key that sorts the hardest first, and those with no ratio last."""
        return self.convention.score(self.value, self.opt)

    @property
    def proved_rank(self) -> float:
        """The `rank` of the interval's easy end."""
        if self.interval is None:
            return self.rank if self.unbounded else WORST
        return self.convention.score_of(self.convention.easy_end(self.interval))

    @property
    def settled(self) -> bool:
        """Whether `opt` is known to be the optimum, to a solver's precision."""
        return self.optimum.settled

    @model_serializer(mode="wrap")
    def _keys_of_its_sense(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        unused = ("upper_bound",) if self.convention.is_cost else _COST_KEYS
        absent = [key for key in _PREDICTION_KEYS if getattr(self, key) is None]
        return {key: part for key, part in dump(self).items() if key not in (*unused, *absent)}


def ratio_fields(sense: Sense, value: float, ends: Interval, best: Optimum) -> dict[str, Any]:
    """The fields of a `Score` that follow from an expected value, the `ends` of its interval, and the optimum."""
    convention = Convention(sense)
    return {
        "sense": sense,
        "value": value,
        "opt": best.value,
        convention.bound_key: best.bound,
        "witness": best.witness,
        "ratio": convention.ratio(value, best.value),
        "unbounded": convention.is_unbounded(value, best.value),
        "interval": convention.interval(ends, best.value),
    }
