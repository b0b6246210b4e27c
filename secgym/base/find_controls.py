"""Which controls (an encoding of an RL agent's observations and actions) a problem has for each kind of observation."""

import importlib
import importlib.util
from functools import cache
from typing import Any

from secgym import plugins
from secgym.base import lookup
from secgym.base.choice_controls import ChoiceControls
from secgym.base.controls import Controls
from secgym.base.listed_controls import ListedControls
from secgym.base.listed_raw import ListedRawControls
from secgym.base.listed_rows import ListedRowControls
from secgym.base.raw_controls import RawControls
from secgym.base.row_controls import with_rows
from secgym.online.instance import OnlineInstance

OBSERVATIONS = ("features", "shared", "raw")


@cache
def controls_of(problem: str) -> type[Controls]:
    """The problem's own controls, or else a choice among its listed moves, or between accepting and rejecting."""
    has_listed_moves = issubclass(lookup.problem(problem).instance, OnlineInstance)
    return _own(problem, "controls") or (ListedControls if has_listed_moves else ChoiceControls)


def shared_controls_of(problem: str) -> type[Controls] | None:
    """Controls whose observation is a row of features for each action. None for controls of an unknown layout."""
    usual = controls_of(problem)
    if own := _own(problem, "shared_controls"):
        return own
    if usual is ListedControls:
        return ListedRowControls
    return with_rows(usual) if usual._free_sizes else None  # type: ignore[arg-type]


def raw_controls_of(problem: str) -> type[RawControls]:
    is_listed = issubclass(lookup.problem(problem).instance, OnlineInstance)
    return _own(problem, "raw_controls") or (ListedRawControls if is_listed else RawControls)


def _own(problem: str, module: str) -> Any:
    """What that module of the problem's package names `CONTROLS`, if there is one."""
    home = plugins.problem_modules().get(problem)
    if home and hasattr(importlib.import_module(home), "__path__") and importlib.util.find_spec(f"{home}.{module}"):
        return importlib.import_module(f"{home}.{module}").CONTROLS
    return None
