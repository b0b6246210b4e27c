"""The baseline that every `OnlineProblem` has, unless it comes with a `greedy` of its own."""

from typing import Any

from secgym import costs
from secgym.algorithm import Algorithm
from secgym.online.brute_force import States


class Greedy(Algorithm):
    """Of the listed ways to play a turn, takes the one with the best result at its end; the first of equals."""

    def arrive(self, item: Any, game: Any) -> None:
        definition = game._definition
        states, best = States(definition), min if definition.sense == "min" else max
        saved = states.save(vars(game._state))
        turns = states.turns(states.load(saved), item, saved)
        for call in best(turns, key=lambda each: definition.result(each[1]), default=((),))[0]:
            game.play(call)

    def plain_seconds(self, instance: Any) -> float:
        return costs.LOOKAHEAD_TURN * instance.arrivals
