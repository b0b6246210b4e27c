"""What a search attacks, and with what freedom."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from secgym.algorithm import Algorithm
from secgym.base import lookup
from secgym.base.common_settings import asks_random_order, common_setting
from secgym.base.problem import Problem
from secgym.inspection.fingerprint import fingerprint
from secgym.inspection.shared_state import SharedState, resettable
from secgym.model.instance import Instance
from secgym.model.prediction import stored
from secgym.player import Player, source_digest
from secgym.policies.adversary_file import AdversaryNetwork
from secgym.runs.family import FamilySpace, UserFamily
from secgym.runs.prediction_search import factors_for, full_instances
from secgym.spaces.assumed_neighbourhood import neighbourhood
from secgym.spaces.assumed_table import assuming
from secgym.spaces.factors import with_factors
from secgym.spaces.neighbourhood import Vary
from secgym.spaces.space import Space
from secgym.validation import settings_for

ASSUMPTIONS = "list of assumptions"
"""Their key in the identity of a search or a training."""
ADVERSARY_FILE = "adversary's file"


@dataclass(frozen=True)
class SearchTask:
    """An algorithm with its parameters (`player`), and the `space` of instances in which to look for its worst.

    The space is the problem's own under `settings`, or with `start`, the neighbourhood that `vary` and `within` allow.
    """

    player: Player
    settings: dict[str, Any]
    start: Instance | None = None
    vary: Vary = "all"
    within: float | None = None
    constructions: bool = True
    """Whether an adversary may begin from the problem's hardness constructions."""
    family: UserFamily | None = field(default=None, kw_only=True)
    """A user's function, whose instances are then the whole space."""
    assume: tuple[str, ...] = field(default=(), kw_only=True)
    """Assumptions, as text, which every instance of the space meets."""
    adversary_network: AdversaryNetwork | None = field(default=None, kw_only=True)
    """A trained network, which `ppo` then plays as it is."""

    def __post_init__(self) -> None:
        kind = getattr(self.player, "factory", None)  # on its way to a cluster, the player is only its files
        if self.family is None and isinstance(kind, type) and issubclass(kind, Algorithm):
            needed = (text for text in kind._search_assumptions if text not in self.assume)
            object.__setattr__(self, "assume", (*self.assume, *needed))

    @property
    def problem(self) -> Problem:
        return lookup.problem(self.player.problem)

    @property
    def random_order(self) -> bool:
        if self.start is not None:
            return self.start.random_order
        return self.problem.random_order or asks_random_order(settings_for(self.problem.settings, self.settings))

    @property
    def error(self) -> float:
        """Each number of a prediction may be off by a factor of 1 plus this."""
        return common_setting(settings_for(self.problem.settings, self.settings), "error")

    @cached_property
    def space(self) -> Space:
        if self.family is not None:
            return FamilySpace(self.family, self.assume)
        if self.start is not None:
            near = neighbourhood(self.start, self.vary, self.within, self.assume)
            if self.error:
                near.add_factors(factors_for(self.player, self.error, [self.start]))
            return near
        table = self.problem.space(settings_for(self.problem.settings, self.settings))
        if self.error:
            examples = full_instances(assuming(table, self.assume))
            table = with_factors(table, factors_for(self.player, self.error, examples))
        return assuming(table, self.assume)

    @cached_property
    def memo(self) -> dict[str, Any]:
        """A cache for what is costly to work out. It is not pickled, so each process has its own."""
        return {}

    def identity(self) -> dict[str, Any]:
        """What must not change when a run folder is resumed, under the names by which a change is refused."""
        settings = {} if self.start or self.family else settings_for(self.problem.settings, self.settings).model_dump()
        if self.start and self.error:
            settings["error"] = stored(self.error)
        return {
            "problem": self.player.problem,
            "problem's source": lookup.source_digest(self.player.problem),
            **(self.family.identity() if self.family else {}),
            "algorithm": self.player.name,
            "algorithm's source": source_digest(self.player),
            "agent's network or code": self._agent_digest(),
            "start": self.start.to_dict() if self.start else None,
            **{f"parameter {name}": value for name, value in self.player.params.items()},
            **{f"setting {name}": value for name, value in settings.items()},
            ASSUMPTIONS: sorted(self.assume) or None,
            "vary": self.vary,
            "within": self.within,
            "constructions": self.constructions,
            **({ADVERSARY_FILE: self.adversary_network.digest} if self.adversary_network else {}),
        }

    def _agent_digest(self) -> str | None:
        """It covers weights that a function only closes over, and not what episodes write, such as a count of calls."""
        if isinstance(self.player.factory, type) or not self.player.parts():
            return None
        with resettable(SharedState(self.player.references()).written()) as reset:
            reset()
            return fingerprint(*self.player.parts())

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            SearchTask,
            (self.player, self.settings, self.start, self.vary, self.within, self.constructions),
            {"family": self.family, "assume": self.assume, "adversary_network": self.adversary_network},
        )
