"""The environments in which the agent is the online algorithm: `secgym/VectorPacking-v0` and the like."""

import math
import os
from collections.abc import Iterable
from typing import Any

from secgym import datasets
from secgym.base import lookup
from secgym.base.controls import Controls
from secgym.base.find_controls import OBSERVATIONS, controls_of, raw_controls_of, shared_controls_of
from secgym.construction import find_construction
from secgym.envs import generators
from secgym.envs.compiled import CompiledBatch
from secgym.envs.interfaces import BatchVectorEnv, SingleEnv
from secgym.envs.keywords import check_choice, refuse_misspelt, settings_from
from secgym.envs.policy_episode import PolicyBatch, check_reward
from secgym.envs.rewards import REWARDS, Reward
from secgym.envs.user_instances import FunctionGenerator, InstanceFunction, from_instances
from secgym.errors import BadInput
from secgym.files.instances import InstanceLike
from secgym.policies.adversary_file import load_adversary
from secgym.proofs.minimax.strategy import is_strategy


def policy_batch(
    count: int,
    problem: lookup.ProblemLike,
    *,
    construction: str | None = None,
    distribution: str | None = None,
    instances: InstanceLike | Iterable[InstanceLike] | InstanceFunction | None = None,
    adversary: generators.AdversaryFunction | Any = None,
    observation: str = "features",
    reward: Reward = "value",
    **settings: Any,
) -> PolicyBatch:
    problem = lookup.problem(problem).name
    model = lookup.problem(problem).settings
    # A user's problem may have settings under these names, which then mean what they always did.
    if "distribution" in model.model_fields and distribution is not None:
        settings["distribution"], distribution = distribution, None
    if "observation" in model.model_fields and observation not in OBSERVATIONS:
        settings["observation"], observation = observation, "features"
    overrun = settings.pop("overrun", 0.0) if observation == "raw" and "overrun" not in model.model_fields else 0.0
    check_choice("observation", observation, OBSERVATIONS)
    if not callable(reward):
        check_choice("reward", reward, REWARDS)
    if sum(given is not None for given in (construction, distribution, instances, adversary)) > 1:
        raise BadInput("items come from one source: give one of construction, distribution, instances and adversary")
    generator: generators.Generator
    if callable(instances):
        sized = generators.RandomGenerator(problem, settings_from(model, settings, policy_batch))
        generator = FunctionGenerator(problem, instances, sized.largest_instances() if settings else ())
    elif distribution is not None:
        refuse_misspelt(settings, (), policy_batch)
        generator = FunctionGenerator(problem, datasets.distribution(problem, distribution))
    elif instances is not None:
        refuse_misspelt(settings, (), policy_batch)
        source = generators.from_strategy if is_strategy(instances) else from_instances
        generator = source(problem, instances)
    elif construction is not None:
        refuse_misspelt(settings, type(find_construction(problem, construction)).model_fields, policy_batch)
        generator = generators.from_construction(find_construction(problem, construction, settings))
    elif adversary is not None:
        if isinstance(adversary, os.PathLike) or (isinstance(adversary, str) and adversary.endswith(".npz")):
            adversary = load_adversary(adversary, problem)
            settings = adversary.settings | settings
        generator = generators.AgentGenerator(problem, settings_from(model, settings, policy_batch), adversary)
    else:
        generator = generators.default_generator(problem, settings_from(model, settings, policy_batch))
    for instance in generator.largest_instances() if reward == "worst-prefix" else ():
        check_reward(reward, instance)
    return batch_over(generator, controls_for(problem, generator, observation, overrun), count, reward)


def controls_for(
    problem: str, generator: generators.Generator, observation: str = "features", overrun: float = 0.0
) -> Controls:
    """The problem's encoding of observations and actions, sized for every instance of `generator`."""
    controls_class = shared_controls_of(problem) if observation == "shared" else controls_of(problem)
    if controls_class is None:
        raise BadInput(f'observation: {problem} has controls of its own, which have no "shared" form')
    measured = [controls_class.measure(instance) for instance in generator.largest_instances()]
    controls = controls_class(problem, {name: max(sizes[name] for sizes in measured) for name in measured[0]})
    if not (isinstance(overrun, int | float) and 0 <= overrun < math.inf):
        raise BadInput(f"overrun should be a finite share of at least 0, got {overrun!r}")
    return raw_controls_of(problem)(controls, generator.examples(), overrun) if observation == "raw" else controls


def batch_over(generator: generators.Generator, controls: Controls, count: int, reward: Reward) -> PolicyBatch:
    """Compiled where the generator, the rules and the reward allow."""
    problem = lookup.problem(controls.problem)
    if (
        problem.game._changes_only_by_moves  # as the compiled loop assumes
        and problem.sense == "max"
        and isinstance(reward, str)
        and isinstance(generator, generators.FixedGenerator)
        and all(map(controls.rules, generator.instances))
    ):
        return CompiledBatch(generator, controls, reward, count)
    return PolicyBatch(generator, controls, reward, count)


class PolicyEnv(SingleEnv):
    """A turn for each arrival, in the problem's own order: random, or as the instance lists them.

    Observation: features between -1 and 1 of what has arrived, named in `features`; zeros once the episode has ended.
        With `observation="shared"`, a row of features for each action. With "raw", the numbers of the items and of the
        game, and an action for every move; a turn may then take several steps.
    Action: 0 rejects and j takes option j - 1; where items are divisible, a number for each agent. An illegal action
        rejects the item and sets `info["illegal"]`.
    Reward: the change in the value held, from 0, so that the rewards sum to the final value. With `reward="ratio"`,
        0 until the last step, which pays value / optimum. With "worst-prefix", they sum to the worst ratio of any
        prefix. For a cost, all are negated. A function is called with each `Step`.
    Items: by default independent draws. `distribution` names one of the benchmark's, and `construction` a hardness
        construction; `instances` is a file, a folder, an instance, a list of those, or a function of a NumPy generator;
        `adversary` is a saved one, an SB3 model or a function (observation, rng) that acts as in the adversary
        environment. `reset(options={"instance": x})` plays x. Any other keyword is a setting, of the construction if
        there is one.
    """

    batch: PolicyBatch
    make_batch = policy_batch

    def set_pool(self, pool: Any) -> None:
        """Draw from `pool` from the next episode on. It is for an environment in another process, which has a copy."""
        self.batch.set_pool(pool)


class PolicyVectorEnv(BatchVectorEnv):
    make_batch = policy_batch
