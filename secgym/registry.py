"""Problems, algorithms, constructions and adversaries by name, in one place."""

from typing import Any

from secgym import atlas
from secgym.base.lookup import algorithms, problem, problem_names
from secgym.base.problem import Problem
from secgym.construction import constructions
from secgym.runs.adversary import adversaries
from secgym.validation import arguments_for


def catalogue() -> dict[str, Any]:
    """Everything that can be named: each problem with its settings, algorithms and constructions, and the rest."""
    return {
        "problems": [_entry(problem(name)) for name in problem_names()],
        "adversaries": list(adversaries()),
        "atlas": atlas.names(),
    }


def _entry(described: Problem) -> dict[str, Any]:
    known, built = algorithms(described.name), constructions(described.name)
    return {
        "name": described.name,
        "summary": described.summary,
        "order": "random" if described.random_order else "adversarial",
        "settings": described.settings().model_dump(),
        "algorithms": list(known),
        "parameters": {name: arguments_for(kind, {}, "parameter") for name, kind in known.items()},
        "guarantees": {name: kind.guarantee for name, kind in known.items()},
        "constructions": list(built),
        "construction_settings": {name: kind().model_dump() for name, kind in built.items()},
    }
