from random import Random
from typing import Annotated, Any

from pydantic import Field, model_validator

from secgym.runs.adversary import Adversary
from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.batch_scorer import DropBonus
from secgym.runs.racing import WORST
from secgym.spaces.space import Draft

from ..local.annealing import PopulationAnnealing
from ..local.cma_polish import CmaPolish
from ..local.family_annealing import FamilyAnnealing
from ..local.line_search import CoordinateSearch
from ..local.warm_up import warm_up
from .portfolio import DISTINCT, Portfolio
from .seeds import construction_draft, construction_names
from .stages import FEW_ROWS, FOLLOWING, FRESH, StageContext

_GRAFTING, _GROWING = ["graft", "refit", "regraft"], ["grow", "regrow"]
_EXPLORERS = {
    "family": ["climb", "sweep", "cool"],
    "raw": ["raw"],
    "palette": ["two_scales"],
    "growth": ["few", *_GROWING],
    "lure": ["few", "descend", *_GRAFTING, "release"],
}
_REFINERS = {
    "reheat": ["reheat"],
    "push": ["sweep", "cool"],
    "descent": ["polish"],
    "graft": [*_GRAFTING, "release"],
    "chain": ["chain", "descend", *_GRAFTING],
}
_PLANS = _EXPLORERS | _REFINERS
_FIRST_TURNS = ("family", "raw", "push", "descent", "reheat", "growth", "palette", "graft", "chain", "lure")
"""The cheap plans come first, for the sake of small budgets. Beyond `_MANY_ROWS`, only growth is cheap."""
_MANY_ROWS = 100
_POOL, _PATIENCE, _LURE_SHARE, _DRAFT_EFFORT = 8, 2, 4.0, 200
_LEAST_SHARES = {"reheat": 1.0, "push": 0.1, "descent": 1.0, "graft": 1.0, "chain": 1.0}
_GAINFUL = 2e-3


class Auto(Adversary):
    """A portfolio of plans that grow longer as the search goes on, so it suits any budget.

    After the problem's constructions, some plans explore from nothing, and others refine one of the best finds.
    Whatever has been working gets more of the effort.
    """

    name = "auto"

    seeded: int = 0
    kind: str = ""
    plan: list[str] = []
    """The stages still to come."""
    venture: (
        Annotated[PopulationAnnealing | CmaPolish | CoordinateSearch | FamilyAnnealing, Field(discriminator="type")]
        | None
    ) = None
    held: ScoredDraft | None = None
    """What the last stage found."""
    lure: DropBonus | None = None
    lured: bool = False
    cost: int = 0
    """The effort of this plan so far."""
    lead: float = WORST
    """The best ratio when the plan began."""
    before: ScoredDraft | None = None
    """What the latest graft or growth began with."""
    patience: int = 0
    pool: list[ScoredDraft] = []
    portfolio: Portfolio = Portfolio()
    chart: int = 0
    """The family that was climbed last."""
    family_ratios: dict[int, float] = {}

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, fields: Any) -> Any:
        """The venture under way ends, and its draft joins the pool."""
        if not isinstance(fields, dict) or "chain" not in fields:
            return fields
        ventures = [fields[name] for name in ("chain", "sweep") if fields.get(name)]
        pool = [*fields.get("pool", ()), *({key: each[key] for key in ("draft", "ratio")} for each in ventures)]
        effort = _DRAFT_EFFORT * sum(account["evaluations"] for account in fields["accounts"].values())
        kept = {name: fields[name] for name in ("seeded", "family_ratios")}
        return kept | {"pool": sorted(pool, key=lambda elite: elite["ratio"]), "portfolio": {"effort": effort}}

    def prepare(self, arena: Arena) -> None:
        construction_names(arena.task)
        warm_up(arena, ("swarm", "descent", "climb", "palette"))

    def step(self, arena: Arena, rng: Random) -> None:
        if not self.kind and self.seeded < len(names := construction_names(arena.task)):
            if draft := construction_draft(arena.task, names[self.seeded], rng.getrandbits(32)):
                self._keep(draft, arena.score(draft))
            self.seeded += 1
            return
        effort, arena.lure = arena.effort, self.lure
        if self.venture:
            self.venture.step(arena, rng)
            if self.venture.is_over:
                self.held, self.venture = self.venture.result(arena), None
        elif self.plan:
            self._start_stage(arena, rng)
        elif self.kind:
            self._settle_accounts(arena)
        else:
            self._start_plan(arena, rng)
        self.cost += max(1, arena.effort - effort)

    def _start_plan(self, arena: Arena, rng: Random) -> None:
        kind, held, lure = self.portfolio.next_of(self._kinds(arena)), None, None
        if kind == "lure" or (kind == "graft" and _can_lure(arena) and rng.random() < 0.4):
            lure = DropBonus(rng.uniform(1.2, 2.5), rng.uniform(0.3, 0.55 if kind == "lure" else 0.95))
        if kind in _REFINERS and arena.best:
            held = arena.best if rng.random() < 0.5 else self.pool[int(len(self.pool) * rng.random() ** 2)]
        if held and lure:
            arena.lure = lure
            held = ScoredDraft(draft=held.draft, ratio=arena.score_quickly(held.draft))
        self.kind, self.plan, self.held, self.lure = kind, list(_PLANS[kind]), held, lure
        self.lead, self.patience, self.lured = arena.best.ratio if arena.best else WORST, 1, bool(lure)

    def _kinds(self, arena: Arena) -> list[str]:
        """The plans that suit this search as it stands."""
        space, sampled = arena.space, bool(arena.best and arena.best.error)
        unfit = {
            "palette": not space.resizable,
            "growth": not space.resizable or space.n <= FEW_ROWS,
            "lure": not _can_lure(arena),
            "graft": not space.resizable or sampled,
            "chain": not space.resizable or sampled,
        }
        ready = _PLANS if arena.best and self.pool else _EXPLORERS
        turns = dict.fromkeys(("growth", *_FIRST_TURNS)) if space.n > _MANY_ROWS else _FIRST_TURNS
        return [kind for kind in turns if kind in ready and not unfit.get(kind)]

    def _start_stage(self, arena: Arena, rng: Random) -> None:
        stage, brief, instead = self.plan[0], StageContext(arena, rng, self.portfolio.effort, self.lead, self.lured), []
        if stage == "climb":
            self.venture = FamilyAnnealing(
                chart=self._next_chart(arena, rng), length=brief.length, heat=brief.heat(0.001, 0.03)
            )
        elif stage in FRESH:
            self.venture = FRESH[stage](brief)
        elif self.held:
            instead = self._follow(stage, self.held, brief)
        self.plan = instead + self.plan[1:]

    def _next_chart(self, arena: Arena, rng: Random) -> int:
        charts = range(len(arena.charts))
        untried = [chart for chart in charts if chart not in self.family_ratios]
        self.chart = min(rng.choices(untried or charts, k=2), key=lambda chart: self.family_ratios.get(chart, WORST))
        return self.chart

    def _follow(self, stage: str, held: ScoredDraft, brief: StageContext) -> list[str]:
        """Start a stage on what is held, or return the stages that it stands for."""
        arena, gain = brief.arena, (self.before or held).ratio - held.ratio
        if stage == "refit":
            return ["descend"] if abs(gain) > DISTINCT * abs(held.ratio) else []
        if stage == "regraft":
            self.held = held if gain > 0 else self.before
            self.patience = (
                _PATIENCE if gain > (5 if self.lure else 1) * _GAINFUL * abs(held.ratio) else self.patience - 1
            )
            return _GRAFTING if self.patience > 0 else []
        if stage == "regrow":
            return _GROWING if gain > 0 and len(held.draft.rows) < 0.9 * arena.space.n else []
        if stage == "release":
            return self._release(arena, held)
        self.venture = FOLLOWING[stage](brief, held)
        self.before = held if stage in ("graft", "grow") else self.before
        return []

    def _release(self, arena: Arena, held: ScoredDraft) -> list[str]:
        """Weaken the lure in steps, so that what it led to has the time to become worth keeping."""
        if not self.lure:
            return []
        arena.lure = lure = self.lure._replace(power=self.lure.power / 3) if self.lure.power > 1 else None
        self.held, self.lure = ScoredDraft(draft=held.draft, ratio=arena.score_quickly(held.draft)), lure
        if self.held.ratio == held.ratio:  # it led nowhere, as nothing is dropped
            self.lure = None
            return []
        return ["descend", *_GRAFTING, "release"]

    def _settle_accounts(self, arena: Arena) -> None:
        portfolio, account = self.portfolio, self.portfolio.accounts[self.kind]
        gain = self.lead - arena.best.ratio if arena.best else 0.0
        news = gain > DISTINCT * abs(self.lead) / 10
        if self.held:
            ratio = self.held.ratio
            news |= self.kind in _EXPLORERS and abs(ratio - account.form) > 10 * DISTINCT * abs(ratio)
            self._keep(self.held.draft, ratio)
            account.enter(ratio)
            if self.kind == "family":
                self.family_ratios[self.chart] = min(ratio, self.family_ratios.get(self.chart, WORST))
        if arena.best:
            self._keep(arena.best.draft, arena.best.ratio)
        account.failures = 0 if news else account.failures + 1
        if self.kind in _REFINERS:
            share = portfolio.refiner_share(self.kind, _LEAST_SHARES[self.kind])
        else:
            share = portfolio.explorer_share(
                self.kind, _EXPLORERS.keys() & {self.kind, *self._kinds(arena)}, self.lead - gain
            )
        account.due += self.cost / (max(share, _LURE_SHARE) if self.kind == "lure" else share)
        portfolio.effort += self.cost
        if gain > _GAINFUL * abs(self.lead):
            portfolio.wake(_REFINERS)
        self.kind, self.held, self.cost = "", None, 0

    def _keep(self, draft: Draft, ratio: float) -> None:
        """The pool holds the best few ideas, and each that beats all with fewer rows, as it has room to grow."""
        twins = [elite for elite in self.pool if abs(elite.ratio - ratio) <= DISTINCT * abs(ratio)]
        kept = min([ScoredDraft(draft=draft, ratio=ratio), *twins], key=lambda elite: elite.ratio)
        ranked = sorted([*(elite for elite in self.pool if elite not in twins), kept], key=lambda elite: elite.ratio)
        self.pool = ranked[:_POOL]
        for elite in ranked[_POOL:]:
            if len(self.pool) < 2 * _POOL and all(len(elite.draft.rows) < len(other.draft.rows) for other in self.pool):
                self.pool.append(elite)


def _can_lure(arena: Arena) -> bool:
    return bool(arena.batch_scorer and arena.batch_scorer.sees_drops)
