"""Search every algorithm on every problem, keep the certificates in secgym/atlas, and write docs/atlas.md.

A stored certificate is replaced only by a harder one, so the atlas improves with every run.
"""

import argparse
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import secgym
from adversaries.auto.seeds import fitted_construction
from secgym import atlas, registry
from secgym.files.instances import read
from secgym.model.ratio import WORST
from secgym.player import Player, resolve
from secgym.runs.folder import read_state
from secgym.runs.task import SearchTask
from secgym.scoring.evaluate import score
from secgym.spaces.table import TableSpace
from secgym.spaces.values import VALUE
from secgym.validation import LARGEST_NUMBER

from .atlas_page import Entry, write_page
from .atlas_range import Edge, range_edge
from .atlas_tight import tight_proof

ROOT = Path(__file__).parent.parent
FOUND = "found by search"
SETTINGS: dict[str, list[dict[str, Any]]] = {
    "bin-packing": [{"n": 10}],
    "budgeted-allocation": [{"n": 5}, {"n": 20}, {"n": 20, "agents": 5, "high": 1}],
    "convex-secretary": [{"n": 6}, {"n": 50}],
    "paging": [{"n": 12, "k": 3}],
    "scheduling": [{"n": 7, "machines": 3}, {"n": 13, "machines": 4}],
    "ski-rental": [{"n": 24}],
    "submodular-matching": [{"n": 5, "objective": "coverage"}, {"n": 7, "objective": "coverage"}],
    "submodular-packing": [{"n": 4}, {"n": 6}],
    "submodular-secretary": [{"n": 6, "k": 2}, {"n": 10, "k": 2}, {"n": 10, "k": 3}],
    "vector-packing": [{"n": n, "k": k, "dimensions": k * k} for n, k in ((8, 1), (12, 2), (16, 3))],
}
VARIANTS: dict[tuple[str, str], tuple[dict[str, Any], list[dict[str, Any]]]] = {
    ("submodular-matching", "sample-and-resolve"): ({"blackbox": "greedy"}, SETTINGS["submodular-matching"]),
    ("submodular-packing", "resolve-and-round"): ({"known": True}, SETTINGS["submodular-packing"]),
    ("convex-secretary", "density-threshold"): ({"on_reject": "exit"}, [{"n": 6}, {"n": 50}, {"n": 500}]),
}
RECORDS = {
    "budgeted-allocation/generalized-sequential/n20": "budgeted-knapsack-unit-costs",
    "budgeted-allocation/generalized-sequential/n20-agents5-high1": "budgeted-adwords-unit-costs",
    "convex-secretary/density-threshold/n6": "convex-density-threshold-n6",
    "convex-secretary/density-threshold/n50": "convex-density-threshold-n50",
    "submodular-matching/sample-and-resolve/n7-coverage": "submodular-matching-n7-exact",
    "submodular-matching/sample-and-resolve/n7-coverage-greedy": "submodular-matching-n7-greedy",
    "submodular-secretary/sample-and-resolve/n10-k2": "submodular-secretary-k2-n10",
    "submodular-secretary/sample-and-resolve/n10-k3": "submodular-secretary-k3-n10",
    "vector-packing/density-disposal/n8-k1-dimensions1": "vector-k1-d1-n8",
    "vector-packing/density-disposal/n12-k2-dimensions4": "vector-k2-d4-n12",
    "vector-packing/density-disposal/n16-k3-dimensions9": "vector-k3-d9-n16",
}
PROOF_SECONDS = 2
LONG_PROOF_SECONDS = 120
FINISHED_PROOFS = {
    "bin-packing/first-fit/n10",
    "bin-packing/greedy/n10",
    "bin-packing/next-fit/n10",
    "scheduling/greedy/n7-machines3",
    "ski-rental/break-even/n24",
    "ski-rental/greedy/n24",
    "ski-rental/random-day/n24",
    "submodular-secretary/greedy/n6-k2",
}
"""These are known to finish, and get the long limit, so that their marks do not depend on the machine's speed."""


class Cell(NamedTuple):
    problem: str
    algorithm: str
    params: dict[str, Any]
    settings: dict[str, Any]

    @property
    def name(self) -> str:
        keys = (self.settings | self.params).items()
        parts = (value if isinstance(value, str) else key if value is True else f"{key}{value}" for key, value in keys)
        return f"{self.problem}/{self.algorithm}/{'-'.join(parts)}"

    @property
    def player(self) -> Player:
        return resolve(self.problem, self.algorithm, self.params)

    @property
    def target(self) -> SearchTask:
        return SearchTask(self.player, self.settings)

    def proof(self, instance: secgym.Instance) -> secgym.Score:
        """With few enough episodes that the tests can verify it, but more where a record or a violation is at stake."""
        return score(instance, self.player, effort=3 if self.name in RECORDS or self.settings["n"] > 100 else 0.2)


def cells() -> Iterator[Cell]:
    for problem in registry.problem_names():
        for algorithm in registry.algorithms(problem):
            needs = {"matroid": "partition"} if "matroid" in algorithm else {}
            more = {"dimensions": 2} if "multi" in algorithm else {}
            yield from (Cell(problem, algorithm, {}, each | more | needs) for each in SETTINGS.get(problem, [{"n": 6}]))
            params, sizes = VARIANTS.get((problem, algorithm), ({}, []))
            yield from (Cell(problem, algorithm, params, each) for each in sizes)


def stored(name: str) -> secgym.Score | None:
    path = atlas.HOME / f"{name}.json"
    return read(path).certificate if path.exists() else None


def offer(cell: Cell, instance: secgym.Instance) -> None:
    instance = instance.replace(name=FOUND)
    proof, before = cell.proof(instance), stored(cell.name)
    if proof.rank < (WORST if before is None else before.rank * (1 - 1e-9)):
        secgym.save(instance, atlas.HOME / f"{cell.name}.json", proof)


def fitted(cell: Cell, instance: secgym.Instance) -> secgym.Instance | None:
    """The nearest instance with the cell's settings. Values keep their spread, which may pass a search's range."""
    space = cell.target.space
    assert isinstance(space, TableSpace)
    columns = tuple(replace(VALUE, high=LARGEST_NUMBER) if each == VALUE else each for each in space.columns)
    draft = (replace(space, columns=columns) if VALUE in space.columns else space).draft_of(instance)
    return space.build(draft) if draft else None


def smaller_finds(cell: Cell) -> Iterator[secgym.Instance]:
    """The same algorithm's certificates at smaller sizes, as instances of this size."""
    n = cell.settings["n"]
    for other in cells():
        same_algorithm = (other.problem, other.algorithm, other.params) == (cell.problem, cell.algorithm, cell.params)
        if same_algorithm and other.settings["n"] < n and stored(other.name):
            instance = secgym.load(atlas.PREFIX + other.name)
            if other.settings | {"n": n} == cell.settings:
                yield instance.replace(horizon=n) if instance.random_order else instance
            elif larger := fitted(cell, instance):
                yield larger


def mark_edge(cell: Cell) -> Edge | None:
    """If the ratio is the edge of the search's range, the certificate's name says so, for those who skip the page."""
    path = atlas.HOME / f"{cell.name}.json"
    instance, proof, _ = read(path)
    assert proof
    edge = range_edge(cell.target, instance)
    name = f"{FOUND}, at the edge of its range: a wider one gives a {proof.convention.harder} ratio" if edge else FOUND
    if name != instance.name:
        secgym.save(instance.replace(name=name), path, proof)
    return edge


def ship_record(cell: Cell, found: secgym.Score) -> secgym.Score | None:
    """The known record, if it is harder. Once shipped it stays, since programs may open it by name."""
    path = atlas.HOME / f"{cell.name}-record.json"
    if cell.name not in RECORDS:
        return None
    instance = secgym.load(ROOT / "tests/cases/records" / f"{RECORDS[cell.name]}.json")
    proof = cell.proof(instance)
    harder = proof.rank < found.rank * (1 - 1e-6)
    if harder or path.exists():
        label = f"a record made for this setting, which the search has {'not ' * harder}matched"
        shipped = read(path) if path.exists() else None
        if not shipped or (shipped.instance.name, shipped.certificate) != (label, proof):
            secgym.save(instance.replace(name=label), path, proof)
    return proof if harder else None


def best_construction(cell: Cell) -> tuple[secgym.Score, str] | None:
    """The hardest ratio among the constructions, each fitted to the cell's settings and drawn once."""
    results = []
    for name, kind in registry.constructions(cell.problem).items():
        with suppress(secgym.BadInput):
            instance: secgym.Instance | None = fitted_construction(cell.target, name).build(cell.player)
            if instance and kind.quick:
                instance = fitted(cell, instance)
            if instance and (proof := cell.proof(instance)).rank < WORST:
                results.append((proof, name))
    return min(results, key=lambda result: (result[0].rank, result[1]), default=None)


def tightness(cell: Cell, found: secgym.Score) -> secgym.Proof | None:
    return tight_proof(cell.target, found, LONG_PROOF_SECONDS if cell.name in FINISHED_PROOFS else PROOF_SECONDS)


def finds_of(cell: Cell, folders: list[Path]) -> Iterator[secgym.Instance]:
    """The winner of the runs that searched this cell."""
    wanted = json.loads(json.dumps(cell.target.identity()))
    del wanted["constructions"]
    winners = [
        read(folder / "worst.json") for folder in folders if wanted.items() <= read_state(folder).identity.items()
    ]
    winners.sort(key=lambda file: file.certificate.rank if file.certificate else 0)
    return (file.instance for file in winners[:3])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seconds", type=float, default=30, help="for each search; 0 searches nothing, and rewrites the page"
    )
    parser.add_argument("--workers", type=int)
    parser.add_argument("--scheduler", help="the address of a Dask cluster")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="search only the cells whose names contain this")
    parser.add_argument("--adopt", type=Path, help="also take the winners of the run folders below this one")
    options = parser.parse_args()
    folders = [path.parent for path in options.adopt.glob("**/worst.json")] if options.adopt else []
    entries = []
    for cell in cells():
        if options.seconds and options.only in cell.name:
            budget = {key: getattr(options, key) for key in ("seconds", "workers", "scheduler", "seed")}
            offer(cell, secgym.search(cell.problem, cell.player, settings=cell.settings, **budget).instance)
        for instance in (*finds_of(cell, folders), *smaller_finds(cell)):
            offer(cell, instance)
        if (found := stored(cell.name)) and found.rank < WORST:
            record, tight = ship_record(cell, found), tightness(cell, found)
            entries.append(Entry(cell.name, *cell, found, mark_edge(cell), best_construction(cell), record, tight))
            print(cell.name, f"{found.convention.ratio_of(found.rank):.6g}", flush=True)
    write_page(entries, ROOT / "docs")


if __name__ == "__main__":
    main()
