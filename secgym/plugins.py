"""Finding what installed packages add, through entry points. It is cheap: `import secgym` calls it."""

import importlib
import importlib.util
import pkgutil
import sys
from collections.abc import Iterator
from functools import cache
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

_HOME = Path(__file__).resolve().parent


@cache
def _installed() -> EntryPoints:
    return entry_points()  # type: ignore[return-value]


@cache
def problem_modules() -> dict[str, str]:
    """Each problem's name and the module that holds its `PROBLEM`, without importing any."""
    folders = sorted(path.parent.name for path in _HOME.glob("problems/*/__init__.py"))
    builtin = {folder.replace("_", "-"): f"secgym.problems.{folder}" for folder in folders}
    return {point.name: point.module for point in _installed().select(group="secgym.problems")} | builtin


def modules(group: str, problem: str | None = None) -> Iterator[ModuleType]:
    """Import every module under the entry points of `group`, less the folders named after other problems."""
    others = {name.replace("-", "_") for name in problem_modules() if problem and name != problem}
    for point in _installed().select(group=group):
        ours = point.dist is not None and point.dist.name == "secgym"
        yield from _walk(_sibling(point.module) if ours else importlib.import_module(point.module), others)


def _walk(module: ModuleType, skipped: set[str]) -> Iterator[ModuleType]:
    yield module
    for child in pkgutil.iter_modules(getattr(module, "__path__", [])):
        if child.name not in skipped:
            yield from _walk(importlib.import_module(f"{module.__name__}.{child.name}"), skipped)


def _sibling(name: str) -> ModuleType:
    """The package installed beside secgym, under another name if one of the user's own shadows it."""
    source = _HOME.parent / name / "__init__.py"
    visible = importlib.util.find_spec(name)
    if visible and visible.origin and Path(visible.origin).resolve() == source:
        return importlib.import_module(name)
    alias = f"secgym._{name}"
    if alias not in sys.modules:
        spec = importlib.util.spec_from_file_location(alias, source)
        assert spec and spec.loader
        sys.modules[alias] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[alias])
    return sys.modules[alias]


def named(group: str, base: type, problem_name: str | None = None) -> dict[str, Any]:
    """The subclasses of `base`, under the entry points of `group`, that give themselves a `name`."""
    found = {
        member.name: member  # type: ignore[attr-defined]
        for module in modules(group, problem_name)
        for member in vars(module).values()
        if isinstance(member, type) and base in member.__mro__ and isinstance(vars(member).get("name"), str)
        if getattr(member, "problem", None) == problem_name
    }
    return dict(sorted(found.items()))
