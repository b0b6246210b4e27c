"""CMA-ES with the active update, after Hansen, "The CMA Evolution Strategy: A Tutorial".

The `cmaes` package proposes one point at a time, which costs several times a moulded score, and its state is a pickle.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, PrivateAttr

from secgym.arrays import Floats

from .search import Array

_FINEST, _WIDEST = 2e-8, 1e3


class _Rates(NamedTuple):
    weights: Floats
    parents: int
    mass: float
    """The tutorial's mu_eff."""
    rank_one: float
    rank_mu: float
    path: float
    step_path: float
    damping: float


@cache
def _rates(n: int, size: int) -> _Rates:
    weights, parents = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1)), size // 2
    good, bad = weights[:parents], weights[parents:]
    mass, bad_mass = (part.sum() ** 2 / np.square(part).sum() for part in (good, bad))
    rank_one = 2 / ((n + 1.3) ** 2 + mass)
    rank_mu = min(1 - rank_one - 1e-8, 2 * (mass - 2 + 1 / mass) / ((n + 2) ** 2 + mass))
    good /= good.sum()
    bad *= (
        min(1 + rank_one / rank_mu, 1 + 2 * bad_mass / (mass + 2), (1 - rank_one - rank_mu) / n / rank_mu) / -bad.sum()
    )
    path, step_path = (4 + mass / n) / (n + 4 + 2 * mass / n), (mass + 2) / (n + mass + 5)
    damping = 1 + step_path + 2 * max(0.0, math.sqrt((mass - 1) / (n + 1)) - 1)
    return _Rates(weights, parents, mass, rank_one, rank_mu, path, step_path, damping)


def _root(covariance: Floats) -> Floats:
    """Cholesky's factor serves as well as the symmetric root, at a tenth of the cost."""
    try:
        return np.asarray(np.linalg.cholesky(covariance), np.float64)
    except np.linalg.LinAlgError:  # rounding has flattened it
        variances, axes = np.linalg.eigh(covariance)
        return axes * np.sqrt(np.maximum(variances, 1e-14 * variances[-1]))


def usual_size(n: int) -> int:
    return 6 + int(3 * math.log(n))


class CMAES(BaseModel):
    """Minimises over a box. Take `pending` points in order and `tell` their scores, a few at a time or all at once."""

    model_config = ConfigDict(extra="forbid")

    seed: int
    size: int
    sigma: float
    mean: Array
    low: Array
    high: Array
    covariance: Array
    paths: Array
    """For the covariance and for the step size."""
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
        weights, parents, mass, rank_one, rank_mu, path, step_path, damping = _rates(n, self.size)
        outside = np.square(self.mean + self.sigma * steps - points).sum(axis=1)  # a slight penalty stops a drift
        ranking = (scores + 0.01 * abs(scores) * outside).argsort(kind="stable")
        normals, steps = normals[ranking], steps[ranking]
        move, plain_move = (weights[:parents] @ part[:parents] for part in (steps, normals))
        self.mean = self.mean + self.sigma * move
        self.paths[0] = (1 - path) * self.paths[0] + math.sqrt(path * (2 - path) * mass) * move
        self.paths[1] = (1 - step_path) * self.paths[1] + math.sqrt(step_path * (2 - step_path) * mass) * plain_move
        pulls = np.where(weights > 0, weights, weights * n / np.square(normals).sum(axis=1))
        covariance = (1 - rank_one - rank_mu * weights.sum()) * self.covariance
        covariance += rank_one * np.outer(self.paths[0], self.paths[0]) + rank_mu * (steps.T * pulls) @ steps
        self.covariance = (covariance + covariance.T) / 2
        usual_length = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        self.sigma *= math.exp(min(1.0, step_path / damping * (np.linalg.norm(self.paths[1]) / usual_length - 1)))
        reach = self.sigma * math.sqrt(max(0.0, self.covariance.diagonal().max()))
        self.converged = bool(not _FINEST < reach < _WIDEST or np.ptp(scores) <= 1e-10 * abs(scores.min()))
