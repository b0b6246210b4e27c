"""The case analysis of a proof for one size: every case, every path of the algorithm, and every offline solution.

The prover and the checker both walk it, each with its own `Judge`. It needs no solver, and leaves a branch out only
where the judge finds it empty, so the leaves cover every instance.
"""

import dis
import itertools
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from secgym.base.common_settings import common_setting
from secgym.base.problem import Problem
from secgym.inspection.references import References
from secgym.model.assumptions import parse
from secgym.online.instance import OnlineInstance
from secgym.player import Player
from secgym.proofs.cells import Cell, Judge
from secgym.proofs.expectation import Expectation
from secgym.proofs.model import Case, Model
from secgym.proofs.online_models import BinPacking, Online, Scheduling
from secgym.proofs.paths import Draw, Fork, Law, Run, ScriptedCoins, Splits, cannot_follow, cannot_prove, paths
from secgym.proofs.set_models import Secretary, VectorPacking

MODELS: dict[str, type[Model]] = {
    "vector-packing": VectorPacking,
    "submodular-secretary": Secretary,
    "bin-packing": BinPacking,
    "scheduling": Scheduling,
}
Part = Callable[[Judge], None]
"""A share of the analysis that is independent of the others, and has a log of its own."""
_PARTS = 32
_MOST_SPLITS = 100_000


class DrawsCoins(Exception):
    """The analysis must begin again, and take expectations."""


class Crash(Exception):
    """The algorithm or the problem raised `error` throughout `cell`."""

    def __init__(self, case: Case, cell: Cell, error: BaseException) -> None:
        self.case, self.cell, self.error = case, cell, error


class _Hopeless(BaseException):
    pass


class Episode(NamedTuple):
    """One path, for a replay on floats. If it was cut short, `result` is None and `order` has only what was played."""

    case: Case
    order: Sequence[int]
    draws: list[Draw]
    result: Any
    state: Any
    tied: bool


def model_for(problem: Problem, settings: Any, assumptions: Sequence[str]) -> Model:
    kind = MODELS.get(problem.name) or (Online if issubclass(problem.instance, OnlineInstance) else None)
    if kind is None:
        raise cannot_prove(
            f"{problem.name} cannot be proved. These can: vector-packing, submodular-secretary, bin-packing, "
            "scheduling, ski-rental, paging, and a subclass of secgym.OnlineProblem."
        )
    if common_setting(settings, "error"):
        raise cannot_prove("a proof takes no prediction, and so no setting `error`")
    return kind(problem, settings, [parse(text) for text in assumptions])


def check_followable(model: Model, player: Player) -> None:
    """Refuse what no run on linear forms would reveal."""
    if not isinstance(player.factory, type):
        raise cannot_prove(f"{player.name} is a trained policy, and a proof follows only plain Python")
    if player.hooks.foresees or player.predicts:
        raise cannot_prove(f"{player.name} sees the whole instance, or a prediction of it, which a proof cannot give")
    walks = [player.references()]
    if isinstance(model, Online):
        walks.append(References(model.definition.rules))
    for references in walks:
        for _, found in references.found:
            if isinstance(found, FunctionType) and references.is_users(found):
                _refuse_type_tests(found.__code__)


def _refuse_type_tests(code: CodeType) -> None:
    """`type(x) is float` is false of a linear form, and nothing can intercept it."""
    for step, following in itertools.pairwise(dis.get_instructions(code)):
        if step.opname == "LOAD_GLOBAL" and step.argval == "type" and following.argval != "self":
            line = step.positions.lineno if step.positions else code.co_firstlineno
            frame = traceback.FrameSummary(code.co_filename, line, code.co_name)
            raise cannot_follow("`type`, as an unknown is no float (`isinstance` does work)", [frame])
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            _refuse_type_tests(constant)


@contextmanager
def repeatable(player: Player) -> Iterator[None]:
    """Refuse an algorithm whose runs inside this depend on more than the items and `game.coins`."""
    if not player.is_users:
        yield
        return
    with player.isolated() as state, player.randomness.watched(0) as has_drawn:
        try:
            yield
        finally:
            if has_drawn() or player.randomness.is_suspected:
                raise cannot_prove(f"{player.name} has randomness of its own, and a proof follows only game.coins")
            if state and (names := [each.name for each in state.written()] + state.advanced()):
                raise cannot_prove(f"{player.name} keeps {names[0]} between episodes, so a path cannot be run again")


def play(player: Player, game: Any, items: list[Any], before: Callable[[Any], None] | None = None) -> None:
    algorithm = player.new()
    if callable(start := getattr(algorithm, "start", None)):
        start(game)

    def arrive(item: Any, game: Any) -> Any:
        before(game)  # type: ignore[misc]
        return algorithm.arrive(item, game)

    game._run(items, arrive if before else algorithm.arrive)


class Analysis:
    def __init__(self, model: Model, player: Player, n: int, draws_coins: bool, reads_index: bool) -> None:
        """Where either flag is wrongly False, the walk raises `DrawsCoins` or `ReadsIndex`."""
        self._model, self._player, self._n = model, player, n
        self._takes_expectation = draws_coins or model.random_order
        self._choices = partial(model.choices, n, reads_index)
        self._new_game = partial(model.rules(), model.exact_instance(n))

    def begin(self, judge: Judge) -> list[Part]:
        """Walk until the rest falls into enough parts for several cores, and return those."""
        first = list(itertools.islice(self._choices(), _PARTS))
        if len(first) == _PARTS or (self._takes_expectation and len(first) > 1):
            return [partial(self._cases, offset, len(first)) for offset in range(len(first))]
        parts: list[Part] = []
        for case, root in self._roots(judge, first):
            if self._takes_expectation:
                self._expectation(judge, case, root)
                continue
            forks = deque([Fork(root)])
            while 0 < len(forks) < _PARTS:
                later: list[Fork] = []
                run = Run(judge, forks.popleft(), later)
                self._settle(judge, case, run, run.follow(partial(self._episode, judge, case, range(self._n))))
                forks += later
            parts += [partial(self._paths, case, fork) for fork in forks]
        return parts

    def _roots(self, judge: Judge, choices: Any) -> Iterator[tuple[Case, Cell]]:
        for choice in choices:
            judge.tick()
            case = self._model.case(choice)
            if root := judge.within(judge.whole(case.unknowns.count), *case.unknowns.conditions):
                yield case, root

    def _cases(self, offset: int, step: int, judge: Judge) -> None:
        for case, root in self._roots(judge, itertools.islice(self._choices(), offset, None, step)):
            if self._takes_expectation:
                self._expectation(judge, case, root)
            else:
                self._paths(case, Fork(root), judge)

    def _paths(self, case: Case, start: Fork, judge: Judge) -> None:
        for run, result in paths(judge, start, partial(self._episode, judge, case, range(self._n))):
            self._settle(judge, case, run, result)

    def _settle(self, judge: Judge, case: Case, run: Run, episode: Episode) -> None:
        judge.played(run.cell, episode)
        if episode.result is not None:
            self._model.against_optimum(judge, case, run.cell, episode.result)

    def _expectation(self, judge: Judge, case: Case, root: Cell) -> None:
        model, places = self._model, range(self._n)
        expectation = Expectation(case.unknowns.count, model.is_cost)
        splits: Splits = {}
        for order in itertools.permutations(places) if model.random_order else [places]:
            outcomes = []
            if len(splits) > _MOST_SPLITS:
                splits.clear()
            for run, episode in paths(judge, Fork(root), partial(self._episode, judge, case, order), splits):
                judge.played(run.cell, episode)
                outcomes.append((run.trail, episode.result))
            expectation.add_order(outcomes)  # type: ignore[arg-type]
        expectation.split(
            judge, root, partial(model.promising, judge, case), partial(model.against_optimum, judge, case)
        )

    def _episode(self, judge: Judge, case: Case, order: Sequence[int], run: Run) -> Episode:
        def draw_too_soon(law: Law) -> int:
            run.stop(DrawsCoins())

        def cut_short(game: Any) -> None:
            if self._model.is_hopeless(judge, case, game):
                raise _Hopeless

        may_cut = not self._takes_expectation and type(self._model).is_hopeless is not Model.is_hopeless
        game = self._new_game(ScriptedCoins(run.draw if self._takes_expectation else draw_too_soon))  # type: ignore[arg-type]
        try:
            play(self._player, game, [case.views[index] for index in order], cut_short if may_cut else None)
            result = game.value() if self._takes_expectation else self._model.result(game)
        except _Hopeless:
            order, result = order[: game.round - 1], None
        except (Exception, SystemExit) as error:
            raise Crash(case, run.cell, error) from None
        return Episode(case, order, run.draws, result, self._model.state(game), run.tied)
