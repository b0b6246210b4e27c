"""The adversary `anneal`: simulated annealing with restarts, on drafts (instances as rows of numbers)."""

from random import Random
from typing import Annotated, Any

from pydantic import model_validator

from secgym.runs.adversary import Adversary
from secgym.runs.arena import Arena

from .local.annealing import PopulationAnnealing, population_size
from .local.warm_up import warm_up
from .stored import STORED_KEYS, stored_as

_FIRST_LENGTH_US = 30_000
"""The budget of the first run, in estimated microseconds of scoring."""


class Anneal(Adversary):
    """Simulated annealing on raw items. Runs grow longer, and start in turn afresh and from the best so far."""

    name = "anneal"
    model_config = STORED_KEYS

    annealing: Annotated[PopulationAnnealing | None, stored_as("swarm")] = None
    runs: Annotated[int, stored_as("chains")] = 0
    """How many have been started."""

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, fields: Any) -> Any:
        """The run under way starts afresh. What it had found is stored with the best drafts so far."""
        return {key: value for key, value in fields.items() if key != "chain"} if isinstance(fields, dict) else fields

    def prepare(self, arena: Arena) -> None:
        warm_up(arena, annealing=True)

    def step(self, arena: Arena, rng: Random) -> None:
        if not self.annealing or self.annealing.is_over:
            length = int(_FIRST_LENGTH_US * (1 + self.runs) ** 1.2)
            if arena.best and (self.runs % 2 or (self.runs == 0 and arena.space.origin())):
                drafts, temperature = [arena.best.draft], 10 ** rng.uniform(-3.5, -1.5)
            else:
                drafts, temperature = (
                    [arena.space.sample(rng) for _ in range(population_size(arena, length))],
                    10 ** rng.uniform(-2.5, -1),
                )
            self.annealing = PopulationAnnealing(
                arrays=PopulationAnnealing.arrays_of(arena, drafts, length),
                temperature=temperature,
                length=length,
                line_search_share=0.03,
            )
            self.runs += 1
        self.annealing.step(arena, rng)
