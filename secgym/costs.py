"""Estimates of how long work takes, in seconds on one core, as formulas in the size of an instance.

They are estimates and not timings so that a seed gives the same result on any machine, under any load. They decide
whether an instance is scored by an algorithm's shortcut (an exact formula or DP), by enumeration or by sampling, how
many episodes are sampled, and how a search shares out its work. So changing one makes no score wrong, but it can change
a score's method and interval, and what a seeded search finds. One that is too low makes runs overshoot their time.

The coefficients are set by hand. To recalibrate, run `python -m scripts.calibrate` on an idle machine: it prints each
estimate beside a timing. Rescale a formula whose rows are all off the same way, and give one that drifts a new term.

`*_plain` is one episode through an algorithm's `arrive`, `*_compiled` one through its numba kernel, and `*_exact` one
call of its shortcut. `arrivals` counts worthless padding and `items` does not. An option is what can be accepted: an
item, or an edge of a matching. `most` is the largest number of options in a feasible set.
"""

import math


def default_plain(arrivals: int) -> float:
    """For an algorithm that gives no estimate of its own."""
    return 1e-5 + 4e-6 * arrivals


def compiling(code_bytes: int) -> float:
    """A kernel and all that it calls, by the length of their bytecode. It changes no result."""
    return 1.0 + 6e-4 * code_bytes


def highs_presolve(pairs: float) -> float:
    """`pairs` is the sum, over the constraints, of the squared number of their entries."""
    return 2e-9 * pairs


# The submodular problems. `entries` is the size of the objective's sparse form.


def resolve_secretary_plain(arrivals: int, items: int, most: int) -> float:
    return 1e-5 + 3e-6 * arrivals + 2e-6 * items**2 * most


def resolve_matching_plain(arrivals: int, items: int, edges: int, most: int, exact: bool) -> float:
    sets = math.exp(min(200, most / 2)) if exact else most
    return 3e-6 * arrivals + 4e-6 * items * edges * sets + 1e-5


def resolve_matching_by_paths(items: int, edges: int, most: int) -> float:
    """A compiled episode that finds a maximum-weight matching in each round, with a shortest path for each edge."""
    return 1e-6 + items * most * (6e-7 + 3e-9 * edges + 1e-9 * items * most)


def resolve_greedily_compiled(options: int, entries: int, most: int) -> float:
    return 1e-6 + 1e-7 * options + 3e-10 * entries * most**2


def resolve_exactly_compiled(options: int, entries: int, most: int, useful: int) -> float:
    """`useful` options are worth something alone."""
    size = min(most, useful // 2)
    log_sets = math.lgamma(useful + 1) - math.lgamma(size + 1) - math.lgamma(useful - size + 1)
    visited = math.exp(min(200, log_sets / 3))  # pruning leaves roughly the cube root of the sets to look at
    return 1e-6 * options + 1e-8 * entries * visited


def resolve_and_round_plain(arrivals: int, solves: float, solve_seconds: float) -> float:
    return 1e-5 + 3e-6 * arrivals + solves * solve_seconds


def packing_lp(items: int, constraints: int, by_highs: bool) -> float:
    """One LP, by HiGHS or by the dense simplex."""
    solving = 2e-3 + 5e-6 * items * (1 + constraints) if by_highs else 2e-10 * items**3
    return 3e-5 + 2e-6 * items * constraints + solving


def closed_form_gains(entries: int) -> float:
    """Every item's expected gain under the multilinear extension."""
    return 1e-6 * entries


def sampled_gains(items: int, samples: int) -> float:
    """The same as a mean over random sets."""
    return samples * items * (2e-6 + 5e-8 * items)


def few_orders_exact(items: int, options: int, solutions: float, steps: int) -> float:
    """Tabulating a rule over `solutions` feasible sets, then playing `steps` arrivals."""
    return 2e-5 + 1e-8 * (steps + 2**items * options + solutions)


def subset_dp_exact(items: int, options: int, solutions: float, states: float) -> float:
    """Tabulating a rule over `solutions` feasible sets, then a DP whose states are an arrived and an accepted set."""
    return 2e-5 + 1e-9 * states * items + 1e-8 * (2**items * options + solutions)


# vector-packing. `subsets` is how many are looked at for each arrival, and `weights` how many are not 0.


def best_subset_plain(items: int, subsets: float) -> float:
    return 1e-5 + 3e-6 * items * subsets


def best_subset_compiled(items: int, subsets: float) -> float:
    return 1e-6 + 1e-8 * items * subsets


def density_disposal_plain(items: int) -> float:
    return 2e-5 * items + 2e-7 * items**2


def density_disposal_compiled(items: int, weights: int) -> float:
    return 2e-6 + 1e-7 * items + 2e-9 * weights * min(items, 10_000)


# budgeted-allocation. `pairs` is items times agents, and `bids` is how many of those have a value.


def budgeted_greedy_compiled(pairs: int) -> float:
    return 1e-6 + 3e-8 * pairs


def stepping_plain(bids: int, steps: int) -> float:
    return 1e-5 + 6e-6 * steps * bids


def stepping_compiled(pairs: int, bids: int, steps: int) -> float:
    return 1e-6 + 1e-8 * pairs + 6e-9 * steps * bids


# convex-secretary. `ranked` items are eligible, `profitable` ones earn something alone, and `nodes` is the number of
# the matroid's sets or vertices.


def convex_greedy_compiled(arrivals: int, dimensions: int) -> float:
    return 3e-7 + 8e-8 * arrivals * dimensions


def convex_greedy_exact(items: int, dimensions: int, profitable: int) -> float:
    return 5e-5 + _gain_table(items, dimensions, profitable)


def density_threshold_plain(arrivals: int) -> float:
    return 3e-5 + 2e-5 * arrivals


def multi_threshold_plain(arrivals: int, dimensions: int) -> float:
    return 3e-5 + 1e-5 * arrivals * (1 + dimensions)


def threshold_compiled(items: int, dimensions: int) -> float:
    return 5e-7 + 2e-8 * items * (1 + dimensions)


def threshold_exact(arrivals: int, items: int, dimensions: int, ranked: int, profitable: int, exits: bool) -> float:
    per_arrival = 2e-9 * profitable + exits * (5e-8 + 2e-9 * ranked**2)
    return 1e-4 + 2 * _gain_table(items, dimensions, ranked) + 1e-10 * ranked * 3**ranked + per_arrival * arrivals


def matroid_threshold_plain(arrivals: int, items: int) -> float:
    return 5e-5 + 3e-5 * arrivals + 4e-6 * items**2


def matroid_threshold_compiled(items: int, dimensions: int, ranked: int, nodes: int) -> float:
    return _prefix_profits(items, dimensions, 0.4 * ranked, nodes)


def multi_matroid_threshold_plain(arrivals: int, items: int, dimensions: int) -> float:
    return 5e-5 + 3e-5 * arrivals + 2e-7 * dimensions * items**2 * (items + 10)


def multi_matroid_threshold_compiled(items: int, dimensions: int, ranked: int, nodes: int) -> float:
    return (1 + dimensions) / 2 * _prefix_profits(items, dimensions, 0.35 * ranked, nodes)


def offline_density_plain(arrivals: int) -> float:
    return 3e-5 + 4e-5 * arrivals


def offline_density_compiled(items: int) -> float:
    return 3e-7 + 9e-8 * items


def offline_matroid_plain(arrivals: int, items: int) -> float:
    return 5e-5 + 4e-5 * arrivals + 2e-5 * items**2


def offline_matroid_compiled(items: int, dimensions: int, ranked: int, nodes: int) -> float:
    return _prefix_profits(items, dimensions, ranked, nodes)


def offline_multi_matroid_plain(arrivals: int, items: int, dimensions: int) -> float:
    return 5e-5 + 4e-5 * arrivals + 1e-5 * dimensions * items**2 * (items + 5)


def offline_multi_matroid_compiled(items: int, dimensions: int, ranked: int, nodes: int) -> float:
    return 1.4 * dimensions * _prefix_profits(items, dimensions, ranked, nodes)


def _gain_table(items: int, dimensions: int, tabulated: int) -> float:
    """What each of `tabulated` items adds to each subset of them."""
    return 2**tabulated * (2e-7 + 5e-8 * tabulated * dimensions + 1e-10 * items)


def _prefix_profits(items: int, dimensions: int, length: float, nodes: int) -> float:
    """The offline algorithm on every prefix of a ranking of `length` items."""
    per_step = 5e-7 + 1e-9 * nodes + 5e-9 * (3 + dimensions) * length
    return 1e-6 + 2e-8 * items + per_step * length


# Scoring, policies and the search.


def default_compiled(arrivals: int) -> float:
    return 2e-7 + 5e-8 * arrivals


def policy_plain(arrivals: int) -> float:
    return 2e-5 + 2e-5 * arrivals


def policy_compiled(arrivals: int, weights: int, width: int) -> float:
    """`width` numbers are logged for each arrival."""
    return 2e-7 + arrivals * (3e-7 + 6e-10 * weights + 5e-10 * arrivals * width)


def merging_step(arrival_seconds: float) -> float:
    """Loading a state, playing one arrival, and saving the state."""
    return 2.5e-5 + arrival_seconds


MERGING_SETUP = 1e-3
MERGING_ROUND = 2e-4
MERGING_LOOKUP = 1e-6
"""Finding a step that has been played."""
MERGING_MOVE = 1e-7
"""Passing probability from one state and set of arrived items to the next."""
PYTHON_LINE = 4e-8
"""One executed line. A user's algorithm is priced by the lines of a trial episode."""
SEEDING = 1.5e-5
"""Seeding the global generators for an episode."""
BUILD_DRAFT = 1e-4
"""Making a validated instance of a search's candidate, besides `BUILD_ROW` for each item."""
BUILD_ROW = 6e-6
BATCH_CALL = 7e-5
"""One step of a search that scores a batch of candidates, besides the scores."""
LOOKAHEAD_TURN = 3e-5
"""Trying each listed move of one turn on a copy of the state."""
BUFFER_VIEW = 8e-7
"""Showing one item of such a candidate to a plain algorithm."""
PLAIN_OPTIMUM = 8e-6
"""For each item, the optimum of a candidate whose problem has no compiled one."""
BUFFER_OPTIMUM = 2e-6
"""The optimum of one candidate of a batch."""

# An adversary counts in whole microseconds.
SCORE_US = 200
"""One evaluation, where nothing more is known."""
ANNEALING_STEP_US = 40
"""One step of one chain."""
CMA_UPDATE_US = 300
"""One update of CMA-ES's distribution."""
DECODING_US = 60
"""Turning a family's parameters into a candidate, besides 1 for each number of a distinct item."""
TRACING_SLOWDOWN = 5.0
"""How many times longer a plain episode takes when its comparisons are recorded."""


def cell_lp_us(constraints: int, variables: int) -> int:
    """Setting up and solving one step of the search within a cell."""
    return 1200 + constraints * (15 + variables)
