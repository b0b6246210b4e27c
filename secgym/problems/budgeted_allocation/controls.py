"""What an RL agent sees and does in `budgeted-allocation`. Each arrival adds a row to a *log*."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from secgym.arrays import Floats, Ints, Mask, Observation
from secgym.base.controls import Controls, Rules, signed
from secgym.base.item_coding import ItemCoding
from secgym.kernels import lean_kernel
from secgym.model.game import GameDriver, Move
from secgym.objectives.continuous import Offer
from secgym.spaces.columns import Number
from secgym.spaces.space import Row
from secgym.spaces.table import TableSpace

from .compiled import COVERAGE, LINEAR, AllocationArrays, settle, slope
from .instance import BudgetedInstance
from .rules import BudgetedGame

# A row of the log has these cells for each agent.
GAIN, COST, LIMIT, SPENT, LOW, HIGH, AGENT_CELLS = range(7)
_AGENT_FEATURES = ("density", "cost", "spent", "versus best", "limit")
_EACH = len(_AGENT_FEATURES)


class BudgetedCoding(ItemCoding):
    """Actions and observations list the agents by spending, the fullest first, since their numbers mean nothing."""

    def __init__(self, space: TableSpace) -> None:
        super().__init__(space)
        self._agents = sum(column.name == "cost" for column in space.columns)
        self.watched = ("spent",) * self._agents
        self.independent = all(column.name != "overlap" for column in space.columns)

    def is_free(self, column: Number) -> bool:
        return False

    def row(self, action: Sequence[float], driver: GameDriver[Any] | None) -> Row:
        cells, width = super().row(action, driver), self.levers // self._agents
        if driver is None:
            return cells
        ranking = sorted(range(self._agents), key=driver.game.spent, reverse=True)
        places = sorted(range(self._agents), key=ranking.__getitem__)
        return tuple(cell for place in places for cell in cells[place * width : (place + 1) * width])

    def watch(self, driver: GameDriver[Any]) -> Sequence[float]:
        return sorted((spent / driver.game.budget for spent in driver.gauges.values()), reverse=True)


class BudgetedControls(Controls):
    """An action names, for each agent, the level to fill its budget up to: -1 is empty and 1 is full."""

    item_coding = BudgetedCoding
    _free_sizes = ("n",)

    def __init__(self, problem: str, sizes: Mapping[str, int]) -> None:
        super().__init__(problem, sizes)
        self.levers = sizes["agents"]
        self.width, self.features = AGENT_CELLS * self.levers, _AGENT_FEATURES * self.levers

    @classmethod
    def measure(cls, instance: BudgetedInstance) -> dict[str, int]:
        return super().measure(instance) | {"agents": instance.agents}

    @staticmethod
    def worth(item: Offer) -> float:
        return max(item.value)

    def sense(self, game: BudgetedGame, item: Offer, row: Floats) -> None:
        for agent, bounds in enumerate(game.density_bounds):
            cells = game.gain(agent), item.cost[agent], item.limit[agent], game.spent(agent), *bounds
            row[agent * AGENT_CELLS : (agent + 1) * AGENT_CELLS] = cells

    def enact(self, game: BudgetedGame, item: Offer, log: Floats, action: Floats) -> None:
        fractions = np.zeros(game.agents)
        _fill_up(log[-1], action, game.simplex, fractions)
        for agent, fraction in enumerate(fractions.tolist()):
            game.allocate(agent, fraction)

    def _encode(self, game: BudgetedGame, item: Offer, moves: Sequence[Move]) -> Iterable[Any]:
        levels = np.full(self.levers, -1.0)
        for _, _, agent, fraction, _ in moves:
            assert agent is not None
            levels[agent] = signed(game.spent(agent) + fraction * item.cost[agent] if item.cost[agent] else fraction)
        return [levels]

    def rules(self, instance: BudgetedInstance) -> Rules:
        market = instance.market
        memory = 0 if market.kind == LINEAR else market.slots
        data = market, np.array(instance.density_bounds)
        return Rules(sense_agents, _enact, data, 1, 2 * instance.agents + memory)

    @staticmethod
    @lean_kernel
    def observe(log: Floats, observation: Observation, mask: Mask) -> None:
        row, best = log[len(log) - 1], 0.0
        for this in range(0, len(row), AGENT_CELLS):
            best = max(best, row[this + GAIN])
        for agent in range(len(row) // AGENT_CELLS):
            this, first = agent * AGENT_CELLS, agent * _EACH
            gain, cost, low, high = row[this + GAIN], row[this + COST], row[this + LOW], row[this + HIGH]
            observation[first] = density_feature(gain, cost, low, high)
            observation[first + 1] = signed(cost)
            observation[first + 2] = signed(row[this + SPENT])
            observation[first + 3] = signed(gain / best if gain > 0 else 0.0)
            observation[first + 4] = signed(row[this + LIMIT])


@lean_kernel
def density_feature(gain: float, cost: float, low: float, high: float) -> float:
    """Where gain / cost lies between its bounds, on a log scale."""
    if gain > 0 and cost > 0 and high > low:
        return signed(math.log(gain / cost / low) / math.log(high / low))
    return 1.0 if gain > 0 else -1.0


@lean_kernel
def _fill_up(row: Floats, action: Floats, simplex: bool, fractions: Floats) -> None:
    """An agent with no cost takes its level as a fraction. Under `simplex`, claims for more than all shrink alike."""
    claimed = 0.0
    for agent in range(len(fractions)):
        this, level = agent * AGENT_CELLS, (min(1.0, max(-1.0, action[agent])) + 1) / 2
        wanted = (level - row[this + SPENT]) / row[this + COST] if row[this + COST] else level
        fractions[agent] = min(max(0.0, wanted), row[this + LIMIT]) if row[this + GAIN] > 0 else 0.0
        claimed += fractions[agent]
    for agent in range(len(fractions) if simplex and claimed > 1 else 0):
        fractions[agent] /= claimed


@lean_kernel
def sense_agents(
    data: tuple[AllocationArrays, Floats],
    used: Ints,
    levels: Floats,
    item: int,
    arrivals: int,
    held: float,
    row: Floats,
) -> None:
    """`levels` holds the agents' spending, then room for their fractions, then the objective's memory."""
    market, bounds = data
    memory = levels[2 * len(bounds) :]
    if market.kind == COVERAGE and not used[0]:
        used[0] = 1
        memory.fill(1.0)
    for agent in range(len(bounds)):
        this = agent * AGENT_CELLS
        row[this + GAIN], row[this + SPENT] = slope(market, memory, item, agent), levels[agent]
        row[this + COST], row[this + LIMIT] = market.cost[item, agent], market.limit[item, agent]
        row[this + LOW], row[this + HIGH] = bounds[agent, 0], bounds[agent, 1]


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
    market, agents = data[0], len(data[1])
    fractions = levels[agents : 2 * agents]
    _fill_up(log[len(log) - 1], action, market.simplex, fractions)
    return held + settle(market, levels[2 * agents :], levels[:agents], 1.0, item, fractions)


CONTROLS = BudgetedControls
