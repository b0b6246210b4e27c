"""PPO's clipped update (Schulman et al., "Proximal Policy Optimization Algorithms") for a tanh perceptron.

It has no critic: the advantages come from comparing episodes on one instance. It imports torch.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import torch

from secgym.arrays import Floats, Mask
from secgym.learning.hyperparameters import Hyperparameters
from secgym.policies.episode import Trace
from secgym.policies.network import Layer

_MOST_GRADIENT_NORM = 0.5
_MOST_BATCHES = 8
"""In an epoch. Where a turn has many steps they are much alike, and a sample of them will do."""
_FIRST_OUTPUT_SCALE = 0.1
"""Small, so that a new policy chooses nearly uniformly."""


class Weights(NamedTuple):
    """All that has been learned, as flat arrays: each layer's weights and biases, and Adam's moments and count."""

    parameters: Floats
    means: Floats
    squares: Floats
    updates: Floats


def parameter_count(widths: Sequence[int]) -> int:
    return sum((inputs + 1) * outputs for inputs, outputs in itertools.pairwise(widths))


def new_weights(widths: Sequence[int], rng: np.random.Generator) -> Weights:
    """`widths` are those of the input and then of each layer."""
    parts = []
    for depth, (inputs, outputs) in enumerate(itertools.pairwise(widths), 2):
        scale = (_FIRST_OUTPUT_SCALE if depth == len(widths) else 1.0) / math.sqrt(inputs)
        parts += [rng.normal(0, scale, inputs * outputs), np.zeros(outputs)]
    parameters = np.concatenate(parts)
    return Weights(parameters, np.zeros_like(parameters), np.zeros_like(parameters), np.zeros(1))


class Learner:
    """`shown` marks the inputs that the network may use. With `shared` it scores each row of an observation."""

    def __init__(
        self, widths: Sequence[int], weights: Weights, shown: Mask, shared: bool, options: Hyperparameters
    ) -> None:
        self._widths, self._shown, self._shared, self._options = widths, torch.tensor(shown), shared, options
        self._parameters, means, squares = (torch.tensor(part, dtype=torch.float32) for part in weights[:3])
        self._optimiser = torch.optim.Adam([self._parameters.requires_grad_()], eps=1e-5)
        self._adam = {"step": torch.tensor(float(weights.updates[0])), "exp_avg": means, "exp_avg_sq": squares}
        self._optimiser.state[self._parameters] = self._adam

    def weights(self) -> Weights:
        parts = self._parameters, self._adam["exp_avg"], self._adam["exp_avg_sq"], self._adam["step"].reshape(1)
        return Weights(*(part.detach().numpy().copy() for part in parts))

    def layers(self) -> list[Layer]:
        return [Layer(*(part.detach().numpy().copy() for part in layer)) for layer in self._layers()]

    def update(
        self, trace: Trace, advantages: Floats, noise: float, remaining: float, rng: np.random.Generator
    ) -> dict[str, float]:
        """Learn from the steps of `trace`, with this share of the training `remaining`. Returns figures to log."""
        options = self._options
        steps = rng.permutation(np.flatnonzero(advantages))[: _MOST_BATCHES * options.batch_size]
        if not len(steps):
            return {}
        observations, masks, actions = (torch.from_numpy(part[steps]) for part in trace[:3])
        gains = torch.tensor(advantages[steps] / np.sqrt(np.mean(advantages[steps] ** 2)), dtype=torch.float32)
        self._optimiser.param_groups[0]["lr"] = options.learning_rate * remaining
        with torch.no_grad():
            before, _ = self._log_chances(observations, masks, actions, noise)
        for _ in range(options.n_epochs):
            for batch in torch.from_numpy(rng.permutation(len(steps))).chunk(-(-len(steps) // options.batch_size)):
                now, entropy = self._log_chances(observations[batch], masks[batch], actions[batch], noise)
                odds = (now - before[batch]).exp()
                clipped = odds.clamp(1 - options.clip_range, 1 + options.clip_range)
                loss = -torch.min(odds * gains[batch], clipped * gains[batch]).mean()
                self._optimiser.zero_grad()
                (loss - options.ent_coef * remaining * entropy).backward()
                torch.nn.utils.clip_grad_norm_(self._parameters, _MOST_GRADIENT_NORM)
                self._optimiser.step()
        figures = {"policy_loss": loss, "entropy": entropy, "approx_kl": (odds - 1 - odds.log()).mean()}
        return {name: figure.item() for name, figure in figures.items()}

    def _layers(self) -> list[tuple[torch.Tensor, torch.Tensor]]:
        shapes = list(itertools.pairwise(self._widths))
        parts = self._parameters.split([size for inputs, outputs in shapes for size in (inputs * outputs, outputs)])
        weights = [part.view(outputs, inputs) for part, (inputs, outputs) in zip(parts[::2], shapes, strict=True)]
        return list(zip([weights[0] * self._shown, *weights[1:]], parts[1::2], strict=True))

    def _outputs(self, inputs: torch.Tensor) -> torch.Tensor:
        *hidden, last = self._layers()
        for layer in hidden:
            inputs = torch.nn.functional.linear(inputs, *layer).tanh()
        return torch.nn.functional.linear(inputs, *last)

    def _log_chances(
        self, observations: torch.Tensor, masks: torch.Tensor, actions: torch.Tensor, noise: float
    ) -> tuple[torch.Tensor, torch.Tensor]:
        """Of the actions, up to a constant; and the mean entropy, where the network decides it."""
        if not masks.shape[1]:
            return -(((actions - self._outputs(observations)) / noise) ** 2).sum(1) / 2, torch.zeros(())
        scores = torch.full(masks.shape, -1e9)
        rows = observations.view(*masks.shape, -1)[masks] if self._shared else None
        scores[masks] = self._outputs(observations)[masks] if rows is None else self._outputs(rows)[:, 0]
        logs = scores.log_softmax(1)
        return logs.gather(1, actions.long())[:, 0], -(logs.exp() * logs).sum(1).mean()


@contextmanager
def one_thread() -> Iterator[None]:
    """So that a seed decides all that torch does."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
