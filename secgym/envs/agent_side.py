"""An RL agent in the algorithm's place at a game, which is one episode under a problem's rules."""

from typing import Any

from secgym.arrays import Floats
from secgym.base import lookup
from secgym.base.controls import Controls
from secgym.coins import Coins, new_state
from secgym.envs.rendering import RenderState, Turn
from secgym.errors import BadInput
from secgym.model.game import GameDriver
from secgym.model.instance import Instance
from secgym.report import formatting


class AgentSide:
    """Turns arrivals into observations and actions into moves, by the problem's `controls`.

    For each arrival: `open` its instance, `offer` the item, read `adapter.observation` and `adapter.mask`, and `act`
    while `adapter.goes_on`. If instances `may_outgrow` the controls, those are enlarged, or the instance is refused.
    """

    driver: GameDriver[Any]

    def __init__(self, controls: Controls, may_outgrow: bool = False) -> None:
        self._controls, self._may_outgrow = controls, may_outgrow
        self._actions: list[list[Floats]] = []
        self._turns: list[Turn] = []
        self.adapter = controls._adapter()
        self.instance: Instance | None = None
        self.value = 0.0

    def open(self, instance: Instance) -> None:
        """Play on under the rules of `instance`.

        If they are new, as when an adversary's item adds elements to the objective, the game so far is played again.
        """
        unchanged = self.instance is not None and same_rules(self.instance, instance)
        self.instance = instance
        if unchanged:
            return
        past = list(zip(self._turns, self._actions, strict=True))
        self._turns, self._actions, self.adapter = [], [], self._fitted(instance)._adapter()
        self.value = 0.0
        rules, overrun = lookup.problem(instance.problem).game, self._controls._overrun
        self.driver = GameDriver(rules(instance, Coins(new_state()), overrun))
        for turn, actions in past:
            self.offer(instance.views[turn.item.index])
            for action in actions:
                self.act(action)

    @property
    def item(self) -> Any:
        """The latest arrival."""
        return self._turns[-1].item

    def offer(self, item: Any) -> None:
        self.driver.reveal(item)
        self._read_value()
        self.adapter.look(self.driver.game, item)
        self._turns.append(Turn(item))
        self._actions.append([])

    def act(self, action: Floats) -> bool:
        """Whether the action was legal."""
        legal, goes_on = self.adapter.act(self.driver.game, self.item, action), self.adapter.goes_on
        if not goes_on:
            self.driver.end_turn()
        self._read_value()
        self._actions[-1].append(action)
        if self.driver.moves or not goes_on:
            self._turns[-1] = Turn(self.item, self.driver.moves, self.value)
        return legal

    def _fitted(self, instance: Instance) -> Controls:
        try:
            return self._controls._fitted(instance) if self._may_outgrow else self._controls
        except BadInput as error:
            raise BadInput(f"the environment was made for {error}. Make it with larger sizes") from None

    def _read_value(self) -> None:
        if self.driver.may_have_changed:
            self.value = self.driver.game.value()

    def render_state(self) -> RenderState:
        if self.instance is None:
            return RenderState("no item has arrived")
        title = f"{self.instance.problem}: the agent holds {formatting.number(self.value)}"
        return RenderState.of(title, self.instance, self._turns, self._controls.worth, self.driver.gauges)


def same_rules(one: Instance, other: Instance) -> bool:
    """Whether two instances differ in nothing but their items."""
    return one is other or all(
        getattr(one, key) == getattr(other, key) for key in type(one).model_fields if key != "items"
    )
