"""`budgeted-allocation` as a choice among the agents: an item is handed out in slices, one at each step.

Each arrival adds a row to a *log*, in which its slices add up until the turn ends.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.base.controls import GOES_ON, Rules, signed
from secgym.kernels import lean_kernel
from secgym.model.game import Move
from secgym.objectives.continuous import Offer

from .compiled import AllocationArrays, settle
from .controls import AGENT_CELLS, COST, GAIN, HIGH, LIMIT, LOW, SPENT, BudgetedControls, density_feature, sense_agents
from .instance import BudgetedInstance
from .rules import BudgetedGame

SLICES = 32
"""A slice is as much of the item as costs its agent 1 / SLICES of a budget."""
# After GOES_ON a row has these cells. From AGENTS on come the cells of each agent, and then the fraction that each has.
SIMPLEX, AGENTS = 1, 2
_AGENT_FEATURES = ("versus best", "log versus best", "spent", "density", "cost")
_EACH = len(_AGENT_FEATURES)
_LOG_SPAN = 7.0
"""A gain that is e to this power times smaller than the best looks like nothing."""
_CRUMB = 1e-12
"""Less room than this is rounding."""


class SliceControls(BudgetedControls):
    """Action j gives a slice to agent j - 1, and 0 refuses what is left of the item."""

    fragile = ("cost",)
    _observation = "shared"
    _option_size = "agents"

    def __init__(self, problem: str, sizes: Mapping[str, int]) -> None:
        super().__init__(problem, sizes)
        agents = sizes["agents"]
        self.choices, self.levers, self._steps = 1 + agents, 1, 1 + (SLICES + 1) * agents
        self.width, self.features = AGENTS + (AGENT_CELLS + 1) * agents, _AGENT_FEATURES * self.choices

    def sense(self, game: BudgetedGame, item: Offer, row: Floats) -> None:
        row[SIMPLEX] = game.simplex
        super().sense(game, item, row[AGENTS:])

    def enact(self, game: BudgetedGame, item: Offer, log: Floats, action: Floats) -> None:
        _hand_out(log[-1], int(action[0]))
        if not log[-1, GOES_ON]:
            for agent, fraction in enumerate(log[-1, -self.sizes["agents"] :][: game.agents].tolist()):
                game.allocate(agent, fraction)

    def enact_default(self, game: BudgetedGame, item: Offer, log: Floats) -> None:
        self.enact(game, item, log, log[-1, :1] * 0)

    def _encode(self, game: BudgetedGame, item: Offer, moves: Sequence[Move]) -> Iterable[Any]:
        return [0]

    def rules(self, instance: BudgetedInstance) -> Rules:
        return super().rules(instance)._replace(sense=_sense, enact=_enact)

    @staticmethod
    @lean_kernel
    def observe(log: Floats, observation: Observation, mask: Mask) -> None:
        row, best, left = log[len(log) - 1], 0.0, _left(log[len(log) - 1])
        for agent in range(len(mask) - 1):
            mask[1 + agent] = _room(row, agent, left) > _CRUMB
            best = max(best, row[AGENTS + agent * AGENT_CELLS + GAIN] * mask[1 + agent])
        observation.fill(0.0)
        for agent in range(len(mask) - 1):
            if mask[1 + agent]:
                this, first = AGENTS + agent * AGENT_CELLS, (1 + agent) * _EACH
                gain, cost = row[this + GAIN], row[this + COST]
                observation[first] = signed(gain / best)
                observation[first + 1] = signed(1 + math.log(max(gain / best, 1e-300)) / _LOG_SPAN)
                observation[first + 2] = signed(row[this + SPENT] + cost * row[len(row) - len(mask) + 1 + agent])
                observation[first + 3] = density_feature(gain, cost, row[this + LOW], row[this + HIGH])
                observation[first + 4] = signed(cost)


@lean_kernel
def _first_fraction(row: Floats) -> int:
    return len(row) - (len(row) - AGENTS) // (AGENT_CELLS + 1)


@lean_kernel
def _left(row: Floats) -> float:
    """How much of the item the agents still compete for."""
    left = 1.0
    for cell in range(_first_fraction(row), len(row)):
        left -= row[SIMPLEX] * row[cell]
    return left


@lean_kernel
def _room(row: Floats, agent: int, left: float) -> float:
    """How much more of the item the agent can take and gain from."""
    this, given = AGENTS + agent * AGENT_CELLS, row[_first_fraction(row) + agent]
    room = min(left, row[this + LIMIT] - given) if row[this + GAIN] > 0 else 0.0
    if row[this + COST] > 0:
        unspent = 1 - row[this + SPENT] - given * row[this + COST]
        room = min(room, unspent / row[this + COST]) if unspent > _CRUMB else 0.0
    return float(room)


@lean_kernel
def _hand_out(row: Floats, action: int) -> None:
    row[GOES_ON], first = 0.0, _first_fraction(row)
    if action:
        cost, room = row[AGENTS + (action - 1) * AGENT_CELLS + COST], _room(row, action - 1, _left(row))
        row[first + action - 1] += room if room * cost * SLICES <= 1 else 1 / (SLICES * cost)
        left = _left(row)
        for agent in range(len(row) - first):
            if _room(row, agent, left) > _CRUMB:
                row[GOES_ON] = 1.0


@lean_kernel
def _sense(
    data: tuple[AllocationArrays, Floats],
    used: Ints,
    levels: Floats,
    item: int,
    arrivals: int,
    held: float,
    row: Floats,
) -> None:
    row[SIMPLEX] = data[0].simplex
    sense_agents(data, used, levels, item, arrivals, held, row[AGENTS:])


@lean_kernel
def _enact(
    data: tuple[AllocationArrays, Floats],
    used: Ints,
    levels: Floats,
    item: int,
    held: float,
    log: Floats,
    action: Floats,
) -> float:
    row, agents = log[len(log) - 1], len(data[1])
    _hand_out(row, int(action[0]))
    if row[GOES_ON]:
        return held
    first = _first_fraction(row)
    return held + settle(data[0], levels[2 * agents :], levels[:agents], 1.0, item, row[first : first + agents])


CONTROLS = SliceControls
