"""How long `auto` takes to match each record.

It extends the search benchmark's runs under --out, in steps, until they match or have had --limit seconds.
"""

import argparse
from pathlib import Path

from secgym.runs.folder import read_state

from .measuring import heading, row
from .rows import ROWS, Row, matches
from .search import figure, folder_of, run

_STEPS = (30, 60, 90, 120, 180, 240, 300, 450)


def run_until_matched(case: Row, seed: int, options: argparse.Namespace) -> tuple[float, float]:
    """The ratio at which a run stopped, and its budget then."""
    folder = folder_of(case, "auto", seed, options.out)
    spent = round(read_state(folder).seconds) if folder.exists() else 0
    budgets = [seconds for seconds in _STEPS if spent <= seconds < options.limit]
    for seconds in (*budgets, max(spent, options.limit)):
        options.seconds = seconds
        if matches(ratio := run(case, "auto", seed, options).ratio, case.record):
            break
    return ratio, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/benchmark"))
    parser.add_argument("--limit", type=float, default=600)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--rows", nargs="+", default=[case.name for case in ROWS])
    options = parser.parse_args()
    heading(["row", "record", "seeds that match", "each seed's ratio, and its seconds"])
    for case in (case for case in ROWS if case.name in options.rows):
        ends = sorted(run_until_matched(case, seed, options) for seed in range(options.seeds))
        matched = sum(matches(ratio, case.record) for ratio, _ in ends)
        each = ", ".join(f"{figure(ratio)} ({seconds:.0f})" for ratio, seconds in ends)
        row(case.name, figure(case.record), f"{matched} of {len(ends)}", each)


if __name__ == "__main__":
    main()
