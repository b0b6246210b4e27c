"""`train`: check what was asked for, then run rounds, keeping the policy, a checkpoint and the curve on disk."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from secgym.base import lookup
from secgym.errors import BadInput, unknown
from secgym.extras import require
from secgym.files.disk import PathLike, write_atomically
from secgym.inspection.randomness import generators_kept
from secgym.learning.external.agents import check_policy_path
from secgym.model.assumptions import texts_of
from secgym.model.ratio import Convention
from secgym.runs.adversary import adversaries
from secgym.runs.folder import locked
from secgym.runs.task import ASSUMPTIONS
from secgym.scoring.evaluate import check_seed
from secgym.spaces.assumed_table import assuming
from secgym.validation import settings_for

if TYPE_CHECKING:
    from secgym.learning.trainer import Point, TrainingState

DEFAULT_STEPS = 1_000_000


@dataclass(frozen=True)
class TrainingResult:
    path: Path
    """The policy file. Pass it wherever an algorithm is named."""
    curve_path: Path
    curve: list[Point]


def train(
    problem: lookup.ProblemLike,
    settings: Mapping[str, Any] | None = None,
    *,
    out: PathLike,
    assume: Iterable[str] = (),
    against: str | None = None,
    steps: int = DEFAULT_STEPS,
    seed: int = 0,
    progress: Callable[[Point], None] | None = None,
) -> TrainingResult:
    """Learn a policy with PPO and write it to `out`, a `.npz` file. It needs the extra `rl`.

    It is trained for value on the problem's built-in distribution or, `against` an adversary, for its worst case.
    Every instance meets `assume`, as in `search`.
    `steps` is the total for `out`: calling again resumes from the checkpoint beside it, and spends what is left.
    """
    problem = lookup.problem(problem).name
    chosen = settings_for(lookup.problem(problem).settings, settings)
    texts = texts_of(assume)
    assuming(lookup.problem(problem).space(chosen), texts)  # refuses a contradiction before torch is loaded
    if against is not None and against not in adversaries():
        raise unknown("adversary", against, adversaries())
    if not 1 <= steps < 2**53:
        raise BadInput(f"steps should be at least 1 and below 2^53, got {steps}")
    check_seed(seed)
    check_policy_path(out)
    require("torch", "stable_baselines3", "sb3_contrib")
    from secgym.learning.checkpoint import open_checkpoint, write_checkpoint
    from secgym.learning.trainer import AdversarialTrainer, Trainer

    path, convention = Path(out), lookup.problem(problem).convention
    checkpoint, curve = path.with_suffix(".checkpoint"), path.with_suffix(".curve.csv")
    named = {f"setting {name}": value for name, value in chosen.model_dump().items()}
    identity = {"problem": problem, **named, "adversary": against, "seed": seed}
    identity |= {"problem's source": digest} if (digest := lookup.source_digest(problem)) else {}
    identity |= {ASSUMPTIONS: sorted(texts)} if texts else {}
    with generators_kept(), locked(path.with_name(f".{path.name}.lock"), path):
        trainer = (
            Trainer(problem, chosen, seed, texts)
            if against is None
            else AdversarialTrainer(problem, chosen, seed, against, texts)
        )
        if path.exists() and not checkpoint.exists():
            raise BadInput(f"{path} exists and has no {checkpoint.name}, so it would be overwritten. Use a new --out")
        state = open_checkpoint(checkpoint, identity, trainer.controls)
        while state.steps < steps:
            trainer.train_round(state, steps)
            write_checkpoint(checkpoint, identity, state)
            _write_outputs(state, identity, convention, path, curve)
            if progress:
                progress(_shown(state, convention)[-1])
        _write_outputs(
            state, identity, convention, path, curve
        )  # the last command may have died after its last checkpoint
    return TrainingResult(path, curve, _shown(state, convention))


def _shown(state: TrainingState, convention: Convention) -> list[Point]:
    """The curve with ratios as users see them. Training itself keeps a cost's reciprocal."""
    return [
        point._replace(ratio=convention.ratio_of(point.ratio), kept_ratio=convention.ratio_of(point.kept_ratio))
        for point in state.curve
    ]


def _write_outputs(
    state: TrainingState, identity: dict[str, Any], convention: Convention, path: Path, curve: Path
) -> None:
    assert state.kept
    dataclasses.replace(state.kept, training=identity | {"steps": state.steps}).save(path)
    rows = [state.curve[0]._fields, *_shown(state, convention)]
    write_atomically(curve, "".join(",".join(map(str, row)) + "\n" for row in rows))
