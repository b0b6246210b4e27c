"""The game against a randomised algorithm, whose coins the adversary never sees, as a linear program.

A variable is the chance, after a history, of being in one state and going to another at the next item. Each instance
has a constraint that its expected payoff is at least the value. The duals of those are the hardest distribution.
"""

import math
from typing import NamedTuple

from secgym.proofs.minimax.game import FiniteGame, History, State
from secgym.proofs.minimax.induction import against_distribution
from secgym.solvers.program import Program

_Terms = dict[int, float]
"""A linear form, as the coefficient of each variable."""
_Decision = tuple[History, State, int]
"""What the algorithm knows, where it stands, and the kind that arrives."""
_NEGLIGIBLE = 1e-10
_DETERRENT = 1e-13
"""The chance of an instance that only punishes a cost where the optimum has none. Any chance at all does that."""


class Equilibrium(NamedTuple):
    """The value of the game, and what each side plays."""

    payoff: float
    distribution: dict[History, float]
    policy: dict[_Decision, dict[State, float]]
    """Weights on the algorithm's replies, at the decisions that it can reach."""


def equilibrium(game: FiniteGame) -> Equilibrium:
    program = Program()
    columns, ends = _add_flows(program, game)
    payoffs = {history: {state: game.payoff(history, state) for state in states} for history, states in ends.items()}
    deterrents = [history for history, each in payoffs.items() if -math.inf in each.values()]
    if deterrents:
        uniform = dict.fromkeys(deterrents, 1 / len(deterrents))
        if against_distribution(game, uniform) == -math.inf:
            return Equilibrium(-math.inf, uniform, {})

    gain, loss = program.variable(1.0, upper=math.inf), program.variable(-1.0, upper=math.inf)
    rows = {}
    for history, states in ends.items():
        shortfall = {gain: 1.0, loss: -1.0}
        for state, inflow in states.items():
            if (payoff := payoffs[history][state]) == -math.inf:
                program.constraint(list(inflow), list(inflow.values()), 0.0)
            else:
                shortfall |= {column: -share * payoff for column, share in inflow.items()}
        rows[history] = program.constraint(list(shortfall), list(shortfall.values()), 0.0)
    solution = program.solve()
    assert solution.x is not None and solution.duals is not None
    x, duals = solution.x.tolist(), solution.duals.tolist()

    weights = dict.fromkeys(deterrents, _DETERRENT)
    weights |= {history: duals[row] for history, row in rows.items() if duals[row] > _NEGLIGIBLE}
    total = math.fsum(weights.values())
    policy = {
        decision: {then: x[column] for then, column in replies.items() if x[column] > _NEGLIGIBLE}
        for decision, replies in columns.items()
    }
    return Equilibrium(x[gain] - x[loss], {history: weights[history] / total for history in sorted(weights)}, policy)


def _add_flows(
    program: Program, game: FiniteGame
) -> tuple[dict[_Decision, dict[State, int]], dict[History, dict[State, _Terms]]]:
    """Returns the variable of each reply, and for each instance the chance of ending in each state."""
    certain = program.variable(upper=math.inf)
    program.constraint([certain], [1.0], 1.0, equal=True)
    columns: dict[_Decision, dict[State, int]] = {}
    ends: dict[History, dict[State, _Terms]] = {}
    layer: dict[History, dict[State, _Terms]] = {(): {game.start: {certain: 1.0}}}
    for length in range(1, game.n + 1):
        following: dict[History, dict[State, _Terms]] = {}
        for history, states in layer.items():
            for kind in game.next_kinds(history):
                longer = game.known(history, kind)
                came_last = longer.count(kind) / length if game.random_order else 1.0
                for state, inflow in states.items():
                    replies = {then: program.variable(upper=math.inf) for then in game.replies(state, kind)}
                    columns[history, state, kind] = replies
                    balance = inflow | dict.fromkeys(replies.values(), -1.0)
                    program.constraint(list(balance), list(balance.values()), 0.0, equal=True)
                    for then, column in replies.items():
                        following.setdefault(longer, {}).setdefault(then, {})[column] = came_last
        layer = following
        if length == game.n or not game.random_order:
            ends |= layer
    return columns, ends
