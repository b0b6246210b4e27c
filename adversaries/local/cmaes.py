"""CMA-ES with the active update, after Hansen, "The CMA Evolution Strategy: A Tutorial".

The `cmaes` package proposes one point at a time, which costs several times a compiled score,
and its state is a pickle.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, PrivateAttr

from secgym.arrays import Floats

from .search import Array

_MIN_STD = 2e-8
_MAX_STD = 1e3
"""A run has ended once its largest standard deviation along an axis is not between these two."""
_FLAT_SCORES = 1e-10
"""It has also ended once the scores of a generation differ by at most this share."""
_BOUND_PENALTY = 0.01
"""Per squared distance outside the box, as a share of the score. It stops the mean from drifting away."""


class _Rates(NamedTuple):
    """The default strategy parameters, under the tutorial's symbols."""

    weights: Floats
    mu: int
    mu_eff: float
    c_1: float
    c_mu: float
    c_c: float
    c_sigma: float
    d_sigma: float


@cache
def _rates(n: int, size: int) -> _Rates:
    weights, mu = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1)), size // 2
    positive, negative = weights[:mu], weights[mu:]
    mu_eff, mu_eff_negative = (part.sum() ** 2 / np.square(part).sum() for part in (positive, negative))
    c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)
    c_mu = min(1 - c_1 - 1e-8, 2 * (mu_eff - 2 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
    positive /= positive.sum()
    negative *= (
        min(1 + c_1 / c_mu, 1 + 2 * mu_eff_negative / (mu_eff + 2), (1 - c_1 - c_mu) / n / c_mu) / -negative.sum()
    )
    c_c, c_sigma = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n), (mu_eff + 2) / (n + mu_eff + 5)
    d_sigma = 1 + c_sigma + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1)
    return _Rates(weights, mu, mu_eff, c_1, c_mu, c_c, c_sigma, d_sigma)


def _root(covariance: Floats) -> Floats:
    """Cholesky's factor serves as well as the symmetric root, at a tenth of the cost."""
    try:
        return np.asarray(np.linalg.cholesky(covariance), np.float64)
    except np.linalg.LinAlgError:  # rounding has flattened it
        variances, axes = np.linalg.eigh(covariance)
        return axes * np.sqrt(np.maximum(variances, 1e-14 * variances[-1]))


def default_population(n: int) -> int:
    return 6 + int(3 * math.log(n))


class CMAES(BaseModel):
    """Minimises over a box. Take `pending` points in order and `tell` their scores, a few at a time or all at once."""

    model_config = ConfigDict(extra="forbid")

    seed: int
    size: int
    """Of the population."""
    sigma: float
    mean: Array
    low: Array
    high: Array
    covariance: Array
    paths: Array
    """The evolution paths of the covariance and of the step size."""
    generation: int = 0
    scores: list[float] = []
    converged: bool = False
    _drawn: tuple[Floats, Floats, Floats] | None = PrivateAttr(None)

    @classmethod
    def around(cls, mean: Floats, low: Floats, high: Floats, sigma: float, size: int, seed: int) -> "CMAES":
        n = len(mean)
        return cls(
            seed=seed,
            size=size,
            sigma=sigma,
            mean=mean,
            low=low,
            high=high,
            covariance=np.eye(n),
            paths=np.zeros((2, n)),
        )

    def pending(self) -> Floats:
        """Points outside the box are clipped, so that bounds are met exactly."""
        return self._draws()[2][len(self.scores) :]

    def tell(self, scores: list[float]) -> None:
        self.scores += scores
        if len(self.scores) == self.size:
            self._update()
            self.generation, self.scores, self._drawn = self.generation + 1, [], None

    def _draws(self) -> tuple[Floats, Floats, Floats]:
        """This generation: as standard normals, as steps, and as points."""
        if self._drawn is None:
            normals = np.random.default_rng((self.seed, self.generation)).standard_normal((self.size, len(self.mean)))
            steps = normals @ _root(self.covariance).T
            self._drawn = normals, steps, np.clip(self.mean + self.sigma * steps, self.low, self.high)
        return self._drawn

    def _update(self) -> None:
        (normals, steps, points), scores, n = self._draws(), np.array(self.scores), len(self.mean)
        weights, mu, mu_eff, c_1, c_mu, c_c, c_sigma, d_sigma = _rates(n, self.size)
        outside = np.square(self.mean + self.sigma * steps - points).sum(axis=1)
        ranking = (scores + _BOUND_PENALTY * abs(scores) * outside).argsort(kind="stable")
        normals, steps = normals[ranking], steps[ranking]
        y_w, z_w = (weights[:mu] @ part[:mu] for part in (steps, normals))
        self.mean = self.mean + self.sigma * y_w
        self.paths[0] = (1 - c_c) * self.paths[0] + math.sqrt(c_c * (2 - c_c) * mu_eff) * y_w
        self.paths[1] = (1 - c_sigma) * self.paths[1] + math.sqrt(c_sigma * (2 - c_sigma) * mu_eff) * z_w
        active_weights = np.where(weights > 0, weights, weights * n / np.square(normals).sum(axis=1))
        covariance = (1 - c_1 - c_mu * weights.sum()) * self.covariance
        covariance += c_1 * np.outer(self.paths[0], self.paths[0]) + c_mu * (steps.T * active_weights) @ steps
        self.covariance = (covariance + covariance.T) / 2
        expected_norm = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        self.sigma *= math.exp(min(1.0, c_sigma / d_sigma * (np.linalg.norm(self.paths[1]) / expected_norm - 1)))
        largest_std = self.sigma * math.sqrt(max(0.0, self.covariance.diagonal().max()))
        self.converged = bool(
            not _MIN_STD < largest_std < _MAX_STD or np.ptp(scores) <= _FLAT_SCORES * abs(scores.min())
        )
