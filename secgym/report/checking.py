"""A run or a file made ready to show: its score, computed again where that is cheap, and how far it was checked."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from secgym import limits
from secgym.errors import BadInput
from secgym.model.instance import Instance
from secgym.model.optimum import Optimum
from secgym.model.score import Score, ratio_fields
from secgym.player import AlgorithmLike, Player
from secgym.report import formatting
from secgym.report.sources import Source, Sources, checked_optimum, named_algorithm, open_sources, player_of
from secgym.runs.folder import read_state
from secgym.scoring.evaluate import DEFAULT_EFFORT, score
from secgym.scoring.runner import Runner
from secgym.scoring.verify import broken_assumptions, excess_error
from secgym.scoring.vetting import vetted

Algorithms = AlgorithmLike | Sequence[AlgorithmLike] | None
_SLOWEST_EPISODE = 4.0
"""In estimated seconds. A slower algorithm is neither scored again nor replayed."""
_CLAIMED = "the optimum was checked; the algorithm's value is as the certificate claims"


@dataclass(frozen=True)
class CheckedResult:
    """A score, with the optimum (`best`) and the player (the algorithm with its parameters) behind it."""

    source: Source
    score: Score
    best: Optimum
    player: Player | None
    """None if it would take a user's code that was not passed, or too long."""
    recomputed: bool
    """If not, the algorithm's value is the certificate's word."""
    remark: str
    """What was checked, and what to do about the rest."""
    bound_checked: bool = True
    """If not, the algorithm was not at hand to state its bound, and the score has none."""
    resampled: bool = False
    """The score and the certificate's are not from the same episodes, so only their intervals can be compared."""

    @property
    def instance(self) -> Instance:
        return self.source.file.instance

    @property
    def precision(self) -> str:
        return formatting.precision(self.score, claimed=not self.recomputed)

    @property
    def error(self) -> float | None:
        """The error that the search allowed the prediction, or else the one that it has. None without a prediction."""
        claim, own = self.source.file.certificate, self.score.prediction_error
        if own is None or claim is None or claim.error is None or excess_error(claim, self.score):
            return None if own is None else float(own)
        return float(claim.error)

    @property
    def verdict(self) -> dict[str, str]:
        lines = formatting.verdict(self.score, claimed=not self.recomputed)
        if not self.bound_checked:
            lines["proved bound"] = "not checked, as the algorithm was not loaded"
        if (claim := self.source.file.certificate) and claim.assumptions:
            broken = broken_assumptions(claim, self.instance)
            lines["assuming"] = formatting.printable("; ".join([*claim.assumptions, *broken]))
        if claim and claim.error is not None and "prediction" in lines:
            lines["prediction"] += "; ".join(
                ["", f"the search allowed {float(claim.error):g}", *excess_error(claim, self.score)]
            )
        if self.source.folder and (state := read_state(self.source.folder)).refused:
            lines["searched"] = formatting.searched(state.evaluations, state.refused)
        return lines | {"checked": self.remark} | ({"disputed": self.dispute} if self.dispute else {})

    @property
    def dispute(self) -> str | None:
        claim, found = self.source.file.certificate, self.score.ratio
        if claim and claim.unbounded != self.score.unbounded:
            return f"the certificate claims {'an un' if claim.unbounded else 'a '}bounded ratio, and it is not"
        if claim is None or claim.ratio == found or (self.resampled and _agree(claim, self.score)):
            return None
        if claim.ratio is not None and found is not None and math.isclose(claim.ratio, found, rel_tol=1e-9):
            return None
        said = "no ratio" if claim.ratio is None else f"a ratio of {formatting.ratio(claim.ratio)}"
        return f"the certificate claims {said}, which is not what was found here"

    @property
    def caveats(self) -> list[str]:
        """The few words that must go wherever the ratio goes."""
        doubts = {
            f"{self.score.convention.beyond} the proved bound": self.score.violates_bound,
            "optimum not proved": not self.score.settled,
            "extra resources": self.score.overrun,
            "under assumptions": self.source.file.certificate and self.source.file.certificate.assumptions,
            "as claimed": not self.recomputed,
            "not the certificate's ratio": self.dispute,
        }
        return [caveat for caveat, applies in doubts.items() if applies]


def checked_results(sources: Sources, algorithm: Algorithms = None) -> list[CheckedResult]:
    opened = open_sources(sources)
    return [_checked(*pair) for pair in zip(opened, _players(opened, algorithm), strict=True)]


def _players(sources: Sequence[Source], algorithm: Algorithms) -> list[Player | None]:
    """Who plays on each source: a built-in that its certificate names, or else one of those that were passed."""
    given = [algorithm] if isinstance(algorithm, str) or not isinstance(algorithm, Sequence | None) else algorithm or []
    chosen = [_choose(source, given) for source in sources]
    for unused in (each for each in given if each not in chosen):
        named = ", ".join(sorted({claim.algorithm for source in sources if (claim := source.file.certificate)}))
        raise BadInput(f"{unused} is not what the certificates name ({named}). To play it, use `secgym compare`")
    return [None if each is None else player_of(source, each) for source, each in zip(sources, chosen, strict=True)]


def _choose(source: Source, given: Sequence[AlgorithmLike]) -> AlgorithmLike | None:
    if source.file.certificate:
        return named_algorithm(source, given)
    if len(given) != 1:
        raise BadInput(f"{source.title}: not a certificate, so it names no algorithm: pass one with --algorithm")
    return given[0]


def _checked(source: Source, player: Player | None) -> CheckedResult:
    instance, claim, _ = source.file
    if player:
        try:
            player.hooks.check(instance)
        except BadInput as error:
            raise BadInput(f"{source.title}: {error}") from None
        player = vetted(instance, player)
    best = checked_optimum(source, [player] if player else [])
    if claim is None:
        assert player is not None
        return CheckedResult(source, score(instance, player, best=best), best, player, True, "computed for this report")

    if player is None:
        flag = formatting.printable(f"--algorithm {shlex.quote(claim.algorithm)}")
        remark = f"{_CLAIMED}. Opening a file runs no code: if you trust it, pass {flag} to check it and see a replay"
        return CheckedResult(source, _against(instance, claim, best), best, None, False, remark, bound_checked=False)
    if instance.arrivals > limits.ITEMS or Runner(instance, player, plain=True).seconds > _SLOWEST_EPISODE:
        bound, overrun = player.bound(instance, best), player.hooks.extra_resources(instance)
        stated = {"bound": bound.ratio, "bound_note": bound.note, "overrun": overrun, "params": player.params}
        remark = f"{_CLAIMED}. It is too large to replay here; `secgym verify` checks it"
        return CheckedResult(
            source, _against(instance, claim, best).model_copy(update=stated), best, None, False, remark
        )

    seconds = Runner(instance, player).seconds
    affordable = not claim.exact and 0 < (claim.episodes or 0) * seconds <= 2 * DEFAULT_EFFORT
    fresh = score(instance, player, episodes=claim.episodes if affordable else None, seed=claim.seed or 0, best=best)
    remark, resampled = "every number was computed again for this report", not affordable and not fresh.exact
    if resampled:
        remark += f", from {fresh.episodes:,} episodes; `secgym verify` repeats the certificate's own computation"
    return CheckedResult(
        source, fresh, best, player, True, remark, resampled=resampled or (fresh.exact and not claim.exact)
    )


def _against(instance: Instance, claim: Score, best: Optimum) -> Score:
    """The claimed value over the optimum as checked, without the certificate's method, bound or violation."""
    low = high = claim.value
    if not claim.exact:
        low, high = (end * claim.opt for end in claim.interval or (0.0, 1.0))
    ends = min(low, claim.value), max(high, claim.value)
    kept = claim.model_dump(include={"algorithm", "params", "exact", "overrun", "interval_note"})
    kept |= claim.model_dump(include={"prediction", "perfect_prediction", "prediction_error"})
    return Score.model_construct(**kept, **ratio_fields(instance.sense, claim.value, ends, best))


def _agree(claim: Score, fresh: Score) -> bool:
    """Whether the claimed ratio, give or take its own sampling error, meets the fresh interval."""
    if claim.ratio is None or fresh.interval is None:
        return False
    low, high = fresh.interval
    if claim.exact or claim.interval is None:
        return low <= claim.ratio <= high
    return claim.interval[0] <= min(claim.ratio, high) and max(claim.ratio, low) <= claim.interval[1]
