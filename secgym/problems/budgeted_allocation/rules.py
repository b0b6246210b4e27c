"""The rules of `budgeted-allocation`, as an algorithm meets them in one episode."""

import operator

from secgym.coins import Coins
from secgym.model.game import Game, Move
from secgym.objectives.continuous import Memory, Offer

from .compiled import TOL
from .instance import BudgetedInstance


class BudgetedGame(Game[BudgetedInstance, Offer]):
    """Items arrive in a fixed order, and their number is not announced. Each agent has a budget of 1.

    Give fractions of the current item to agents with `allocate`, as often as you like. Under `simplex` they add up to
    at most 1; under `box` each agent may have all of it.
    """

    _changes_only_by_moves = True

    def __init__(self, instance: BudgetedInstance, coins: Coins, overrun: float = 0.0) -> None:
        super().__init__(instance, coins, overrun)
        self._spent = [0.0] * instance.agents
        self._memory: Memory = {}
        self._slopes: dict[int, float] = {}
        self._fractions: dict[int, float] = {}
        self._value = 0.0

    @property
    def agents(self) -> int:
        return self._instance.agents

    @property
    def simplex(self) -> bool:
        return self._instance.choice == "simplex"

    @property
    def density_bounds(self) -> tuple[tuple[float, float], ...]:
        """Each agent's (L, U)."""
        return self._instance.density_bounds

    @property
    def budget(self) -> float:
        """1, plus the overrun that the algorithm declared."""
        return 1 + self._overrun

    def spent(self, agent: int) -> float:
        return self._spent[self._agent(agent)]

    def gain(self, agent: int) -> float:
        """The derivative of the objective in the agent's fraction of the current item, as things stand."""
        item = self._item(agent)
        if agent not in self._slopes:
            self._slopes[agent] = self._instance.objective.slope(self._memory, item, agent)
        if not item.interaction:
            return self._slopes[agent]
        return self._slopes[agent] + item.interaction[agent][-1] * self._fractions.get(agent, 0.0)

    def room(self, agent: int) -> float:
        """The largest fraction of the current item that the agent can still be given."""
        item = self._item(agent)
        room = item.limit[agent] - self._fractions.get(agent, 0.0)
        if self.simplex:
            room = min(room, 1 - sum(self._fractions.values()))
        if item.cost[agent]:
            room = min(room, (self.budget - self._spent[agent]) / item.cost[agent])
        return max(0.0, room)

    def allocate(self, agent: int, fraction: float) -> None:
        """Give the agent this much more of the current item, for good."""
        item, agent, tolerance = self._item(agent), operator.index(agent), self.tolerance(TOL)
        if not fraction >= 0:
            self._refuse(f"a fraction must be at least 0, not {fraction}")
        total, spent = self._fractions.get(agent, 0.0) + fraction, self._spent[agent] + fraction * item.cost[agent]
        if total > item.limit[agent] + tolerance:
            self._refuse(f"agent {agent} would have {total:.12g} of item {item.index}, above {item.limit[agent]:g}")
        if self.simplex and (given := sum(self._fractions.values()) + fraction) > 1 + tolerance:
            self._refuse(f"the fractions of item {item.index} would add up to {given:.12g}, above 1")
        if spent > self.budget + tolerance:
            self._refuse(f"agent {agent} would spend {spent:.12g} of a budget of {self.budget:g}")
        if fraction:
            before = self.gain(agent)
            self._fractions[agent], self._spent[agent] = float(total), float(spent)
            self._value += float(fraction) * (before + self.gain(agent)) / 2
            self._moves[:] = [Move("allocate", item.index, *pair) for pair in self._fractions.items()]

    def value(self) -> float:
        return self._value

    def _agent(self, agent: int) -> int:
        if not 0 <= agent < len(self._spent):
            self._refuse(f"there is no agent {agent}: there are {self.agents}, counted from 0")
        return agent

    def _item(self, agent: int) -> Offer:
        self._agent(agent)
        if not self._arrived:
            self._refuse("no item has arrived")
        return self._arrived[-1]

    def _reveal(self, item: Offer) -> None:
        for agent, fraction in self._fractions.items():
            self._instance.objective.remember(self._memory, self._arrived[-1], agent, fraction)
        self._slopes, self._fractions = {}, {}
        super()._reveal(item)

    def _apply(self, move: Move) -> None:
        self.allocate(move.target or 0, move.fraction)

    def _gauges(self) -> dict[str, float]:
        return {f"agent {agent}": spent for agent, spent in enumerate(self._spent)}
