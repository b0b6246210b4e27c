"""An RL agent as an online algorithm. A problem's controls encode its observations and actions."""

from dataclasses import dataclass
from typing import Any

from secgym import costs
from secgym.algorithm import Algorithm, Bound, Compiled
from secgym.base.controls import Controls
from secgym.errors import BadInput
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum


@dataclass(frozen=True, eq=False)
class Agent:
    """Whatever chooses actions from observations. It was made for instances up to the sizes of its controls."""

    controls: Controls

    def controls_for(self, instance: Instance) -> Controls:
        """Enlarged where the instance is larger. Refuses one whose observations or actions the agent cannot have."""
        try:
            return self.controls._fitted(instance, self.scores_each_option)
        except BadInput as error:
            raise BadInput(f"the policy was trained for {error}, which changes its observations or actions") from None

    @property
    def scores_each_option(self) -> bool:
        return False

    def compiled(self, instance: Instance) -> Compiled | None:
        return None

    def digest(self) -> str | None:
        """A hash by which a run folder notices that the agent has changed."""
        return None

    def _contents(self) -> tuple[Any, ...]:
        """Whatever decides its actions and `digest` leaves out, for the run folder to hash."""
        return ()

    def __call__(self) -> "AgentAlgorithm":
        """An agent is the factory of its algorithm."""
        raise NotImplementedError


class AgentAlgorithm(Algorithm):
    """One episode of an agent. A subclass gives `step`."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent

    def start(self, game: Any) -> None:
        self._adapter = self._agent.controls_for(game._instance)._adapter()

    def arrive(self, item: Any, game: Any) -> None:
        self._adapter.look(game, item)
        self.step(item, game)
        while self._adapter.goes_on:
            self.step(item, game)

    def step(self, item: Any, game: Any) -> None:
        """Choose an action for the adapter's observation, and have it act."""
        raise NotImplementedError

    def check(self, instance: Instance) -> None:
        self._agent.controls_for(instance)

    def most_items(self) -> int | None:
        controls = self._agent.controls
        is_free = "n" in controls._free_sizes or self._agent.scores_each_option
        return None if is_free else controls.sizes["n"]

    def bound(self, instance: Instance, optimum: Optimum) -> Bound:
        excess = self._agent.controls.excess(instance)
        beyond = f". It plays beyond its training: it was trained for {excess}" if excess else ""
        return Bound(None, f"a learned policy's ratio is measured, not proved{beyond}")

    def extra_resources(self, instance: Instance) -> float:
        return self._agent.controls._overrun

    def compiled(self, instance: Instance) -> Compiled | None:
        return self._agent.compiled(instance)

    def plain_seconds(self, instance: Instance) -> float:
        return costs.policy_plain(instance.arrivals)
