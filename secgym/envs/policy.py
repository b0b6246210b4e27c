"""The agent is the algorithm: `secgym/VectorPacking-v0` and the like."""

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


def policy_batch(
    count: int,
    problem: str,
    *,
    construction: str | None = None,
    instances: InstanceLike | Iterable[InstanceLike] | None = None,
    adversary: generators.Opponent | Any = None,
    reward: str = "value",
    **settings: Any,
) -> EnvBatch:
    check_choice("reward", reward, ("value", "ratio"))
    if sum(given is not None for given in (construction, instances, adversary)) > 1:
        raise BadInput("items come from one source: give at most one of construction, instances and adversary")
    source: generators.Generator
    if instances is not None:
        refuse_misspelt(settings, (), policy_batch)
        source = generators.stocked(problem, instances)
    elif construction is not None:
        refuse_misspelt(settings, type(find_construction(problem, construction)).model_fields, policy_batch)
        source = generators.constructed(find_construction(problem, construction, settings))
    else:
        chosen = settings_from(lookup.problem(problem).settings, settings, policy_batch)
        source = (
            generators.distribution(problem, chosen)
            if adversary is None
            else generators.AgentGenerator(problem, chosen, adversary)
        )
    return batch_over(source, controls_for(problem, source), count, RewardMode(reward == "ratio"))


def controls_for(problem: str, source: generators.Generator) -> Controls:
    """Controls for all that `source` deals."""
    kind = controls_of(problem)
    measured = [kind.measure(specimen) for specimen in source.specimens()]
    return kind(problem, {name: max(sizes[name] for sizes in measured) for name in measured[0]})


def batch_over(source: generators.Generator, controls: Controls, count: int, payout: RewardMode) -> EnvBatch:
    """Compiled where the source and the rules allow."""
    layout = count, controls.features, controls.action_space(), "value"
    batch: EnvBatch
    moves_only = lookup.problem(controls.problem).game._changes_only_by_moves  # as the compiled loop assumes
    if moves_only and isinstance(source, generators.FixedGenerator) and all(map(controls.rules, source.instances)):
        batch = CompiledBatch(source, controls, payout, *layout)
    else:
        batch = PlainBatch(partial(PolicyEpisode, source, controls, payout), *layout)
    batch.controls = controls
    return batch


class PolicyEnv(SingleEnv):
    """One step for each arrival, in the problem's own order: random, or as the source lists them.

    Observation: features between -1 and 1 of what has arrived, named in `features`; zeros once the episode has ended.
    Action: 0 rejects and j takes option j - 1; where items are divisible, a number for each agent. An illegal action
        rejects the item and sets `info["illegal"]`.
    Reward: the change in the value held, from 0, so that the rewards sum to the final value. With `reward="ratio"`,
        0 until the last step, which pays value / optimum.
    Items: by default independent draws. `construction` names a hardness construction; `instances` is a file, a folder,
        an instance or a list of those; `adversary` is an SB3 model or a function (observation, rng) that acts as in
        the adversary environment. Any other keyword is a setting, of the construction if there is one.
    """

    make_batch = policy_batch


class PolicyVectorEnv(BatchVectorEnv):
    make_batch = policy_batch
