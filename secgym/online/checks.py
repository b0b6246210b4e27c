"""Trial episodes on small instances, which find the mistakes in a user's problem that would raise no exception."""

from random import Random
from typing import Any

from secgym.coins import Coins, new_state
from secgym.online.brute_force import States
from secgym.online.game import OnlineGame
from secgym.online.optimum import Solver, described
from secgym.spaces.space import Draft
from secgym.spaces.table import TableSpace

_TRIAL_SIZES = (1, 2, 3, 4, 5)
_TRIALS_OF_EACH_SIZE = 6
_MOST_MOVES_IN_A_TURN = 20
_ROUNDING = 1e-9


def check_problem(game: type[OnlineGame], solver: Solver, space: TableSpace) -> None:
    """Raises `ProblemError`, on the smallest trial instance that shows a mistake."""
    rng = Random(0)
    for size in _TRIAL_SIZES:
        for trial in range(_TRIALS_OF_EACH_SIZE):
            kinds = [tuple(column.sample(rng) for column in space.columns) for _ in range(size)]
            rows = rng.choices(kinds, k=size) if trial % 2 else kinds  # equal items are a case of their own
            instance: Any = space.build(Draft(tuple(rows)))
            _check_episodes(game, instance, trial)
            solver.check(instance)


def _check_episodes(game: type[OnlineGame], instance: Any, seed: int) -> None:
    definition, states = instance.definition, States(instance.definition)

    def class_attributes() -> dict[str, bytes]:
        members = (each for base in definition.rules.__mro__[:-1] for each in vars(base).items() if each[0][:2] != "__")
        kinds = (list, dict, set, int, float)
        return {name: states.save({name: value}) for name, value in members if isinstance(value, kinds)}

    before = class_attributes()
    first, second = (_random_episode(game(instance, Coins(new_state())), states, Random(seed)) for _ in range(2))
    for name, saved in class_attributes().items():
        if before.get(name) != saved:
            raise definition.mistake(f"'{name}' belongs to the class, so it outlives an episode. Set it in start()")
    if first != second:
        raise definition.mistake(
            "the same moves on the same items had different results in two episodes. Keep all of the state in self, "
            f"set it in start(), and use no randomness\n{described(instance, instance.views)}"
        )
    if (most := instance.most_cost()) is not None and first[-1] > most * (1 + _ROUNDING):
        cause = f"most_cost() gives {most!r}, and an episode costs {first[-1]!r}"
        raise definition.mistake(f"{cause}\n{described(instance, instance.views)}")


def _random_episode(game: OnlineGame, states: States, rng: Random) -> list[Any]:
    """All that an algorithm could tell of an episode of random moves. The last entry is its cost or value."""
    definition, state = game._definition, game._state
    seen: list[Any] = []

    def unchanging(method: str, ask: Any) -> Any:
        before = {name: states.save({name: value}) for name, value in vars(state).items()}
        answer = ask()
        for name, saved in before.items():
            if states.save({name: vars(state).get(name)}) != saved:
                raise definition.mistake(
                    f"{method}() changes self.{name}. It may be called at any time, so it may only read"
                )
        return answer

    for item in game._instance.views:
        game._reveal(item)
        for _ in range(_MOST_MOVES_IN_A_TURN):
            listed = unchanging("moves", game.moves)
            seen.append(listed)
            if not (game._may_move and listed and (call := rng.choice(listed))):
                break
            game.play(call)
        if game._moved and None not in game.moves():  # a dead end, which the rules may allow an algorithm to walk into
            return [*seen, 0.0]
        game._end_turn()
        definition.check_names(vars(state))
        unchanging("gauges", game._gauges)
        unchanging("tie_breaker", game._tie_breaker)
        seen.append(unchanging("cost" if definition.sense == "min" else "value", game.value))
    return seen
