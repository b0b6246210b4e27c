"""The rules of `budgeted-allocation`, as an algorithm meets them in one episode."""

import operator
from collections.abc import Callable
from typing import Any, NoReturn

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
        self._simplex, self._budget, self._linear = instance.choice == "simplex", 1 + overrun, instance.linear
        self._tolerance = TOL * instance.tolerance_scale
        self.agents, self.simplex = instance.agents, self._simplex
        self.density_bounds = instance.density_bounds
        """Each agent's (L, U)."""
        self.budget = self._budget
        """1, plus the overrun that the algorithm declared."""

    def spent(self, agent: int) -> float:
        if not 0 <= agent < len(self._spent):
            self._refuse_agent(agent)
        return self._spent[agent]

    def gain(self, agent: int) -> float:
        """The derivative of the objective in the agent's fraction of the current item, as things stand."""
        item = self._item(agent)
        if self._linear:
            return item.value[agent]
        if agent not in self._slopes:
            self._slopes[agent] = self._instance.objective.slope(self._memory, item, agent)
        if not item.interaction:
            return self._slopes[agent]
        return self._slopes[agent] + item.interaction[agent][-1] * self._fractions.get(agent, 0.0)

    def room(self, agent: int) -> float:
        """The largest fraction of the current item that the agent can still be given."""
        item, fractions = self._item(agent), self._fractions
        room = item.limit[agent]
        if fractions:
            room -= fractions.get(agent, 0.0)
        if self._simplex and (left := 1 - sum(fractions.values()) if fractions else 1.0) < room:
            room = left
        if (cost := item.cost[agent]) and (left := (self._budget - self._spent[agent]) / cost) < room:
            room = left
        return room if room > 0 else 0.0

    def allocate(self, agent: int, fraction: float) -> None:
        """Give the agent this much more of the current item, for good."""
        item, agent, tolerance, fractions = self._item(agent), operator.index(agent), self._tolerance, self._fractions
        if not fraction >= 0:
            self._refuse(f"a fraction must be at least 0, not {fraction}")
        total, spent = fractions.get(agent, 0.0) + fraction, self._spent[agent] + fraction * item.cost[agent]
        if total > item.limit[agent] + tolerance:
            self._refuse(f"agent {agent} would have {total:.12g} of item {item.index}, above {item.limit[agent]:g}")
        if self._simplex and (given := sum(fractions.values()) + fraction) > 1 + tolerance:
            self._refuse(f"the fractions of item {item.index} would add up to {given:.12g}, above 1")
        if spent > self._budget + tolerance:
            self._refuse(f"agent {agent} would spend {spent:.12g} of a budget of {self._budget:g}")
        if fraction:
            before = item.value[agent] if self._linear else self.gain(agent)
            fractions[agent], self._spent[agent] = float(total), float(spent)
            self._value += float(fraction) * (before + (before if self._linear else self.gain(agent))) / 2
            if self._logged:
                self._moves[:] = [Move("allocate", item.index, *pair) for pair in fractions.items()]

    def value(self) -> float:
        return self._value

    def _item(self, agent: int) -> Offer:
        if not 0 <= agent < len(self._spent):
            self._refuse_agent(agent)
        if not self._arrived:
            self._refuse("no item has arrived")
        return self._arrived[-1]

    def _refuse_agent(self, agent: int) -> NoReturn:
        self._refuse(f"there is no agent {agent}: there are {len(self._spent)}, counted from 0")

    def _reveal(self, item: Offer) -> None:
        for agent, fraction in () if self._linear else self._fractions.items():
            self._instance.objective.remember(self._memory, self._arrived[-1], agent, fraction)
        self._slopes, self._fractions = {}, {}
        super()._reveal(item)

    def _run(self, items: list[Offer], arrive: Callable[[Offer, Any], Any]) -> None:
        if not self._linear:
            super()._run(items, arrive)
            return
        self._logged, arrived, fractions = False, self._arrived, self._fractions
        for self.round, item in enumerate(items, 1):
            arrived.append(item)
            fractions.clear()
            if (answer := arrive(item, self)) and not fractions:
                self._refuse_answer(answer)

    def _has_moved(self) -> bool:
        return bool(self._fractions)

    def _apply(self, move: Move) -> None:
        self.allocate(move.target or 0, move.fraction)

    def _gauges(self) -> dict[str, float]:
        return {f"agent {agent}": spent for agent, spent in enumerate(self._spent)}
