"""A multilayer perceptron with tanh activations, as kernels (functions compiled with numba).

It is written by hand so that a policy plays without torch, and inside a compiled episode.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.kernels import kernel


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


@kernel
def normalise(normalisation: Normalisation, observation: Observation, inputs: Observation) -> None:
    mean, std, clip = normalisation
    for unit in range(len(observation)):
        inputs[unit] = observation[unit]
    for unit in range(len(mean)):
        inputs[unit] = min(clip[unit], max(-clip[unit], (observation[unit] - mean[unit]) / std[unit]))


@kernel
def outputs(network: Network, observation: Observation) -> Floats:
    """Every layer but the last is followed by tanh."""
    numbers, widths, place = network.numbers, network.widths, 0
    activations = np.empty(len(observation))
    for unit in range(len(activations)):
        activations[unit] = observation[unit]
    for layer in range(1, len(widths)):
        width = widths[layer]
        sums = np.zeros(width)
        for source in range(-1, len(activations)):
            activation, weights = 1.0 if source < 0 else activations[source], numbers[place : place + width]
            for unit in range(width):
                sums[unit] += activation * weights[unit]
            place += width
        for unit in range(width if layer < len(widths) - 1 else 0):
            sums[unit] = 1 - 2 / (math.exp(2 * sums[unit]) + 1)  # a third of the time of math.tanh
        activations = sums
    return activations


@kernel
def decide(network: Network, observation: Observation, mask: Mask, action: Floats) -> None:
    """Set `action` to the legal choice with the largest output or, where there are no choices, to the outputs."""
    action[0], options = 0.0, 0
    for choice in range(1, len(mask)):
        options += mask[choice]
    if len(mask) and not options:
        return
    scores = outputs(network, observation)
    for choice in range(1, len(mask)):
        if mask[choice] and scores[choice] > scores[int(action[0])]:
            action[0] = choice
    for entry in range(0 if len(mask) else len(action)):
        action[entry] = scores[entry]
