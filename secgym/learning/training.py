"""`train`: check what was asked for, run rounds with the policy, a checkpoint and the curve on disk, then attack."""

from __future__ import annotations

import dataclasses
import hashlib
import importlib.util
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from secgym import datasets
from secgym.base import lookup
from secgym.base.find_controls import shared_controls_of
from secgym.envs import generators
from secgym.envs.policy import controls_for
from secgym.envs.user_instances import FunctionGenerator, users_instances
from secgym.errors import BadInput, unknown
from secgym.extras import require
from secgym.files.disk import PathLike, write_atomically
from secgym.inspection.randomness import generators_kept
from secgym.learning.external.agents import check_policy_path
from secgym.learning.final_attack import final_attack
from secgym.learning.hard_cases import HardCases
from secgym.learning.hyperparameters import Hyperparameters
from secgym.model.assumptions import texts_of
from secgym.model.ratio import Convention
from secgym.model.score import Score
from secgym.runs.adversary import resolve_adversary
from secgym.runs.folder import locked
from secgym.runs.task import ASSUMPTIONS
from secgym.scoring.evaluate import check_seed
from secgym.spaces.assumed_table import assuming
from secgym.validation import settings_for, validated

if TYPE_CHECKING:
    from secgym.learning.trainer import Point, Trainer, TrainingState

DEFAULT_STEPS = 1_000_000
_ATTACK_SECONDS = (2.0, 20.0)
"""The least and the most that the final attack takes by default. It reaches the most at the default steps."""
_SUSPECTS = 3
"""How many of the pool's hardest instances the final attack scores."""


@dataclass(frozen=True)
class TrainingResult:
    path: Path
    """The policy file. Pass it wherever an algorithm is named."""
    curve_path: Path
    curve: list[Point]
    score: Score | None = None
    """The worst case that the final attack found."""
    certificate: Path | None = None
    log_path: Path | None = None
    """TensorBoard's folder, if that is installed."""


def train(
    problem: lookup.ProblemLike,
    settings: Mapping[str, Any] | None = None,
    *,
    out: PathLike,
    assume: Iterable[str] = (),
    against: PathLike | None = None,
    instances: Any = None,
    distribution: str | None = None,
    stochastic: bool = False,
    params: Mapping[str, Any] | None = None,
    steps: int = DEFAULT_STEPS,
    attack_seconds: float | None = None,
    seed: int = 0,
    progress: Callable[[Point], None] | None = None,
) -> TrainingResult:
    """Learn a policy with PPO, write it to `out`, a `.npz` file, and attack it. It needs the extra `rl`.

    It is trained for the mean ratio on your `instances`, on a named `distribution` or on the built-in one; or `against`
    an adversary, for its worst case, mixed with those if they are given. What secgym makes meets `assume`.
    A `stochastic` policy draws its actions. `params` are the hyper-parameters.
    `steps`, in arrivals, is the total for `out`: calling again resumes from the checkpoint beside it.
    """
    rules, texts, options = lookup.problem(problem), texts_of(assume), _hyperparameters(params)
    network = None if against is None else resolve_adversary(rules.name, against)[1]
    if distribution is not None:
        if instances is not None:
            raise BadInput("give instances or a distribution, not both")
        instances = datasets.distribution(rules.name, distribution)
    defaults = instances.settings if distribution else network.settings if network else {}
    chosen = settings_for(rules.settings, defaults | dict(settings or {}))
    texts = texts or (network.assume if network else ())
    assuming(rules.space(chosen), texts)  # refuses a contradiction before torch is loaded
    if not 1 <= steps < 2**53:
        raise BadInput(f"steps should be at least 1 and below 2^53, got {steps}")
    if attack_seconds is None:
        attack_seconds = max(_ATTACK_SECONDS[0], _ATTACK_SECONDS[1] * min(1.0, steps / DEFAULT_STEPS))
    if not 0 <= attack_seconds < math.inf:
        raise BadInput(f"the attack's seconds should be a finite number of at least 0, got {attack_seconds}")
    check_seed(seed)
    check_policy_path(out)
    built_in = generators.RandomGenerator(rules.name, chosen, texts)
    own = None if instances is None else users_instances(rules.name, instances)
    require("torch")
    from secgym.learning.checkpoint import Checkpoint
    from secgym.learning.trainer import Trainer

    path = Path(out)
    identity = {"problem": rules.name, **{f"setting {name}": value for name, value in chosen.model_dump().items()}}
    identity |= {"adversary": network.digest if network else against, "seed": seed, "stochastic": stochastic}
    identity |= {"source of instances": own and _digest(own), **{f"parameter {key}": value for key, value in options}}
    identity |= {"problem's source": digest} if (digest := lookup.source_digest(rules.name)) else {}
    identity |= {ASSUMPTIONS: sorted(texts)} if texts else {}
    with generators_kept(), locked(path.with_name(f".{path.name}.lock"), path):
        if path.exists() and not (stored := path.with_suffix(".checkpoint")).exists():
            raise BadInput(f"{path} exists and has no {stored.name}, so it would be overwritten. Use a new --out")
        checkpoint = Checkpoint(path.with_suffix(".checkpoint"), identity)
        shared = options.shared and checkpoint.allows_shared and shared_controls_of(rules.name)
        sizes = [*built_in.largest_instances(), *(own.largest_instances() if own else ())]
        controls = controls_for(rules.name, generators.FixedGenerator(sizes), "shared" if shared else "features")
        if stochastic and not controls.choices:
            raise BadInput("a stochastic policy chooses among discrete actions, and these are continuous")
        pool = None if against is None else HardCases(rules.name, chosen, texts, against, options.temperature)
        trainer = Trainer(controls, options, stochastic, seed, own or (None if pool else built_in), pool)
        state, certificate = checkpoint.read(trainer), path.with_suffix(".worst.json")
        with _tensorboard(path.with_suffix(".tensorboard"), state.steps) as (log, log_path):
            while state.steps < steps:
                figures = trainer.train_round(state, steps)
                checkpoint.write(trainer, state)
                certificate.unlink(missing_ok=True)  # it is about the earlier policy
                point = _write_outputs(trainer, state, identity, path)[-1]
                log(point.steps, figures | {name: getattr(point, name) for name in point._fields[1:]})
                if progress:
                    progress(point)
            curve = _write_outputs(trainer, state, identity, path)  # the last command may have died before it did
            result = TrainingResult(path, path.with_suffix(".curve.csv"), curve, log_path=log_path)
            if not attack_seconds:
                return result
            suspects = trainer.hardest_instances(state, _SUSPECTS)
            score = final_attack(
                rules.name, path, chosen.model_dump(), texts, attack_seconds, seed, suspects, certificate
            )
            log(state.steps, {"attack_ratio": score.ratio})
    return dataclasses.replace(result, score=score, certificate=certificate)


def _hyperparameters(params: Mapping[str, Any] | None) -> Hyperparameters:
    for name in (params or {}).keys() - Hyperparameters.model_fields.keys():
        raise unknown("parameter", name, Hyperparameters.model_fields)
    try:
        return validated(Hyperparameters, dict(params or {}))
    except BadInput as error:
        raise BadInput(f"parameter {error}") from None


def _digest(source: FunctionGenerator) -> str:
    """Of the instances or, for a function, of those that it draws for a few seeds."""
    text = "".join(repr(instance.items) for instance in source.examples())
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@contextmanager
def _tensorboard(folder: Path, done: int) -> Iterator[tuple[Callable[[int, Mapping[str, Any]], None], Path | None]]:
    """A function that logs figures at a step, and the folder, if TensorBoard is installed."""
    if importlib.util.find_spec("tensorboard") is None:
        yield (lambda step, figures: None), None
        return
    from torch.utils.tensorboard import SummaryWriter

    def log(step: int, figures: Mapping[str, Any]) -> None:
        for name, figure in figures.items():
            if figure is not None:
                writer.add_scalar(f"train/{name}", figure, step)

    with SummaryWriter(str(folder), purge_step=done + 1 if done else None) as writer:
        yield log, folder


def _write_outputs(trainer: Trainer, state: TrainingState, identity: dict[str, Any], path: Path) -> list[Point]:
    """Returns the curve with ratios as users see them. Training itself keeps a cost's reciprocal."""
    assert state.kept
    dataclasses.replace(trainer.policy(state.kept), training=identity | {"steps": state.steps}).save(path)
    shown = Convention(lookup.problem(trainer.controls.problem).sense).ratio_of
    curve = [point._replace(ratio=shown(point.ratio), kept_ratio=shown(point.kept_ratio)) for point in state.curve]
    rows = [curve[0]._fields, *curve]
    write_atomically(path.with_suffix(".curve.csv"), "".join(",".join(map(str, row)) + "\n" for row in rows))
    return curve
