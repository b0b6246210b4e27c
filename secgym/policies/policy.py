"""A trained policy: its file, and the algorithm that plays it.

A problem's controls encode its observations and actions. For a compiled episode they supply three kernels (numba
functions): `sense` logs an arrival, `observe` makes the observation from the log, and `enact` applies an action.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from secgym import costs, limits
from secgym.algorithm import Algorithm, Bound, Compiled
from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.base import lookup
from secgym.base.choice_controls import controls_of
from secgym.base.controls import Controls, ObservationAdapter, is_legal
from secgym.coins import State
from secgym.errors import BadInput
from secgym.files.disk import PathLike
from secgym.kernels import specialise
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.policies.archive import Arrays, read_archive, write_archive
from secgym.policies.network import Layer, Network, Normalisation, decide, network_of, normalise
from secgym.validation import Record, Whole, validated

FORMAT = "secgym-policy/1"

# Bound to a problem's kernels by `specialise`.
sense: Callable[..., None]
observe: Callable[..., None]
enact: Callable[..., float]


class _Header(Record):
    format: Literal["secgym-policy/1"]
    problem: str
    sizes: dict[str, Annotated[Whole, Field(ge=0)]]
    features: tuple[str, ...]
    training: dict[str, Any] = {}
    masked: bool = True
    normalised: bool = False


@dataclass(frozen=True, eq=False)
class Agent:
    """Whatever chooses an action from an observation, on instances up to the sizes of its controls."""

    controls: Controls

    def choose(self, observation: Observation, mask: Mask) -> Floats:
        raise NotImplementedError

    def compiled(self, instance: Instance) -> Compiled | None:
        return None

    def digest(self) -> str | None:
        """A hash by which a run folder notices that the agent has changed."""
        return None

    def _contents(self) -> tuple[Any, ...]:
        """Whatever decides its actions and `digest` leaves out, for the run folder to hash."""
        return ()

    def __call__(self) -> "AgentAlgorithm":
        """An agent is the factory of its algorithm."""
        return AgentAlgorithm(self)


class AgentAlgorithm(Algorithm):
    """One episode of an agent, as an online algorithm."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent

    def start(self, game: Any) -> None:
        self._adapter = ObservationAdapter(self._agent.controls)

    def arrive(self, item: Any, game: Any) -> None:
        self._adapter.look(game, item)
        self._adapter.act(game, item, self._agent.choose(self._adapter.observation, self._adapter.mask))

    def check(self, instance: Instance) -> None:
        if excess := self._agent.controls.excess(instance):
            raise BadInput(f"the policy was trained for {excess}")

    def most_items(self) -> int:
        return self._agent.controls.sizes["n"]

    def bound(self, instance: Instance, optimum: Optimum) -> Bound:
        return Bound(None, "a learned policy's ratio is measured, not proved")

    def compiled(self, instance: Instance) -> Compiled | None:
        return self._agent.compiled(instance)

    def plain_seconds(self, instance: Instance) -> float:
        return costs.policy_plain(instance.arrivals)


@dataclass(frozen=True, eq=False)
class Policy(Agent):
    """A network played deterministically: it takes its likeliest legal choice, or the mean of its continuous action."""

    layers: Sequence[Layer]
    training: dict[str, Any] = field(default_factory=dict)
    """How it came about. Nothing reads this."""
    normalisation: Normalisation | None = None
    masked: bool = True
    """If not, it takes its likeliest choice of all, as a model trained without masks does. An illegal one rejects."""

    @cached_property
    def _network(self) -> Network:
        return network_of(self.layers)

    @cached_property
    def _normalisation(self) -> Normalisation:
        return self.normalisation or Normalisation(np.empty(0), np.empty(0), np.empty(0))

    def choose(self, observation: Observation, mask: Mask) -> Floats:
        action = np.empty(self.controls.levers)
        normalise(self._normalisation, observation, inputs := np.empty_like(observation))
        decide(self._network, inputs, mask if self.masked else np.ones_like(mask), action)
        return action

    def compiled(self, instance: Instance) -> Compiled | None:
        controls, n = self.controls, instance.arrivals
        moves_only = lookup.problem(controls.problem).game._changes_only_by_moves  # as the compiled loop assumes
        if not moves_only or (rules := controls.rules(instance)) is None:
            return None
        shape = _Shape(controls.width, controls.choices, controls.levers, rules.used, rules.levels, self.masked)
        seconds = costs.policy_compiled(n, len(self._network.numbers), controls.width)
        play = _specialised(rules.sense, controls.observe, rules.enact)
        return Compiled(play, (rules.data, self._network, self._normalisation, shape), seconds)

    def digest(self) -> str:
        numbers = np.concatenate([self._network.numbers, *(self.normalisation or ())])
        text = repr(self.controls.sizes) + ("" if self.masked else " unmasked")
        return hashlib.sha256(numbers.tobytes() + text.encode()).hexdigest()[:16]

    def save(self, path: PathLike) -> None:
        controls = self.controls
        header: dict[str, Any] = {"format": FORMAT, "problem": controls.problem, "sizes": controls.sizes}
        header |= {"features": controls.features, "training": self.training}
        if not self.masked:
            header["masked"] = False
        arrays = dict(layer_arrays(self.layers))
        if self.normalisation:
            # A reader that knows no normalisation skips unknown arrays, but refuses an unknown key of the header.
            header["normalised"] = True
            arrays |= self.normalisation._asdict()
        write_archive(path, header, arrays)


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
        return Policy(controls, layers_from(arrays, controls), header.training, normalisation, header.masked)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None


def _controls(header: _Header) -> Controls:
    controls_class, problem = controls_of(header.problem), lookup.problem(header.problem)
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


def layers_from(arrays: Arrays, controls: Controls) -> list[Layer]:
    """Kernels check no index, so every shape is checked here."""
    layers: list[Layer] = []
    width = len(controls.features)
    while not layers or f"weight_{len(layers)}" in arrays:
        names = [f"{part}_{len(layers)}" for part in Layer._fields]
        for name in set(names) - arrays.keys():
            raise BadInput(f"{name}: missing")
        weight, bias = (arrays[name] for name in names)
        if bias.ndim != 1 or weight.shape != (bias.size, width):
            raise BadInput(f"{names[0]}: its shape {weight.shape} does not take {width} inputs to {bias.size} outputs")
        layers.append(Layer(weight, bias))
        width = bias.size
    if width != (actions := controls.choices or controls.levers):
        raise BadInput(f"the last layer has {width} outputs, and should have {actions}")
    return layers


class _Shape(NamedTuple):
    """The lengths of the arrays that `_play` allocates, as the controls give them, and `Policy.masked`."""

    width: int
    choices: int
    levers: int
    used: int
    levels: int
    masked: bool


def _play(data: tuple[Any, Network, Normalisation, _Shape], order: Ints, coins: State) -> float:
    """The value of one episode: `AgentAlgorithm` as a kernel."""
    rules, network, normalisation, shape = data
    used, levels, log = np.zeros(shape.used, np.int64), np.zeros(shape.levels), np.zeros((len(order), shape.width))
    observation, mask = np.zeros(network.widths[0], np.float32), np.zeros(shape.choices, np.bool_)
    inputs, action, value = observation.copy(), np.zeros(shape.levers), 0.0
    mask.fill(True)
    allowed = mask if shape.masked else mask.copy()
    for turn, item in enumerate(order):
        sense(rules, used, levels, item, len(order), value, log[turn])  # noqa: F821
        observe(log[: turn + 1], observation, mask)  # noqa: F821
        normalise(normalisation, observation, inputs)
        decide(network, inputs, allowed, action)
        if is_legal(action, mask):
            value = enact(rules, used, levels, item, value, log[: turn + 1], action)  # noqa: F821
    return value


@cache
def _specialised(sense: Any, observe: Any, enact: Any) -> Callable[..., float]:
    return specialise(_play, sense=sense, observe=observe, enact=enact)
