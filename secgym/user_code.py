"""A user's own Python files: loading one, naming its classes, showing its errors, and taking it to another machine."""

import hashlib
import importlib
import inspect
import os
import sys
import tempfile
import traceback
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from secgym.errors import BadInput
from secgym.inspection.randomness import generators_kept

_PACKAGE = str(Path(__file__).parent) + os.sep


def load_module(where: str) -> ModuleType:
    """Run a user's `file.py`, or import their `package.module`."""
    path = Path(where).resolve()
    if where.endswith(".py") and not path.is_file():
        raise BadInput(f"{where}: no such file")
    # As for a script, its neighbours can be imported; but last, so that they shadow nothing.
    folder = str(path.parent if where.endswith(".py") else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        with generators_kept():  # a file may well begin by seeding
            return _run_file(path) if where.endswith(".py") else importlib.import_module(where)
    except (Exception, SystemExit) as error:
        raise BadInput(f"{where} cannot be loaded:\n{own_traceback(error)}") from None


def _run_file(path: Path) -> ModuleType:
    source = path.read_bytes()
    name = f"_secgym_user_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:  # compiled here, because Python's bytecode cache misses a same-size edit within one second
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def own_traceback(error: BaseException) -> str:
    """The traceback of `error` with only the frames of the user's code."""
    report = traceback.TracebackException.from_exception(error)
    frames = [frame for frame in report.stack if not frame.filename.startswith((_PACKAGE, "<frozen"))]
    report.stack = traceback.StackSummary.from_list(frames)
    return "".join(report.format()).rstrip()


def defining_file(factory: Any) -> Path | None:
    try:
        source = Path(inspect.getfile(factory))
    except (TypeError, OSError):
        return None
    return source if source.is_file() else None


def name_of(factory: type) -> str:
    source = defining_file(factory)
    return f"{source.name if source else factory.__module__}:{factory.__qualname__}"


def with_neighbours(main: Path) -> dict[str, bytes]:
    """The contents of a file and of the modules beside it that have been imported, by their relative paths."""
    files = {main.name: main.read_bytes()}
    for name, module in list(sys.modules.items()):
        source = Path(getattr(module, "__file__", None) or "")
        relative = Path(*name.split("."))
        for candidate in (relative.with_suffix(".py"), relative / "__init__.py") if source.name else ():
            if source == main.parent / candidate and not name.startswith(("secgym", "algos.", "adversaries")):
                files[candidate.as_posix()] = source.read_bytes()
    return files


def local_name(files: dict[str, bytes], name: str) -> str:
    """Write the files, and return what `file.py:Name` is called here."""
    folder = Path(_unpacking_folder().name, hashlib.sha256(repr(files).encode()).hexdigest()[:16])
    for relative, content in files.items():
        if not (folder / relative).exists():
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            (folder / relative).write_bytes(content)
    main = next(iter(files))
    return f"{folder / main}:{name.rpartition(':')[2]}"


@cache
def _unpacking_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="secgym-")
