"""The offline optimum, as the value of a checked witness."""

from secgym.base import lookup
from secgym.base.random_order import check_one_optimum
from secgym.errors import BadInput
from secgym.files.instances import InstanceLike, load
from secgym.model.game import Move
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.player import Player
from secgym.scoring.rollout import play_episode
from secgym.scoring.schedule import sampled_episode

DEFAULT_SECONDS = 30.0
BEATING_MARGIN = 1e-6
"""An algorithm that betters the optimum by a smaller share may owe that to rounding."""
_ROUNDING_AT_ZERO = 1e-12
_RECHECK_SECONDS = 0.5


def optimum(
    instance: InstanceLike, *, seconds: float = DEFAULT_SECONDS, problem: lookup.ProblemLike | None = None
) -> Optimum:
    """Solve an instance offline. If `seconds` run out, the result is the best witness so far and a bound beyond it."""
    if not seconds > 0:
        raise BadInput(f"seconds should be greater than 0, got {seconds}")
    instance = load(instance, problem=problem)
    rules = lookup.problem(instance.problem)
    check_one_optimum(rules, instance)
    witness, bound = rules.solve(instance, seconds)
    return Optimum.of(instance.sense, rules.witness_value(instance, witness), witness, bound)


def optimum_against(instance: Instance, player: Player, seconds: float = DEFAULT_SECONDS) -> Optimum:
    """`optimum`; where that is only a local search, it also starts from the algorithm's own solution."""
    best, problem = optimum(instance, seconds=seconds), lookup.problem(instance.problem)
    if best.settled or problem.polish is None or player.hooks.extra_resources(instance):
        return best
    episode = sampled_episode(instance.arrivals, instance.random_order, 0)
    moves: list[Move] = []
    play_episode(instance, player, episode, lambda match, _: moves.extend(match.moves))
    witness = problem.polish(instance, moves)
    value = problem.witness_value(instance, witness)
    is_better = problem.convention.is_better(value, best.value)
    return Optimum.of(instance.sense, value, witness, best.bound) if is_better else best


def refuse_if_optimum_is_beaten(instance: Instance, player: Player, value: float) -> None:
    """An algorithm's `value` that betters the solver's bound, with no extra resources, shows a fault in the problem.

    The shipped solvers are tested against brute force, so they are spared the time.
    """
    problem = lookup.problem(instance.problem)
    if problem.game.__module__.startswith("secgym.problems.") or player.hooks.extra_resources(instance):
        return
    bound = optimum(instance, seconds=_RECHECK_SECONDS).bound
    if problem.convention.is_better(value, bound, BEATING_MARGIN) and abs(value - bound) > _ROUNDING_AT_ZERO:
        other = (
            'a value to maximise, declare sense = "max"' if instance.sense == "min" else 'a cost, declare sense = "min"'
        )
        raise BadInput(
            f"{player.name} beats the optimum of {problem.name} with no extra resources: its "
            f"{problem.convention.quantity} is {value:.6g} against {bound:.6g}, on {len(instance.items):,} items. "
            f"If the game's value is {other} on the instance class. Otherwise the problem's optimum is wrong"
        )
