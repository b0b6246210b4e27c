"""The offline optimum, as the value of a checked witness."""

from secgym.base import lookup
from secgym.errors import BadInput
from secgym.files.instances import InstanceLike, load
from secgym.model.game import Move
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.player import Player
from secgym.scoring.rollout import play_episode
from secgym.scoring.schedule import sampled_episode

DEFAULT_SECONDS = 30.0


def optimum(instance: InstanceLike, *, seconds: float = DEFAULT_SECONDS) -> Optimum:
    """Solve an instance offline. If `seconds` run out, the result is the best witness so far and a bound above it."""
    if not seconds > 0:
        raise BadInput(f"seconds should be greater than 0, got {seconds}")
    instance = load(instance)
    problem = lookup.problem(instance.problem)
    witness, upper_bound = problem.solve(instance, seconds)
    value = problem.witness_value(instance, witness)
    return Optimum(value, witness, value if upper_bound is None else max(value, upper_bound))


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
    return Optimum(value, witness, max(value, best.upper_bound)) if value > best.value else best
