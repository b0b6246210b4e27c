"""Every import path that users may rely on. A name may be added here, and never removed."""

import importlib
import re

import pytest

import secgym
from secgym import registry
from tests.support import ALGORITHMS, ROOT

RELEASED = {
    "secgym": (
        "Algorithm AlgorithmFailure BadInput Bound Compiled IllegalMove IndependenceOracle Instance "
        "OnlineProblem Optimum Pool Proof Real Replay Score SearchResult SetFunction Verdict Whole "
        "as_algorithm benchmark catalogue compare construct dataset evaluate "
        "evaluate_construction export_csv export_study import_file kernel load move optimum prove replay save "
        "minimax record save_policy search train verify write_report"
    ),
    "secgym.testing": "assert_ratio",
    "secgym.proofs.minimax": "BestAlgorithm",
    "secgym.report.plots": "plot_chances plot_errors plot_progress plot_ratios plot_replay",
    "secgym.coins": "binomial flip pick uniform",
    "secgym.problems.set_kernels": "Table Hand new_hand fits accept drop earned beats",
    "secgym.problems.convex_secretary.kernels": (
        "Layout Table Hand tabulate_matroid admits occupy vacate new_hand gain fits accept earned own_profits"
    ),
    "secgym.problems.budgeted_allocation.compiled": "Market new_memory slope settle value_and_gradient",
    "secgym.problems.game": "Game Move",
    "secgym.problems.problem": "Problem",
    "secgym.problems.controls": "Controls",
    "secgym.construction": "Construction",
    "secgym.runs.adversary": "Adversary",
    "secgym.spaces.moves": "mutate",
    "secgym.spaces.columns": "Label Number",
    "secgym.spaces.space": "Draft",
    "secgym.spaces.table": "KeyCells TableSpace",
    "secgym.validation": "Record",
    "secgym.envs": "env_id",
    "secgym.envs.selfplay": "SelfPlayEnv",
    "secgym.learning.sb3": "BatchedEnv",
    "secgym.files.contents": "Goods Market",
    "secgym.cli": "main",
    "algos.bin_packing.best_fit": "BestFit",
    "algos.bin_packing.first_fit": "FirstFit Greedy",
    "algos.bin_packing.harmonic": "Harmonic",
    "algos.bin_packing.next_fit": "NextFit",
    "algos.budgeted_allocation.balance": "Balance",
    "algos.budgeted_allocation.generalized_sequential": "GeneralizedSequential",
    "algos.budgeted_allocation.greedy": "Greedy",
    "algos.budgeted_allocation.msvv": "Msvv",
    "algos.convex_secretary.density_threshold": "DensityThreshold",
    "algos.convex_secretary.greedy": "Greedy",
    "algos.convex_secretary.matroid_threshold": "MatroidThreshold",
    "algos.convex_secretary.multi_matroid_threshold": "MultiMatroidThreshold",
    "algos.convex_secretary.multi_threshold": "MultiThreshold",
    "algos.convex_secretary.offline_density": "OfflineDensity",
    "algos.convex_secretary.offline_matroid": "OfflineMatroid",
    "algos.convex_secretary.offline_multi_matroid": "OfflineMultiMatroid",
    "algos.paging.fifo": "Fifo Greedy",
    "algos.paging.lru": "Lru",
    "algos.paging.marking": "Marking",
    "algos.scheduling.greedy": "Greedy",
    "algos.ski_rental.break_even": "BreakEven",
    "algos.ski_rental.greedy": "Greedy",
    "algos.ski_rental.random_day": "RandomDay",
    "algos.ski_rental.trust_prediction": "TrustPrediction",
    "algos.submodular_matching.greedy": "Greedy",
    "algos.submodular_matching.sample_and_resolve": "SampleAndResolve",
    "algos.submodular_packing.greedy": "Greedy",
    "algos.submodular_packing.resolve_and_round": "ResolveAndRound",
    "algos.submodular_secretary.dynkin": "Dynkin",
    "algos.submodular_secretary.greedy": "Greedy",
    "algos.submodular_secretary.kleinberg": "Kleinberg",
    "algos.submodular_secretary.sample_and_resolve": "SampleAndResolve",
    "algos.submodular_secretary.segments": "Segments",
    "algos.vector_packing.best_subset": "BestSubset",
    "algos.vector_packing.density_disposal": "BicriteriaDisposal DensityDisposal",
    "algos.vector_packing.greedy": "Greedy",
}
NAMES = {(module, name) for module, names in RELEASED.items() for name in names.split()}


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_name_imports(module):
    if module in ("secgym.learning.sb3", "secgym.envs.selfplay"):
        pytest.importorskip("sb3_contrib")
    assert [name for name in RELEASED[module].split() if not hasattr(importlib.import_module(module), name)] == []


def test_every_export_and_built_in_algorithm_is_listed():
    classes = [registry.algorithms(problem)[name] for problem, name in ALGORITHMS]
    assert {(each.__module__, each.__name__) for each in classes if each.__module__.startswith("algos.")} <= NAMES
    assert set(secgym.__all__) == set(RELEASED["secgym"].split())


def test_the_manual_gives_the_same_list():
    section = (ROOT / "docs/api.md").read_text().partition("## Released names")[2]
    rows = [re.findall(r"`([\w.]+)`", line) for line in section.splitlines() if line.startswith("| `")]
    assert {(module, name) for module, *names in rows for name in names} == NAMES
