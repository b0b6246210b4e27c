"""The adversary `auto`: its plans, and the loop that runs them.

A plan is a list of stages, each a local search that lowers the ratio of a draft (an instance as rows of numbers). The
arena scores drafts and keeps the best. Runs store the names of plans and stages, so these are fixed.

A construction is a paper's hard instance, and a family (or chart) is a set of instances with few parameters. Plans get
the budget in proportion to their shares: the one with the least cost per share runs next.
"""

from random import Random
from typing import Annotated, Any

from pydantic import Field, model_validator

from secgym.runs.adversary import Adversary
from secgym.runs.arena import Arena, ScoredDraft
from secgym.runs.batch_scorer import DropBonus
from secgym.runs.racing import WORST
from secgym.spaces.space import Draft

from ..local.annealing import PopulationAnnealing
from ..local.cells import CellSearch
from ..local.cma_polish import CmaPolish
from ..local.family_annealing import FamilyAnnealing
from ..local.line_search import CoordinateSearch
from ..local.warm_up import warm_up
from ..stored import STORED_KEYS, stored_as
from .portfolio import DISTINCT, Portfolio
from .seeds import construction_draft, construction_names
from .stages import FEW_ROWS, FOLLOWING, FRESH, StageContext, can_trace, has_steps

# The stages that anneal: "raw" (random drafts), "few" (small ones), "two_scales" (few distinct numbers), "climb" (a
# family's parameters), "cool" and "reheat" (a given draft), "graft", "chain" and "grow" (new rows, scaled copies and
# exact copies). "sweep" is a coordinate search, and "descend" and "polish" are a short and a long CMA-ES. "jump" goes
# to the worst draft on which a plain algorithm decides alike, and "hop" does so for one neighbour after another.
# "refit", "regraft", "regrow" and "release" are branches, which `Auto._follow` replaces by further stages.
_INSERTING = ["graft", "refit", "regraft"]
"""Insert rows, tune the numbers if that changed the ratio, and repeat while it gains."""
_GROWING = ["grow", "regrow"]
"""Triple the rows, and repeat while it gains."""
_EXPLORERS = {
    "family": ["climb", "sweep", "cool"],
    "raw": ["raw"],
    "palette": ["two_scales"],
    "growth": ["few", *_GROWING],
    "lure": ["few", "descend", *_INSERTING, "release"],  # rewards drops, which lead to losses that no ratio shows yet
}
"""The plans that start from nothing."""
_REFINERS = {
    "hop": ["hop"],
    "reheat": ["reheat"],
    "push": ["sweep", "cool"],
    "descent": ["polish"],
    "graft": [*_INSERTING, "release"],
    "chain": ["chain", "descend", *_INSERTING],
}
"""The plans that start from one of the best drafts."""
_PLANS = _EXPLORERS | _REFINERS
_FIRST_ORDER = ("family", "raw", "push", "descent", "reheat", "growth", "palette", "hop", "graft", "chain", "lure")
"""The cheap plans come first, for the sake of small budgets. Beyond `_MANY_ROWS`, only growth is cheap."""
_MANY_ROWS = 100
_ELITES = 8
"""How many drafts are kept for their ratio alone. As many more may be kept for having few rows."""
_PATIENCE = 2
"""After a gain, inserting rows stops at this many failures in a row."""
_MIN_GAIN = 2e-3
"""The relative gain in ratio that counts as progress."""
_MIN_REFINER_SHARES = {"hop": 2.0, "reheat": 1.0, "push": 0.1, "descent": 1.0, "graft": 1.0, "chain": 1.0}
_MIN_BONUS_PLAN_SHARE = 4.0
_INSERTING_BONUS_CHANCE = 0.4
"""The chance that the plan "graft" also rewards drops."""
_TIE_BREAKER_SHARE = 0.85
"""The share of plans that see a ratio with steps as smoothed by the problem's tie-breaker, which any bonus turns on."""
_MIN_RESTART_SHARE = 20.0
"""Of the plan "raw", where the ratio has steps: the next step is seldom near the draft that reached this one."""
_DISCRETE_FAMILY_US = 3_000_000
"""Where a score is dear, the least budget of a family with few members, as they have no slope to follow."""
_DISCRETE_FAMILY_SHARE = 0.7
_SCORE_COST_US = 200
"""The assumed cost of an evaluation in a run of format 1, which stored no costs."""

_Search = Annotated[
    PopulationAnnealing | CmaPolish | CoordinateSearch | FamilyAnnealing | CellSearch, Field(discriminator="type")
]


class Auto(Adversary):
    """A portfolio of plans that grow longer as the search goes on, so it suits any budget.

    After the problem's constructions, some plans explore from nothing, and others refine one of the best drafts.
    Whatever has been working gets more of the budget. A step does one thing, in this cycle: start a plan; for each of
    its stages, start a local search and advance it until it is over; finish the plan, and charge its cost.
    """

    name = "auto"
    model_config = STORED_KEYS

    seeded: int = 0
    """How many constructions have been tried."""
    plan_name: Annotated[str, stored_as("kind")] = ""
    """The plan under way, if any."""
    stages: Annotated[list[str], stored_as("plan")] = []
    """Its stages still to come."""
    search: Annotated[_Search | None, stored_as("venture")] = None
    current: Annotated[ScoredDraft | None, stored_as("held")] = None
    """What the last stage found, and the next starts from."""
    drop_bonus: Annotated[DropBonus | None, stored_as("lure")] = None
    """While it is set, the plan's scores reward making the algorithm drop items, and are not true ratios."""
    began_with_bonus: Annotated[bool, stored_as("lured")] = False
    cost_us: Annotated[int, stored_as("cost")] = 0
    """The estimated microseconds of this plan so far."""
    initial_ratio: Annotated[float, stored_as("lead")] = WORST
    """The best ratio when the plan began."""
    previous: Annotated[ScoredDraft | None, stored_as("before")] = None
    """What the latest stage that adds rows began with."""
    patience: int = 0
    elites: Annotated[list[ScoredDraft], stored_as("pool")] = []
    """Where refiners start, best first."""
    portfolio: Portfolio = Portfolio()
    chart: int = 0
    """The family of instances that was searched last, as an index in `arena.charts`."""
    family_ratios: dict[int, float] = {}
    """The best ratio that each family has led to."""

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, fields: Any) -> Any:
        """The local search under way ends, and its draft joins the elites."""
        if not isinstance(fields, dict) or "chain" not in fields:
            return fields
        searches = [fields[name] for name in ("chain", "sweep") if fields.get(name)]
        elites = [*fields.get("pool", ()), *({key: each[key] for key in ("draft", "ratio")} for each in searches)]
        cost_us = _SCORE_COST_US * sum(arm["evaluations"] for arm in fields["accounts"].values())
        kept = {name: fields[name] for name in ("seeded", "family_ratios")}
        return kept | {"pool": sorted(elites, key=lambda elite: elite["ratio"]), "portfolio": {"effort": cost_us}}

    def prepare(self, arena: Arena) -> None:
        construction_names(arena.task)
        warm_up(arena, annealing=True, cma=True, families=True, prior=True)

    def step(self, arena: Arena, rng: Random) -> None:
        if not self.plan_name and self.seeded < len(names := construction_names(arena.task)):
            if draft := construction_draft(arena.task, names[self.seeded], rng.getrandbits(32)):
                self._add_elite(draft, arena.score(draft))
            self.seeded += 1
            return
        cost_us = arena.cost_us
        with arena.rewarding_drops(self.drop_bonus):
            if self.search:
                self.search.step(arena, rng)
                if self.search.is_over:
                    self.current, self.search = self.search.result(arena), None
            elif self.stages:
                self._start_stage(arena, rng)
            elif self.plan_name:
                self._finish_plan(arena)
            else:
                self._start_plan(arena, rng)
        self.cost_us += max(1, arena.cost_us - cost_us)

    def _start_plan(self, arena: Arena, rng: Random) -> None:
        plan, current, drop_bonus = self.portfolio.next_of(self._suitable_plans(arena)), None, None
        if plan == "lure" or (plan == "graft" and _can_reward_drops(arena) and rng.random() < _INSERTING_BONUS_CHANCE):
            drop_bonus = DropBonus(rng.uniform(1.2, 2.5), rng.uniform(0.3, 0.55 if plan == "lure" else 0.95))
        for_drops = bool(drop_bonus)
        if has_steps(arena) and rng.random() < _TIE_BREAKER_SHARE:
            drop_bonus = drop_bonus or DropBonus(0.0, 0.0)
        if plan in _REFINERS and arena.best:
            current = arena.best if rng.random() < 0.5 else self.elites[int(len(self.elites) * rng.random() ** 2)]
        if current and drop_bonus:
            with arena.rewarding_drops(drop_bonus):
                current = ScoredDraft(draft=current.draft, ratio=arena.score_quickly(current.draft))
        stages = [*_PLANS[plan], *["jump"] * (plan != "hop" and can_trace(arena))]
        self.plan_name, self.stages, self.current, self.drop_bonus = plan, stages, current, drop_bonus
        self.initial_ratio = arena.best.ratio if arena.best else WORST
        self.patience, self.began_with_bonus = 1, for_drops

    def _suitable_plans(self, arena: Arena) -> list[str]:
        space, sampled = arena.space, bool(arena.best and arena.best.error)
        unfit = {
            "palette": not space.resizable,
            "growth": not space.resizable or space.n <= FEW_ROWS,
            "hop": not can_trace(arena),
            "lure": not _can_reward_drops(arena),
            "graft": not space.resizable or sampled,
            "chain": not space.resizable or sampled,
        }
        ready = _PLANS if arena.best and self.elites else _EXPLORERS
        order = dict.fromkeys(("growth", *_FIRST_ORDER)) if space.n > _MANY_ROWS else _FIRST_ORDER
        return [plan for plan in order if plan in ready and not unfit.get(plan)]

    def _start_stage(self, arena: Arena, rng: Random) -> None:
        context = StageContext(arena, rng, self.portfolio.cost_us, self.initial_ratio, self.began_with_bonus)
        stage, instead = self.stages[0], []
        if stage == "climb":
            chart, length = self._next_chart(arena, rng), context.length
            if arena.charts[chart].discrete and not arena.batch_scorer:
                length, self.stages = max(length, _DISCRETE_FAMILY_US), [stage]  # refining is left to other plans
            self.search = FamilyAnnealing(chart=chart, length=length, temperature=context.temperature(0.001, 0.03))
        elif stage in FRESH:
            self.search = FRESH[stage](context)
        elif self.current:
            instead = self._follow(stage, self.current, context)
        self.stages = instead + self.stages[1:]

    def _next_chart(self, arena: Arena, rng: Random) -> int:
        """An untried family if there is one, and otherwise the better of two random ones."""
        charts = range(len(arena.charts))
        untried = [chart for chart in charts if chart not in self.family_ratios]
        # Where a score is dear, few are made, and a family with few members is the likeliest to be searched through.
        discrete = [chart for chart in charts if arena.charts[chart].discrete and not arena.batch_scorer]
        if discrete and (set(discrete) & set(untried) or rng.random() < _DISCRETE_FAMILY_SHARE):
            untried = [chart for chart in untried if chart in discrete] or discrete
        self.chart = min(rng.choices(untried or charts, k=2), key=lambda chart: self.family_ratios.get(chart, WORST))
        return self.chart

    def _follow(self, stage: str, current: ScoredDraft, context: StageContext) -> list[str]:
        """Start a stage from `current`. If the stage is a branch, return the stages that replace it."""
        arena, gain = context.arena, (self.previous or current).ratio - current.ratio
        if stage == "refit":
            return ["descend"] if abs(gain) > DISTINCT * abs(current.ratio) else []
        if stage == "regraft":
            self.current = current if gain > 0 else self.previous
            needed = (5 if self.drop_bonus else 1) * _MIN_GAIN * abs(current.ratio)
            self.patience = _PATIENCE if gain > needed else self.patience - 1
            return _INSERTING if self.patience > 0 else []
        if stage == "regrow":
            return _GROWING if gain > 0 and len(current.draft.rows) < 0.9 * arena.space.n else []
        if stage == "release":
            return self._weaken_bonus(arena, current)
        self.search = FOLLOWING[stage](context, current)
        self.previous = current if stage in ("graft", "grow") else self.previous
        return []

    def _weaken_bonus(self, arena: Arena, current: ScoredDraft) -> list[str]:
        """Remove the bonus in steps, so that the draft it led to has the time to become hard without it."""
        if not self.drop_bonus:
            return []
        weaker = self.drop_bonus._replace(power=self.drop_bonus.power / 3) if self.drop_bonus.power > 1 else None
        with arena.rewarding_drops(weaker):
            self.current = ScoredDraft(draft=current.draft, ratio=arena.score_quickly(current.draft))
        self.drop_bonus = weaker
        if self.current.ratio == current.ratio:  # it led nowhere, as nothing is dropped
            self.drop_bonus = None
            return []
        return ["descend", *_INSERTING, "release"]

    def _finish_plan(self, arena: Arena) -> None:
        """Keep the plan's result, and charge its cost at the share of the budget that it has earned."""
        portfolio, arm = self.portfolio, self.portfolio.arms[self.plan_name]
        gain = self.initial_ratio - arena.best.ratio if arena.best else 0.0
        is_new = gain > DISTINCT * abs(self.initial_ratio) / 10
        if self.current:
            ratio = self.current.ratio
            is_new |= self.plan_name in _EXPLORERS and abs(ratio - arm.recent_best) > 10 * DISTINCT * abs(ratio)
            self._add_elite(self.current.draft, ratio)
            arm.record(ratio)
            if self.plan_name == "family":
                self.family_ratios[self.chart] = min(ratio, self.family_ratios.get(self.chart, WORST))
        if arena.best:
            self._add_elite(arena.best.draft, arena.best.ratio)
        arm.failures = 0 if is_new else arm.failures + 1
        if self.plan_name in _REFINERS:
            share = portfolio.refiner_share(self.plan_name, _MIN_REFINER_SHARES[self.plan_name])
        else:
            explorers = _EXPLORERS.keys() & {self.plan_name, *self._suitable_plans(arena)}
            share = portfolio.explorer_share(self.plan_name, explorers, self.initial_ratio - gain)
        if self.plan_name == "raw" and has_steps(arena):
            share = max(share, _MIN_RESTART_SHARE)
        arm.virtual_time += self.cost_us / (max(share, _MIN_BONUS_PLAN_SHARE) if self.plan_name == "lure" else share)
        portfolio.cost_us += self.cost_us
        if gain > _MIN_GAIN * abs(self.initial_ratio):
            portfolio.revive(_REFINERS)
        self.plan_name, self.current, self.cost_us = "", None, 0

    def _add_elite(self, draft: Draft, ratio: float) -> None:
        """Keep the best few distinct ratios, and each draft with fewer rows than all of them: it has room to grow."""
        duplicates = [elite for elite in self.elites if abs(elite.ratio - ratio) <= DISTINCT * abs(ratio)]
        kept = min([ScoredDraft(draft=draft, ratio=ratio), *duplicates], key=lambda elite: elite.ratio)
        others = [elite for elite in self.elites if elite not in duplicates]
        ranked = sorted([*others, kept], key=lambda elite: elite.ratio)
        self.elites = ranked[:_ELITES]
        for elite in ranked[_ELITES:]:
            smallest = all(len(elite.draft.rows) < len(other.draft.rows) for other in self.elites)
            if smallest and len(self.elites) < 2 * _ELITES:
                self.elites.append(elite)


def _can_reward_drops(arena: Arena) -> bool:
    return bool(arena.batch_scorer and arena.batch_scorer.sees_drops)
