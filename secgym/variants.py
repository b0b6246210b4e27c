"""Which inherited hooks still hold for a subclass. A kernel or a bound describes one behaviour, not its variants."""

import dataclasses
from types import FunctionType

from secgym.algorithm import Algorithm, Bound
from secgym.inspection.references import is_shipped

_HOOKS = ("compiled", "shortcut", "bound")
_NO_DECISION = {*_HOOKS, "problem", "name", "guarantee", "check", "most_items", "plain_seconds", "faster_option"}


def drop_inherited_hooks(specimen: Algorithm) -> None:
    """Give `specimen` the default of each hook that was written for a class which it may not behave like."""
    kind = type(specimen)
    for hook in _HOOKS:
        if getattr(kind, hook) is getattr(Algorithm, hook) or hook in vars(specimen):
            continue
        original = _written_for(kind, hook)
        if changes := _changes(kind, original):
            note = f"{kind.__name__} changes {', '.join(changes)} of {original.__name__}, whose bound it may not have"
            answer = Bound(None, note) if hook == "bound" else None
            vars(specimen)[hook] = lambda *_, answer=answer: answer


def has_own_fast_path(specimen: Algorithm) -> bool:
    """Whether a kernel or a shortcut may be the user's work, which no test of ours holds equal to `arrive`."""
    methods = (getattr(specimen, hook) for hook in ("compiled", "shortcut"))
    return not all(is_shipped(getattr(method, "__func__", method)) for method in methods)


def _written_for(kind: type, hook: str) -> type:
    """The nearest shipped class with this hook, or else the first class in which it met an `arrive`."""
    heirs = [
        each
        for each in kind.__mro__
        if getattr(each, hook, None) == getattr(kind, hook)
        and getattr(each, "arrive", Algorithm.arrive) is not Algorithm.arrive
    ]
    return next(filter(is_shipped, heirs), heirs[-1] if heirs else kind)


def _changes(kind: type, original: type) -> list[str]:
    """The attributes by which `kind` may decide otherwise. A parameter's new default is not one: hooks read it too."""
    fields = dataclasses.fields(original) if dataclasses.is_dataclass(original) else ()
    parameters = {field.name for field in fields}
    names = []
    for each in kind.__mro__:
        for name, value in vars(each).items():
            if not isinstance(value, FunctionType):
                plain = not hasattr(value, "__get__") and name in parameters
                changed = each not in original.__mro__ and not plain and not name.startswith(("__", "_abc"))
            elif each in original.__mro__:
                changed = is_shipped(each) and not is_shipped(value) and not _is_generated(value)  # patched in place
            else:
                changed = not _is_generated(value)
            if changed and name not in _NO_DECISION:
                names.append(name)
    if dataclasses.is_dataclass(kind) and kind is not original:  # a factory may give each episode another value
        names += [
            each.name for each in dataclasses.fields(kind) if callable(each.default_factory) and each not in fields
        ]
    return list(dict.fromkeys(names))


def _is_generated(function: FunctionType) -> bool:
    """Whether `dataclass` wrote it."""
    code = getattr(function, "__wrapped__", function).__code__
    return "__create_fn__" in code.co_qualname or function.__module__ == "dataclasses"
