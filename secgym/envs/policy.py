"""The agent is the algorithm: `secgym/VectorPacking-v0` and the like."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from secgym import registry
from secgym.construction import find_construction
from secgym.envs import sources
from secgym.envs.compiled import CompiledLanes
from secgym.envs.keywords import check_choice, refuse_misspelt, settings_from
from secgym.envs.lanes import Lanes, PlainLanes
from secgym.envs.playing import Payout, Playing
from secgym.envs.views import LaneEnv, LaneVectorEnv
from secgym.errors import BadInput
from secgym.files.instances import InstanceLike
from secgym.problems.controls import Controls, controls_of


def policy_lanes(
    count: int,
    problem: str,
    *,
    construction: str | None = None,
    instances: InstanceLike | Iterable[InstanceLike] | None = None,
    adversary: sources.Opponent | Any = None,
    reward: str = "value",
    **settings: Any,
) -> Lanes:
    check_choice("reward", reward, ("value", "ratio"))
    if sum(given is not None for given in (construction, instances, adversary)) > 1:
        raise BadInput("items come from one source: give at most one of construction, instances and adversary")
    source: sources.Source
    if instances is not None:
        refuse_misspelt(settings, (), policy_lanes)
        source = sources.stocked(problem, instances)
    elif construction is not None:
        refuse_misspelt(settings, type(find_construction(problem, construction)).model_fields, policy_lanes)
        source = sources.constructed(find_construction(problem, construction, settings))
    else:
        chosen = settings_from(registry.problem(problem).settings, settings, policy_lanes)
        source = (
            sources.distribution(problem, chosen) if adversary is None else sources.Opposed(problem, chosen, adversary)
        )
    return lanes_over(source, controls_for(problem, source), count, Payout(reward == "ratio"))


def controls_for(problem: str, source: sources.Source) -> Controls:
    """Controls for all that `source` deals."""
    kind = controls_of(problem)
    measured = [kind.measure(specimen) for specimen in source.specimens()]
    return kind(problem, {name: max(sizes[name] for sizes in measured) for name in measured[0]})


def lanes_over(source: sources.Source, controls: Controls, count: int, payout: Payout) -> Lanes:
    """Compiled where the source and the rules allow."""
    layout = count, controls.features, controls.action_space(), "value"
    lanes: Lanes
    moves_only = registry.problem(controls.problem).game._changes_only_by_moves  # as the compiled loop assumes
    if moves_only and isinstance(source, sources.Stock) and all(map(controls.rules, source.instances)):
        lanes = CompiledLanes(source, controls, payout, *layout)
    else:
        lanes = PlainLanes(partial(Playing, source, controls, payout), *layout)
    lanes.controls = controls
    return lanes


class PolicyEnv(LaneEnv):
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

    make_lanes = policy_lanes


class PolicyVectorEnv(LaneVectorEnv):
    make_lanes = policy_lanes
