"""The competitive ratio, for a value that is maximised and for a cost. Nothing else divides by the optimum.

Users see ALG / OPT: at most 1 for a value, where lower is harder, and at least 1 for a cost, where higher is harder.
A search always minimises, so its *score* is ALG / OPT for a value and OPT / ALG for a cost.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from secgym.arrays import Floats
from secgym.errors import BadInput

Sense = Literal["max", "min"]
Interval = tuple[float, float]

WORST = 1e30
"""A search's score of what has no ratio."""
HIGHEST_REWARDED_RATIO = 1000.0
"""A reward must be finite, so a cost's ratio counts for no more than this in one."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Convention:
    """How an algorithm's result compares with the optimum, in a problem of this `sense`."""

    sense: Sense

    def __post_init__(self) -> None:
        if self.sense not in ("max", "min"):
            raise BadInput(f"a problem's sense should be 'max' or 'min', got {self.sense!r}")

    @property
    def is_cost(self) -> bool:
        return self.sense == "min"

    def ratio(self, value: float, opt: float) -> float | None:
        """None where the optimum is 0, even if it `is_unbounded`."""
        return value / opt if opt > 0 else None

    def interval(self, values: Interval, opt: float) -> Interval | None:
        """The ratio's interval, from that of the algorithm's expected value."""
        return (values[0] / opt, values[1] / opt) if opt > 0 else None

    def is_unbounded(self, value: float, opt: float) -> bool:
        """Whether the algorithm pays where the optimum does not."""
        return self.is_cost and opt == 0 < value

    def is_better(self, value: float, other: float, margin: float = 0.0) -> bool:
        """Whether an algorithm prefers `value` to `other`, by more than that share of it. It holds for ratios too."""
        slack = margin * abs(other) if margin else 0.0
        return value < other - slack if self.is_cost else value > other + slack

    def easy_end(self, interval: Interval) -> float:
        """The end that is kinder to the algorithm. The instance is shown to be at least that hard."""
        return interval[0] if self.is_cost else interval[1]

    def is_harder(self, interval: Interval, threshold: float) -> bool:
        """Whether the whole interval lies on the hard side of `threshold`."""
        return self.is_better(threshold, self.easy_end(interval))

    def violates(self, values: Interval, opt: float, bound: float | None) -> bool:
        """Whether the whole interval of an expected value is worse than a proved `bound` on the ratio allows."""
        if not bound or not self.may_have_score(opt):
            return False
        return self.is_harder(values, self.eased(bound * opt))

    def eased(self, threshold: float) -> float:
        """A threshold that a figure equal to it but for rounding still meets."""
        return threshold * (1 + _ROUNDING if self.is_cost else 1 - _ROUNDING)

    def score(self, value: float, opt: float) -> float:
        """What a search minimises: 0 if the ratio is unbounded, and `WORST` if there is none."""
        if self.is_cost:
            return opt / value if value > 0 and opt >= 0 else WORST
        return value / opt if opt > 0 else WORST

    def may_have_score(self, opt: float) -> bool:
        """False where playing the algorithm is pointless, as no result has a ratio against this optimum."""
        return opt >= 0 if self.is_cost else opt > 0

    def episode_scores(self, values: Floats, opt: float) -> Floats:
        """A number for each episode, whose mean is the `score` of the mean value, with that score's standard error.

        The mean of OPT / ALG would flatter an algorithm that is sometimes cheap, so for a cost these are the tangent of
        OPT / ALG at the mean cost (the delta method). Pass a whole sample, not its parts.
        """
        if not self.is_cost:
            return values / opt
        mean = float(values.mean())
        return self.score(mean, opt) * (2 - values / mean) if mean > 0 else np.full(len(values), WORST)

    def scores(self, values: Floats, optima: Floats) -> Floats:
        """The `score` of each value against its own optimum. An optimum of NaN gives `WORST`."""
        top, bottom = (optima, values) if self.is_cost else (values, optima)
        return np.divide(top, bottom, out=np.full(len(values), WORST), where=(bottom > 0) & (optima >= 0))

    def mean_score(self, scores: Floats) -> float:
        """The score of the mean ratio over several instances."""
        if not self.is_cost:
            return float(scores.mean())
        return self.score_of(float(np.mean([-self.reward(each) for each in scores])))

    def gain(self, value: float) -> float:
        """A value or a cost as what an agent maximises."""
        return 0.0 - value if self.is_cost else value

    def reward(self, score: float) -> float:
        """What an algorithm is paid for a score: the ratio, or minus a cost's, which is linear in the cost."""
        return -min(self.ratio_of(score), HIGHEST_REWARDED_RATIO) if self.is_cost else score

    def rewards(self, scores: Floats) -> Floats:
        """The `reward` of each."""
        return -1 / np.maximum(scores, 1 / HIGHEST_REWARDED_RATIO) if self.is_cost else scores

    def final_reward(self, value: float, opt: float) -> float:
        """The `reward` of an episode. With no ratio, a value earns 0, and a cost of 0 counts as optimal."""
        score = self.score(value, opt)
        return self.reward(score) if score < WORST else -float(self.is_cost)

    def in_units_of(self, rewards: Floats, optima: Floats) -> Floats:
        """Rewards scaled to sum to the ratio, or to minus a cost's. An optimum of 0 leaves them as they are."""
        return rewards / np.where(optima > 0, optima, 1.0)

    def score_of(self, ratio: float) -> float:
        """The search's score of a ratio as users see it."""
        return self.score(ratio, 1.0)

    def ratio_of(self, score: float) -> float:
        """A search's score as users see it. An unbounded ratio is infinite."""
        if not self.is_cost:
            return score
        return 1 / score if score > 0 else math.inf

    def error_of(self, score: float, error: float) -> float:
        """The standard error of `ratio_of(score)`, from the score's."""
        return error / score**2 if self.is_cost and score > 0 else error

    @property
    def direction(self) -> Literal["maximize", "minimize"]:
        """That of an Optuna study which seeks the hardest ratio."""
        return "maximize" if self.is_cost else "minimize"

    @property
    def quantity(self) -> str:
        return "cost" if self.is_cost else "value"

    @property
    def so_far(self) -> str:
        """The label of the algorithm's running total."""
        return "cost so far" if self.is_cost else "value held"

    @property
    def harder(self) -> str:
        return "higher" if self.is_cost else "lower"

    @property
    def hardest(self) -> str:
        return "highest" if self.is_cost else "lowest"

    @property
    def beyond(self) -> str:
        """Where a harder ratio lies."""
        return "above" if self.is_cost else "below"

    def gate(self, **thresholds: float | None) -> float | None:
        """Of two thresholds by name, first a value's and then a cost's, the one that fits. The other is refused."""
        (right, threshold), (wrong, unfit) = list(thresholds.items())[:: -1 if self.is_cost else 1]
        if unfit is not None:
            aim = "minimises a cost" if self.is_cost else "maximises a value"
            raise BadInput(f"this problem {aim}, so a {self.harder} ratio is worse: use {right}, not {wrong}")
        return threshold

    @property
    def bound_key(self) -> str:
        """The key of the figure that no solution betters."""
        return "lower_bound" if self.is_cost else "upper_bound"
