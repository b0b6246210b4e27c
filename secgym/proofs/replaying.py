"""Every path is played again on floats, through the real game, in case linear forms have led the code astray."""

import math
import traceback
from collections.abc import Sequence
from typing import Any

from secgym.errors import BadInput
from secgym.model.instance import Instance
from secgym.player import Player
from secgym.proofs.analysis import Crash, Episode, play
from secgym.proofs.cells import Cell
from secgym.proofs.linear import ROWS, Linear, dot, float_at
from secgym.proofs.model import Case, Model, items_at
from secgym.proofs.paths import Law, ScriptedCoins, cannot_follow, cannot_prove
from secgym.proofs.prover import Solver
from secgym.scoring.evaluate import score

_PRECISION = 1e-7
"""Above the rules' tolerances."""
_MOST_INSTANCES = 1000


class Replayer:
    def __init__(self, model: Model, player: Player, solver: Solver) -> None:
        self.paths = 0
        self.rounded = 0
        """The paths that lie on a tie, which floats broke the other way."""
        self._model, self._player, self._solver = model, player, solver
        self._case: Case | None = None
        self._instances: dict[tuple[int, ...], Instance] = {}

    def __call__(self, cell: Cell, episode: Episode) -> None:
        """The solver's point is at hand, but lies on faces, where rounding may decide. An inner one is the test."""
        self.paths += 1
        if self._agrees(episode, cell.basis.point):
            return
        point = self._solver.inner_point(cell)
        if self._agrees(episode, point):
            return
        if episode.tied or any(_is_tie(ROWS[condition], point) for condition in cell.known if ROWS[condition]):
            self.rounded += 1
            return
        score(self._instance(episode.case, point), self._player)  # raises if the algorithm fails there
        raise cannot_prove(
            f"{self._player.name} acts differently on floats than on unknowns, as it may if it reads a type, "
            f"a clock or the order of a set, or if rounding decides a test. The items: {items_at(episode.case, point)}"
        )

    def explain(self, crash: Crash) -> BadInput:
        """Raises the algorithm's own failure, if it fails on floats too."""
        for point in self._solver.inner_point(crash.cell), crash.cell.basis.point:
            score(self._instance(crash.case, point), self._player)
        error = crash.error
        while error.__context__ and isinstance(error, BadInput):  # the problem's own code
            error = error.__context__
        what = f"this line, which raises {type(error).__name__} on exact unknowns ({str(error).splitlines()[:1]})"
        return cannot_follow(what.replace("['", "").replace("']", ""), traceback.extract_tb(error.__traceback__))

    def _instance(self, case: Case, point: Sequence[int]) -> Instance:
        if case is not self._case or len(self._instances) > _MOST_INSTANCES:
            self._case, self._instances = case, {}
        if (instance := self._instances.get(key := tuple(point))) is None:
            instance = self._instances[key] = self._model.instance(items_at(case, point))
            try:
                self._player.hooks.check(instance)
            except BadInput as error:
                raise BadInput(f"{error}. A proof covers every instance: narrow them with --assume or --set") from None
            if self._player.hooks.extra_resources(instance):
                raise cannot_prove(f"{self._player.name} has extra resources, which a proof does not cover")
        return instance

    def _agrees(self, episode: Episode, point: Sequence[int]) -> bool:
        instance, script = self._instance(episode.case, point), episode.draws[::-1]

        def draw(law: Law) -> int:
            return script.pop().outcome

        game = self._model.problem.game(instance, ScriptedCoins(draw))  # type: ignore[arg-type]
        views = instance.views
        try:
            play(self._player, game, [views[index] for index in episode.order])
            result = game.value()
        except (Exception, SystemExit):
            return False
        is_equal = episode.result is None or _is_close(episode.result, result, point)
        return is_equal and not script and _is_close(episode.state, self._model.state(game), point)


def _is_close(exact: Any, plain: Any, point: Sequence[int]) -> bool:
    """Numbers and lists are compared, and anything else passes."""
    if type(exact) is Linear:
        exact = float_at(exact, point)
    if isinstance(exact, float | int) and isinstance(plain, float | int):
        return exact == plain or math.isclose(exact, plain, rel_tol=_PRECISION, abs_tol=1e-12)
    if isinstance(exact, list | tuple) and isinstance(plain, list | tuple):
        return len(exact) == len(plain) and all(_is_close(*pair, point) for pair in zip(exact, plain, strict=True))
    return True


def _is_tie(row: Any, point: Sequence[int]) -> bool:
    return abs(int(dot(row, point))) * round(1 / _PRECISION) <= sum(abs(part) * point[place] for place, part in row)
