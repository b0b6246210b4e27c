"""secgym finds the input that hurts an online algorithm most, and hands back a file that proves it.

The names below are the public API. They load on first use, so that `import secgym` and `secgym --help` stay quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from secgym import envs as envs  # registers the Gymnasium environments
from secgym.errors import AlgorithmFailure, BadInput, IllegalMove

if TYPE_CHECKING:
    from secgym.algorithm import Algorithm as Algorithm
    from secgym.algorithm import Bound as Bound
    from secgym.algorithm import Compiled as Compiled
    from secgym.construction import construct as construct
    from secgym.construction import evaluate_construction as evaluate_construction
    from secgym.datasets.held_out import dataset as dataset
    from secgym.envs.recording import record as record
    from secgym.files.importing import import_file as import_file
    from secgym.files.instances import load as load
    from secgym.files.instances import save as save
    from secgym.kernels import kernel as kernel
    from secgym.learning.external.agents import as_algorithm as as_algorithm
    from secgym.learning.external.agents import save_policy as save_policy
    from secgym.learning.pool import Pool as Pool
    from secgym.learning.training import train as train
    from secgym.model.instance import Instance as Instance
    from secgym.model.optimum import Optimum as Optimum
    from secgym.model.score import Score as Score
    from secgym.objectives.sets import SetFunction as SetFunction
    from secgym.online.problem import OnlineProblem as OnlineProblem
    from secgym.online.problem import Real as Real
    from secgym.online.problem import Whole as Whole
    from secgym.online.problem import move as move
    from secgym.problems.convex_secretary.matroids import IndependenceOracle as IndependenceOracle
    from secgym.proofs.minimax.solving import minimax as minimax
    from secgym.proofs.proving import Proof as Proof
    from secgym.proofs.proving import prove as prove
    from secgym.proofs.verifying import verify as verify
    from secgym.registry import catalogue as catalogue
    from secgym.report.benchmarking import benchmark as benchmark
    from secgym.report.comparison import compare as compare
    from secgym.report.exporting import export_csv as export_csv
    from secgym.report.page import write_report as write_report
    from secgym.report.replay import Replay as Replay
    from secgym.report.replay import replay as replay
    from secgym.report.study import export_study as export_study
    from secgym.runs.search import SearchResult as SearchResult
    from secgym.runs.search import search as search
    from secgym.scoring.evaluate import evaluate as evaluate
    from secgym.scoring.optimum import optimum as optimum
    from secgym.scoring.verify import Verdict as Verdict

_HOMES = {
    "algorithm": ("Algorithm", "Bound", "Compiled"),
    "construction": ("construct", "evaluate_construction"),
    "datasets.held_out": ("dataset",),
    "envs.recording": ("record",),
    "files.importing": ("import_file",),
    "files.instances": ("load", "save"),
    "kernels": ("kernel",),
    "learning.external.agents": ("as_algorithm", "save_policy"),
    "learning.pool": ("Pool",),
    "learning.training": ("train",),
    "model.instance": ("Instance",),
    "model.optimum": ("Optimum",),
    "model.score": ("Score",),
    "objectives.sets": ("SetFunction",),
    "online.problem": ("OnlineProblem", "Real", "Whole", "move"),
    "problems.convex_secretary.matroids": ("IndependenceOracle",),
    "proofs.minimax.solving": ("minimax",),
    "proofs.proving": ("Proof", "prove"),
    "proofs.verifying": ("verify",),
    "registry": ("catalogue",),
    "report.benchmarking": ("benchmark",),
    "report.comparison": ("compare",),
    "report.exporting": ("export_csv",),
    "report.page": ("write_report",),
    "report.replay": ("Replay", "replay"),
    "report.study": ("export_study",),
    "runs.search": ("SearchResult", "search"),
    "scoring.evaluate": ("evaluate",),
    "scoring.optimum": ("optimum",),
    "scoring.verify": ("Verdict",),
}
__all__ = ["AlgorithmFailure", "BadInput", "IllegalMove"]
__all__ += [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"secgym.{module}"), name)
    raise AttributeError(f"module 'secgym' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
