"""Results of algorithms with predictions, grouped into curves of the ratio against the prediction's error."""

from collections.abc import Sequence

from secgym.report import formatting
from secgym.report.checking import CheckedResult


def error_curves(shown: Sequence[CheckedResult]) -> dict[str, list[tuple[float, CheckedResult]]]:
    """The results that have a prediction, by rising error, under their algorithm and whatever else sets them apart."""
    results = [(result.error, result, _conditions(result)) for result in shown if result.error is not None]
    common = set.intersection(*(set(conditions) for _, _, conditions in results)) if results else set()
    curves: dict[str, list[tuple[float, CheckedResult]]] = {}
    for error, result, conditions in sorted(results, key=lambda each: each[0]):
        title = formatting.algorithm_title(result.score.algorithm, result.score.params)
        name = ", ".join([title, *(each for each in conditions if each not in common)])
        curves.setdefault(name, []).append((error, result))
    return curves


def _conditions(result: CheckedResult) -> list[str]:
    """What results must share to lie on one curve: the problem, its order and settings, and any assumptions."""
    claim, instance = result.source.file.certificate, result.instance
    keys = {key: getattr(instance, key) for key in formatting.header(instance) if key != "prediction"}
    plain = [f"{key} {formatting.phrase(part)}" for key, part in keys.items() if isinstance(part, int | float | str)]
    return [instance.problem, *["random order"] * instance.is_shuffled, *plain, *(claim.assumptions if claim else ())]
