"""The environments in which the agent is the online algorithm: `secgym/VectorPacking-v0` and the like."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from secgym.base import lookup
from secgym.base.choice_controls import controls_of
from secgym.base.controls import Controls
from secgym.construction import find_construction
from secgym.envs import generators
from secgym.envs.batch import EnvBatch, PlainBatch
from secgym.envs.compiled import CompiledBatch
from secgym.envs.interfaces import BatchVectorEnv, SingleEnv
from secgym.envs.keywords import check_choice, refuse_misspelt, settings_from
from secgym.envs.policy_episode import PolicyEpisode, RewardMode
from secgym.errors import BadInput
from secgym.files.instances import InstanceLike
from secgym.proofs.minimax.strategy import is_strategy


def policy_batch(
    count: int,
    problem: lookup.ProblemLike,
    *,
    construction: str | None = None,
    instances: InstanceLike | Iterable[InstanceLike] | None = None,
    adversary: generators.AdversaryFunction | Any = None,
    reward: str = "value",
    **settings: Any,
) -> EnvBatch:
    problem = lookup.problem(problem).name
    check_choice("reward", reward, ("value", "ratio"))
    if sum(given is not None for given in (construction, instances, adversary)) > 1:
        raise BadInput("items come from one source: give at most one of construction, instances and adversary")
    generator: generators.Generator
    if instances is not None:
        refuse_misspelt(settings, (), policy_batch)
        generator = (generators.from_strategy if is_strategy(instances) else generators.from_instances)(
            problem, instances
        )
    elif construction is not None:
        refuse_misspelt(settings, type(find_construction(problem, construction)).model_fields, policy_batch)
        generator = generators.from_construction(find_construction(problem, construction, settings))
    else:
        chosen = settings_from(lookup.problem(problem).settings, settings, policy_batch)
        generator = (
            generators.default_generator(problem, chosen)
            if adversary is None
            else generators.AgentGenerator(problem, chosen, adversary)
        )
    return batch_over(generator, controls_for(problem, generator), count, RewardMode(reward == "ratio"))


def controls_for(problem: str, generator: generators.Generator) -> Controls:
    """The problem's encoding of observations and actions, sized for every instance of `generator`."""
    controls_class = controls_of(problem)
    measured = [controls_class.measure(instance) for instance in generator.largest_instances()]
    return controls_class(problem, {name: max(sizes[name] for sizes in measured) for name in measured[0]})


def batch_over(generator: generators.Generator, controls: Controls, count: int, reward_mode: RewardMode) -> EnvBatch:
    """Compiled where the generator and the rules allow."""
    batch_arguments = count, controls.features, controls.action_space(), "value"
    batch: EnvBatch
    moves_only = lookup.problem(controls.problem).game._changes_only_by_moves  # as the compiled loop assumes
    if (
        moves_only
        and lookup.problem(controls.problem).sense == "max"
        and isinstance(generator, generators.FixedGenerator)
        and all(map(controls.rules, generator.instances))
    ):
        batch = CompiledBatch(generator, controls, reward_mode, *batch_arguments)
    else:
        batch = PlainBatch(partial(PolicyEpisode, generator, controls, reward_mode), *batch_arguments)
    batch.controls = controls
    return batch


class PolicyEnv(SingleEnv):
    """One step for each arrival, in the problem's own order: random, or as the instance lists them.

    Observation: features between -1 and 1 of what has arrived, named in `features`; zeros once the episode has ended.
    Action: 0 rejects and j takes option j - 1; where items are divisible, a number for each agent. An illegal action
        rejects the item and sets `info["illegal"]`.
    Reward: the change in the value held, from 0, so that the rewards sum to the final value. With `reward="ratio"`,
        0 until the last step, which pays value / optimum. For a cost, both are negated.
    Items: by default independent draws. `construction` names a hardness construction; `instances` is a file, a folder,
        an instance or a list of those; `adversary` is an SB3 model or a function (observation, rng) that acts as in
        the adversary environment. Any other keyword is a setting, of the construction if there is one.
    """

    make_batch = policy_batch


class PolicyVectorEnv(BatchVectorEnv):
    make_batch = policy_batch
