"""Problems and their algorithms by name. A user's own problem is named by its class, or as `file.py:Name`."""

import hashlib
import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path, PurePath
from typing import Any

from secgym import plugins
from secgym.algorithm import Algorithm
from secgym.base.common_settings import own_settings
from secgym.base.derived import derive
from secgym.base.problem import Problem
from secgym.errors import BadInput, unknown
from secgym.inspection.fingerprint import fingerprint
from secgym.model.instance import Instance
from secgym.online.greedy import Greedy
from secgym.online.instance import OnlineInstance, OnlineSettings
from secgym.online.problem import OnlineProblem
from secgym.user_code import defining_file, load_module, local_name, name_of, with_neighbours
from secgym.validation import Record

ProblemLike = str | type[OnlineProblem]
_by_class: dict[type, Problem] = {}
_by_name: dict[str, Problem] = {}
"""The user's problems that this process has been given: the latest of each name."""
_by_files: dict[str, Problem] = {}
"""Those that were loaded from a file, by a hash of its contents and its neighbours'."""
_given: ContextVar[Problem | None] = ContextVar("given", default=None)


class UsersProblemName(str):
    """The name of a user's problem, which leads to that very class: after an edit, and in another process too."""

    problem: Problem
    rules: type[OnlineProblem]
    path: Path | None = None
    """The file, if the problem was named as `file.py:Name`. Any other class travels as a pickle."""
    files: dict[str, bytes]

    @property
    def given_as(self) -> str:
        """What `--problem` takes to get it again, from the current folder."""
        source = self.path or defining_file(self.rules)
        return f"{os.path.relpath(source)}:{self.rpartition(':')[2]}" if source else str(self)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.path:
            return _name_from_files, (str(self), self.path, self.files)
        return _name_from_class, (str(self), self.rules)

    def __deepcopy__(self, memo: Any) -> "UsersProblemName":
        return self


def problem_names() -> list[str]:
    return sorted(plugins.problem_modules())


def problem(name: ProblemLike) -> Problem:
    """The problem that the user has named, which may run their code. For a name from a file, use `named_in_file`."""
    if isinstance(name, UsersProblemName):
        return name.problem
    if isinstance(name, type) and issubclass(name, OnlineProblem):
        return _of_class(name)
    if not isinstance(name, str):
        raise BadInput(f"a problem is a name, file.py:Name or a subclass of secgym.OnlineProblem, got {name!r}")
    if not names_users_problem(name):
        return _installed(name)
    where = name.rpartition(":")[0]
    return _by_name[name] if name in _by_name and not os.path.isfile(where) else _loaded(name)


def names_users_problem(name: str) -> bool:
    return ":" in name or name.endswith(".py")


def named_in_file(name: Any) -> Problem:
    """The problem of a data file. No code is loaded for it: a user's problem must have been given already."""
    given = _given.get()
    if isinstance(name, type | UsersProblemName) and not given:  # from a dict that was made in Python
        return problem(name)
    if not isinstance(name, str | type):
        raise unknown("problem", name, problem_names())
    if isinstance(name, str) and not names_users_problem(name):
        if given and given.name != name and name in plugins.problem_modules():
            raise BadInput(f"its problem is {name}, and not {given.name}")
        return given or _installed(name)
    if found := given or _by_name.get(PurePath(str(name)).name):
        return found
    raise BadInput(
        f"the file names the problem {name!r}, and opening a file runs no code: pass it with --problem as well"
    )


@contextmanager
def given(name: ProblemLike | None) -> Iterator[None]:
    """Inside this, a file that names a user's problem is read as an instance of `name`, whatever it calls it."""
    token = _given.set(_given.get() if name is None else problem(name))
    try:
        yield
    finally:
        _given.reset(token)


def source_digest(name: str) -> str | None:
    """A hash of a user's problem, by which a run folder notices that it was edited."""
    if not isinstance(name := problem(name).name, UsersProblemName):
        return None
    source = defining_file(name.rules)
    return hashlib.sha256(source.read_bytes()).hexdigest()[:16] if source else fingerprint(name.rules)


def algorithms(problem_name: str) -> dict[str, type[Algorithm]]:
    found = problem(problem_name)
    return _algorithms(str(found.name), issubclass(found.instance, OnlineInstance))


@cache
def _algorithms(name: str, has_listed_moves: bool) -> dict[str, type[Algorithm]]:
    named = {} if names_users_problem(name) else plugins.named("secgym.algorithms", Algorithm, name)
    return dict(sorted(({"greedy": Greedy} | named).items())) if has_listed_moves else named


@cache
def _installed(name: str) -> Problem:
    if name not in plugins.problem_modules():
        raise unknown("problem", name, problem_names())
    found = importlib.import_module(plugins.problem_modules()[name]).PROBLEM
    return derive(found, name) if isinstance(found, type) else found


def _of_class(rules: type[OnlineProblem], title: str | None = None) -> Problem:
    for name, module in plugins.problem_modules().items():
        if f"{rules.__module__}.".startswith(f"{module}."):
            model = _installed(name).instance
            if issubclass(model, OnlineInstance) and model.definition.rules is rules:
                return _installed(name)
    if rules not in _by_class:
        own = UsersProblemName(title or f"{name_of(rules).rpartition(':')[0]}:{rules.__name__}")
        own.rules = rules
        own.problem = _by_class[rules] = derive(rules, own)
    _by_name[str(_by_class[rules].name)] = _by_class[rules]
    return _by_class[rules]


def _loaded(name: str) -> Problem:
    where, _, attribute = name.rpartition(":") if ":" in name else (name, "", "")
    members = vars(load_module(where))
    classes = [key for key, each in members.items() if isinstance(each, type) and OnlineProblem in each.__mro__[1:]]
    if not attribute:
        raise BadInput(f"name the class too, as in {where}:{classes[0] if classes else 'Name'}")
    if attribute not in classes:
        if isinstance(members.get(attribute), type):
            raise BadInput(f"{name} is not a problem: it should be a subclass of secgym.OnlineProblem")
        raise BadInput(f"{where}: {unknown('problem class', attribute, classes)}")
    is_file = where.endswith(".py")
    found = _of_class(members[attribute], f"{Path(where).name}:{attribute}" if is_file else name)
    if is_file and isinstance(own := found.name, UsersProblemName) and not own.path:
        own.path = Path(where).resolve()
        own.files = with_neighbours(own.path)
        _by_files[_files_key(own, own.files)] = found
    return found


def _files_key(name: str, files: dict[str, bytes]) -> str:
    return hashlib.sha256(repr((str(name), files)).encode()).hexdigest()


def _name_from_files(name: str, path: Path, files: dict[str, bytes]) -> str:
    if (key := _files_key(name, files)) not in _by_files:
        is_here = all(
            (path.parent / each).is_file() and (path.parent / each).read_bytes() == files[each] for each in files
        )
        _by_files[key] = _loaded(f"{path}:{name.rpartition(':')[2]}" if is_here else local_name(files, name))
    return _by_files[key].name


def _restored_instance(name: str, data: dict[str, Any], tolerance_scale: float) -> Instance:
    return problem(name).instance.model_validate(data).replace(tolerance_scale=tolerance_scale)


def _restored_settings(name: str, values: dict[str, Any]) -> Record:
    """With the common settings only if `values` has them."""
    model = problem(name).settings
    settings = model.model_construct(**values)
    return settings if values.keys() == model.model_fields.keys() else own_settings(settings)


OnlineInstance.restore = staticmethod(_restored_instance)
OnlineSettings._restore = staticmethod(_restored_settings)


def _name_from_class(name: str, rules: type[OnlineProblem]) -> str:
    return _of_class(rules, name).name
