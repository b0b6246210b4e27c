"""A multilayer perceptron with tanh activations, as kernels (functions compiled with numba).

It is written by hand so that a policy plays without torch, and inside a compiled episode.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.coins import State, uniform, weighted
from secgym.kernels import kernel, lean_kernel


class Layer(NamedTuple):
    weight: Floats
    """By output and input."""
    bias: Floats


class Network(NamedTuple):
    """Layers as kernels take them: for each in turn, its biases and then its weights by input and output."""

    numbers: Floats
    widths: Ints
    """Of the input, and then of each layer."""


class Normalisation(NamedTuple):
    """By feature, an input is (observation - mean) / std, clipped to [-clip, clip]. Empty arrays change nothing."""

    mean: Floats
    std: Floats
    clip: Floats


def network_of(layers: Sequence[Layer]) -> Network:
    numbers = np.concatenate([part for layer in layers for part in (layer.bias, layer.weight.T.ravel())], dtype=float)
    return Network(numbers, np.array([layers[0].weight.shape[1], *(len(layer.bias) for layer in layers)], np.int64))


class Actor(NamedTuple):
    """A network, and how its outputs become an action."""

    network: Network
    normalisation: Normalisation
    shared: bool
    """Whether the observation is a row for each action, which the network scores by itself."""
    masked: bool
    """If not, it may choose an illegal action."""
    stochastic: bool
    """Whether it draws from the softmax of the scores, or else takes the highest."""
    noise: float
    """The standard deviation of a continuous action, if it is `stochastic`."""


@kernel
def outputs(network: Network, observation: Observation) -> Floats:
    units = np.empty(network.widths.sum())
    for unit in range(len(observation)):
        units[unit] = observation[unit]
    return units[_forward(network, units) :]


@kernel
def new_workspace(actor: Actor, features: int, choices: int) -> Floats:
    """Room for the inputs last scored, their scores, the chance of each action, and the network's units."""
    return np.full(features + 2 * choices + actor.network.widths.sum(), np.nan)


@lean_kernel
def decide(actor: Actor, observation: Observation, mask: Mask, coins: State, workspace: Floats, action: Floats) -> bool:
    """Set `action`. False if there was no choice. The lowest action wins a tie."""
    features, choices, options = len(observation), len(mask), 0
    for choice in range(choices):
        options += mask[choice] or not actor.masked
    if options == 1 and mask[0]:
        action[0] = 0.0
        return False
    inputs, scores = workspace[:features], workspace[features : features + choices]
    chances, units = workspace[features + choices : features + 2 * choices], workspace[features + 2 * choices :]
    if actor.shared:
        _score_rows(actor.network, observation, mask, inputs, units, scores)
    else:
        _normalise(actor.normalisation, observation, inputs)
        for unit in range(features):
            units[unit] = np.float32(inputs[unit])
        scores = units[_forward(actor.network, units) :]
    if not choices:
        for lever in range(len(action)):
            action[lever] = scores[lever] + (actor.noise * _normal(coins) if actor.stochastic else 0.0)
        return True
    best = -1
    for choice in range(choices):
        if (mask[choice] or not actor.masked) and (best < 0 or scores[choice] > scores[best]):
            best = choice
    if actor.stochastic:
        total = 0.0
        for choice in range(choices):
            chances[choice] = math.exp(scores[choice] - scores[best]) if mask[choice] or not actor.masked else 0.0
            total += chances[choice]
        for choice in range(choices):
            chances[choice] /= total
        best = weighted(coins, chances)
    action[0] = best
    return True


@lean_kernel
def _score_rows(
    network: Network, observation: Observation, mask: Mask, scored: Floats, units: Floats, scores: Floats
) -> None:
    """Only the rows that differ from those last `scored`: within a turn, most do not."""
    width = network.widths[0]
    for choice in range(len(mask)):
        changed = False
        for unit in range(width if mask[choice] else 0):
            place = choice * width + unit
            changed = changed or scored[place] != observation[place]
            scored[place] = units[unit] = observation[place]
        if changed:
            scores[choice] = units[_forward(network, units)]


@lean_kernel
def _normalise(normalisation: Normalisation, observation: Observation, inputs: Floats) -> None:
    mean, std, clip = normalisation
    for unit in range(len(observation)):
        inputs[unit] = observation[unit]
    for unit in range(len(mean)):
        inputs[unit] = min(clip[unit], max(-clip[unit], (inputs[unit] - mean[unit]) / std[unit]))


@lean_kernel
def _forward(network: Network, units: Floats) -> int:
    """Fill in the layers that follow the input in `units`, and return where the last begins. That one has no tanh."""
    numbers, widths, place, first = network.numbers, network.widths, 0, 0
    for layer in range(1, len(widths)):
        width, sources = widths[layer], widths[layer - 1]
        sums = units[first + sources : first + sources + width]
        sums.fill(0.0)
        for source in range(-1, sources):
            activation, weights = 1.0 if source < 0 else units[first + source], numbers[place : place + width]
            for unit in range(width):
                sums[unit] += activation * weights[unit]
            place += width
        for unit in range(width if layer < len(widths) - 1 else 0):
            sums[unit] = 1 - 2 / (math.exp(2 * sums[unit]) + 1)  # a third of the time of math.tanh
        first += sources
    return first


@lean_kernel
def _normal(coins: State) -> float:
    """By the Box-Muller transform."""
    return math.sqrt(-2 * math.log(1 - uniform(coins))) * math.cos(2 * math.pi * uniform(coins))
