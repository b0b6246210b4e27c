"""A trained policy: its file, and the algorithm that plays it. Controls encode its observations and actions."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from secgym import limits
from secgym.algorithm import Compiled
from secgym.base import lookup
from secgym.base.controls import Controls
from secgym.base.find_controls import controls_of, shared_controls_of
from secgym.errors import BadInput
from secgym.files.disk import PathLike
from secgym.model.instance import Instance
from secgym.policies.agent import Agent, AgentAlgorithm
from secgym.policies.archive import Arrays, read_archive, write_archive
from secgym.policies.episode import Trace, compiled_episode, new_trace, note_step
from secgym.policies.network import Actor, Layer, Normalisation, decide, network_of, new_workspace
from secgym.validation import Record, Whole, validated

FORMAT = "secgym-policy/1"


class _Header(Record):
    """A reader refuses a key that it does not know, so a key is written only where it is not the default."""

    format: Literal["secgym-policy/1"]
    problem: str
    sizes: dict[str, Annotated[Whole, Field(ge=0)]]
    features: tuple[str, ...]
    training: dict[str, Any] = {}
    masked: bool = True
    normalised: bool = False
    observation: Literal["features", "shared"] = "features"
    shared: bool = False
    stochastic: bool = False


@dataclass(frozen=True, eq=False)
class Policy(Agent):
    """A network. By default it takes its likeliest legal choice, or the mean of its continuous action."""

    layers: Sequence[Layer]
    training: dict[str, Any] = field(default_factory=dict)
    """How it came about. Nothing reads this."""
    normalisation: Normalisation | None = None
    masked: bool = True
    """If not, it chooses among all actions, as a model trained without masks does. An illegal one rejects."""
    shared: bool = False
    """Whether the network scores each row of the observation by itself."""
    stochastic: bool = False
    """Whether it draws its choice from the softmax of the scores, with the game's coins."""
    noise: float = 0.0
    trace: Trace | None = None
    """These two are for training: the standard deviation of continuous actions, and where its steps are recorded."""

    @cached_property
    def actor(self) -> Actor:
        normalisation = self.normalisation or Normalisation(np.empty(0), np.empty(0), np.empty(0))
        return Actor(network_of(self.layers), normalisation, self.shared, self.masked, self.stochastic, self.noise)

    @property
    def scores_each_option(self) -> bool:
        return self.shared

    @cached_property
    def _trace(self) -> Trace:
        return self.trace or new_trace(self.controls, 0, 0)

    def compiled(self, instance: Instance) -> Compiled | None:
        return compiled_episode(self.controls_for(instance), instance, self.actor, self._trace)

    def digest(self) -> str:
        numbers = np.concatenate([self.actor.network.numbers, *(self.normalisation or ())])
        marks = {" unmasked": not self.masked, " shared": self.shared, " stochastic": self.stochastic}
        text = repr(self.controls.sizes) + "".join(mark for mark in marks if marks[mark])
        return hashlib.sha256(numbers.tobytes() + text.encode()).hexdigest()[:16]

    def save(self, path: PathLike) -> None:
        controls = self.controls
        header: dict[str, Any] = {"format": FORMAT, "problem": controls.problem, "sizes": controls.sizes}
        header |= {"features": controls.features, "training": self.training}
        optional = {"masked": self.masked, "normalised": bool(self.normalisation), "observation": controls._observation}
        optional |= {"shared": self.shared, "stochastic": self.stochastic}
        header |= {key: value for key, value in optional.items() if value != _Header.model_fields[key].default}
        statistics = self.normalisation._asdict() if self.normalisation else {}
        write_archive(path, header, {**layer_arrays(self.layers), **statistics})

    def __call__(self) -> "_PolicyAlgorithm":
        return _PolicyAlgorithm(self)


class _PolicyAlgorithm(AgentAlgorithm):
    """The plain twin of a compiled episode."""

    _agent: Policy
    _workspace = np.empty(0)
    _features = 0
    """The length of the observation that the workspace is for."""

    def step(self, item: Any, game: Any) -> None:
        policy, observation, mask = self._agent, self._adapter.observation, self._adapter.mask
        action = np.zeros(policy.controls.levers)
        if not (policy.masked and np.count_nonzero(mask) == 1 and mask[0]):
            if self._features != len(observation):
                self._features = len(observation)
                self._workspace = new_workspace(policy.actor, len(observation), len(mask))
            decide(policy.actor, observation, mask, game.coins._state, self._workspace, action)
            if policy.trace:
                note_step(policy.trace, observation, mask, action, game.round - 1)
        self._adapter.act(game, item, action)


def load_policy(path: PathLike, problem: str) -> Policy:
    data, arrays = read_archive(path, "secgym policy")
    try:
        if data.get("format") != FORMAT:
            raise BadInput(f"format: this version of secgym reads {FORMAT!r}, and the file is {data.get('format')!r}")
        header = validated(_Header, data)
        if header.problem != problem:
            raise BadInput(f"the policy plays {header.problem}, not {problem}")
        controls = _controls(header.model_copy(update={"problem": problem}))  # a name from a file loads no code
        normalisation = _normalisation_from(arrays, controls) if header.normalised else None
        if header.shared and (header.observation != "shared" or header.normalised or not header.masked):
            raise BadInput('shared: such a network is masked, is not normalised, and has "observation": "shared"')
        if header.stochastic and not controls.choices:
            raise BadInput("stochastic: only a choice among discrete actions can be")
        layers = layers_from(arrays, *ends_of(controls, header.shared))
        return Policy(controls, layers, header.training, normalisation, header.masked, header.shared, header.stochastic)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None


def _controls(header: _Header) -> Controls:
    problem = lookup.problem(header.problem)
    controls_class = (shared_controls_of if header.observation == "shared" else controls_of)(header.problem)
    if controls_class is None:
        raise BadInput(f"observation: {header.problem} has no shared one")
    names = controls_class.measure(controls_class.item_coding(problem.space(problem.settings())).largest())
    if header.sizes.keys() != names.keys():
        raise BadInput(f"sizes: should give {', '.join(names)}")
    for name, size in header.sizes.items():
        if size > limits.HORIZON or (name not in ("n", "k") and size > limits.DIMENSIONS):
            raise BadInput(f"sizes.{name}: {size:,} is past the limit")
    controls = controls_class(header.problem, header.sizes)
    if header.features != controls.features:
        raise BadInput(f"features: they are not those that {header.problem} has at these sizes")
    return controls


def _normalisation_from(arrays: Arrays, controls: Controls) -> Normalisation:
    for name in Normalisation._fields:
        if name not in arrays or arrays[name].shape != (len(controls.features),):
            raise BadInput(f"{name}: should hold a number for each of the {len(controls.features)} features")
        if name != "mean" and (arrays[name] <= 0).any():
            raise BadInput(f"{name}: should hold positive numbers")
    return Normalisation(*(arrays[name].astype(float) for name in Normalisation._fields))


def layer_arrays(layers: Sequence[Layer]) -> Arrays:
    return {f"{part}_{depth}": array for depth, layer in enumerate(layers) for part, array in layer._asdict().items()}


def ends_of(controls: Controls, shared: bool) -> tuple[int, int]:
    """How many inputs and outputs a network has."""
    features = len(controls.features)
    return (features // controls.choices, 1) if shared else (features, controls.choices or controls.levers)


def layers_from(arrays: Arrays, inputs: int, outputs: int) -> list[Layer]:
    """Kernels check no index, so every shape is checked here."""
    layers: list[Layer] = []
    width = inputs
    while not layers or f"weight_{len(layers)}" in arrays:
        names = [f"{part}_{len(layers)}" for part in Layer._fields]
        for name in set(names) - arrays.keys():
            raise BadInput(f"{name}: missing")
        weight, bias = (arrays[name] for name in names)
        if bias.ndim != 1 or weight.shape != (bias.size, width):
            raise BadInput(f"{names[0]}: its shape {weight.shape} does not take {width} inputs to {bias.size} outputs")
        layers.append(Layer(weight, bias))
        width = bias.size
    if width != outputs:
        raise BadInput(f"the last layer has {width} outputs, and should have {outputs}")
    return layers
