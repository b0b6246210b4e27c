"""What each parameter of each built-in does to its bound. A new parameter, or a new default, must be entered here."""

import math
from typing import get_type_hints

import pytest

import secgym
from secgym import registry
from secgym.model.optimum import Optimum
from secgym.player import resolve
from secgym.scoring.evaluate import score
from tests.support import ALGORITHMS, can_run, choices, instances, players

NONE = "no value has a bound"
SAME = "the theorem is stated for every value"
MOVES = "the bound allows for the value"
DEFAULT_ONLY = "the theorem is for the default alone"

# For each parameter: its default, its effect, and the other values to try.
EFFECTS = {
    ("bin-packing", "harmonic"): {"classes": (12, MOVES, [2, 5])},
    ("budgeted-allocation", "balance"): {"steps": (50, NONE, [1])},
    ("budgeted-allocation", "generalized-sequential"): {
        "steps": (50, MOVES, [1, 3]),
        "overrun": (0, MOVES, [0.5, 1000]),
    },
    ("budgeted-allocation", "msvv"): {"steps": (50, MOVES, [1, 3])},
    ("convex-secretary", "density-threshold"): {
        "beta": (0.262, DEFAULT_ONLY, [0, 0.26, 1]),
        "k1": (112, DEFAULT_ONLY, [1, 113]),
        "on_reject": ("skip", SAME, ["exit"]),  # the paper claims it for `exit`, and the violation is a result
    },
    ("convex-secretary", "matroid-threshold"): {"beta": (0.1, DEFAULT_ONLY, [0, 0.11, 1])},
    ("convex-secretary", "multi-matroid-threshold"): {
        "beta": (0.1, NONE, [1]),
        "gain": ("full", NONE, ["view"]),
        "size_cap": (10**6, NONE, [1]),
    },
    ("convex-secretary", "multi-threshold"): {
        "beta": (0.262, NONE, [1]),
        "on_reject": ("skip", NONE, ["exit"]),
        "size_cap": (10**6, NONE, [1]),
    },
    ("convex-secretary", "offline-multi-matroid"): {"size_cap": (10**6, MOVES, [1, 6])},
    ("ski-rental", "trust-prediction"): {"trust": (0.5, MOVES, [0.1, 1])},
    ("submodular-matching", "sample-and-resolve"): {
        "blackbox": ("exact", MOVES, ["greedy"]),
        "p": (0.5, DEFAULT_ONLY, [0, 0.51, 1]),
    },
    ("submodular-packing", "resolve-and-round"): {"known": (False, MOVES, [True]), "steps": (20, MOVES, [1, 2])},
    ("submodular-secretary", "dynkin"): {"p": (1 / math.e, MOVES, [0, 0.7, 1])},
    ("submodular-secretary", "sample-and-resolve"): {
        "blackbox": ("exact", MOVES, ["greedy"]),
        "p": (1 / math.e, MOVES, [0, 0.7, 1]),
    },
    ("vector-packing", "bicriteria-disposal"): {"epsilon": (0.25, MOVES, [1e-6, 0.9])},
    ("vector-packing", "density-disposal"): {"epsilon": (None, MOVES, [1e-6, 0.05])},
}
BUILT_IN = [key for key in ALGORITHMS if registry.algorithms(key[0])[key[1]].__module__.startswith("algos.")]
CHANGES = [(*key, parameter) for key, effects in EFFECTS.items() for parameter in effects]


def variants(problem, name, parameter, value):
    """Pairs of players that differ in this parameter alone, under every choice of the discrete ones."""
    default = EFFECTS[problem, name][parameter][0]
    usual = [player for player in players(problem, name) if player.params[parameter] == default]
    return [(player, resolve(problem, name, player.params | {parameter: value})) for player in usual]


def bound(player, instance):
    ratio, note = player.hooks.bound(instance, Optimum(1e9, [], 1e9))
    assert note and (ratio is None or (ratio >= 1 if instance.sense == "min" else 0 < ratio <= 1))
    return ratio


@pytest.mark.parametrize(("problem", "name"), BUILT_IN)
def test_every_parameter_default_and_choice_is_entered(problem, name):
    effects, hints = EFFECTS.get((problem, name), {}), get_type_hints(registry.algorithms(problem)[name])
    assert resolve(problem, name).params == {parameter: default for parameter, (default, _, _) in effects.items()}
    for parameter, (default, _, others) in effects.items():
        assert others and set(choices(hints[parameter])) <= {default, *others}


@pytest.mark.parametrize(("problem", "name", "parameter"), CHANGES)
def test_a_parameter_has_the_effect_entered(problem, name, parameter):
    _, effect, others = EFFECTS[problem, name][parameter]
    for value in others:
        pairs = [
            (bound(usual, instance), bound(changed, instance))
            for usual, changed in variants(problem, name, parameter, value)
            for instance in instances(problem, 6, 400)[:80]
            if can_run(usual, instance) and can_run(changed, instance)
        ]
        if all(after is None for _, after in pairs):
            seen = DEFAULT_ONLY if any(before for before, _ in pairs) else NONE
        else:
            seen = SAME if all(before == after for before, after in pairs) else MOVES
        assert pairs and seen == effect, value


@pytest.mark.parametrize(("problem", "name", "parameter"), [c for c in CHANGES if EFFECTS[c[:2]][c[2]][1] == MOVES])
def test_a_bound_that_allows_for_a_value_is_met(problem, name, parameter):
    for value in EFFECTS[problem, name][parameter][2]:
        games = [
            (instance, player)
            for instance in instances(problem, 6, 400)[:80]
            for _, player in variants(problem, name, parameter, value)
            if can_run(player, instance) and bound(player, instance)
        ]
        assert games
        for instance, player in games[:5]:
            assert not score(instance, player, effort=0.02).violates_bound, instance.to_dict()


def test_density_disposal_has_no_bound_where_the_tolerance_hides_its_saturation():
    """An empty dimension counts as saturated, so the first item shuts out one worth 10^15 times as much."""
    items = [{"value": 1, "weight": {0: 1e-30}}, {"value": 1e15, "weight": {0: 1e-10}}]
    instance = {"problem": "vector-packing", "dimensions": 1, "slack": 0.25, "items": items}
    result = secgym.evaluate(instance, "density-disposal", {"epsilon": 1 - 1e-10})
    assert result.ratio < 1e-14 and result.bound is None and "tolerance" in result.bound_note
