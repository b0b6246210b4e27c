from random import Random
from typing import Any

from pydantic import model_validator

from secgym.runs.adversary import Adversary
from secgym.runs.arena import Arena

from .local.annealing import PopulationAnnealing, population_size
from .local.warm_up import warm_up


class Anneal(Adversary):
    """Simulated annealing on raw items. Runs grow longer, and start in turn afresh and from the best so far."""

    name = "anneal"

    swarm: PopulationAnnealing | None = None
    chains: int = 0
    """The runs so far."""

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, fields: Any) -> Any:
        """The run under way starts afresh. What it had found is among the island's finds."""
        return {key: value for key, value in fields.items() if key != "chain"} if isinstance(fields, dict) else fields

    def prepare(self, arena: Arena) -> None:
        warm_up(arena, ("swarm",))

    def step(self, arena: Arena, rng: Random) -> None:
        if not self.swarm or self.swarm.is_over:
            length = int(30_000 * (1 + self.chains) ** 1.2)
            if arena.best and (self.chains % 2 or (self.chains == 0 and arena.space.origin())):
                drafts, heat = [arena.best.draft], 10 ** rng.uniform(-3.5, -1.5)
            else:
                drafts, heat = (
                    [arena.space.sample(rng) for _ in range(population_size(arena, length))],
                    10 ** rng.uniform(-2.5, -1),
                )
            self.swarm = PopulationAnnealing(
                arrays=PopulationAnnealing.arrays_of(arena, drafts, length), heat=heat, length=length, pushes=0.03
            )
            self.chains += 1
        self.swarm.step(arena, rng)
