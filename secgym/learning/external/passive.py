"""Which wrappers are passive: known to change nothing that an agent sees or does.

A library's wrapper is known by its name, and a user's by the source of its `reset` and `step`.
"""

import ast
import inspect
import textwrap
from typing import Any

_LIBRARIES = ("gymnasium.", "stable_baselines3.", "sb3_contrib.", "secgym.")
RECORDERS = frozenset(
    {"Autoreset", "DictInfoToList", "HumanRendering", "Monitor", "OrderEnforcing", "PassiveEnvChecker"}
    | {"RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "VecCheckNan", "VecMonitor", "VecVideoRecorder"}
)
"""Those of Gymnasium and SB3 that leave even the reward alone."""
REWARD_WRAPPERS = frozenset({"ClipReward", "NormalizeReward", "TransformReward"})
"""Those that change only the reward."""
_FORWARDERS = RECORDERS | REWARD_WRAPPERS | {"Wrapper", "RewardWrapper", "VectorWrapper", "VectorRewardWrapper"}
_FORWARDERS |= {"VecEnvWrapper", "VecEnv"}
_METHODS = ("reset", "step", "step_async", "step_wait")


def in_library(kind: type) -> bool:
    return kind.__module__.startswith(_LIBRARIES)


def is_passive(layer: Any, ignoring: str = "") -> bool:
    """Whether the layer hands on actions, observations and the episode's end as they come. In doubt, it does not.

    The methods of the library's class named `ignoring` are taken to do so.
    """
    if any(name in vars(layer) for name in _METHODS):
        return False
    for name in _METHODS:
        for kind in (kind for kind in type(layer).__mro__ if name in vars(kind)):
            if in_library(kind):
                if kind.__name__ not in _FORWARDERS and kind.__name__ != ignoring:
                    return False
                break
            if not _hands_on(vars(kind)[name], name):
                return False
    return True


def adds_nothing(layer: Any, *hooks: str) -> bool:
    """Whether a subclass of a library's class plays as that class does, which calls the methods named in `hooks`."""
    own = [vars(kind) for kind in type(layer).__mro__ if not in_library(kind)]
    if any(name in vars(layer) for name in (*_METHODS, *hooks)) or any(name in each for each in own for name in hooks):
        return False
    return all(_hands_on(each[name], name) for each in own for name in _METHODS if name in each)


def _hands_on(method: Any, name: str) -> bool:
    """Whether the source shows one call of the same method below, whose results but reward and info are returned."""
    try:
        function = ast.parse(textwrap.dedent(inspect.getsource(method))).body[0]
    except (OSError, TypeError, SyntaxError):
        return False
    if not isinstance(function, ast.FunctionDef) or function.decorator_list:
        return False
    nodes: list[Any] = list(ast.walk(function))
    calls = [node for node in nodes if isinstance(node, ast.Attribute) and node.attr in _METHODS]
    tops = [each for each in function.body if getattr(getattr(each, "value", None), "func", None) in calls]
    if len(calls) != 1 or len(tops) != 1:
        return False
    own = function.args.args[0].arg
    if ast.unparse(calls[0]) not in (f"{below}.{name}" for below in (f"{own}.env", f"{own}.venv", "super()")):
        return False
    top: Any = tops[0]
    returns = [node for node in nodes if isinstance(node, ast.Return) and node is not top]
    if any(node.lineno < top.lineno for node in returns):
        return False

    guarded: list[str] = []
    handed: list[Any] = []
    if name in ("step", "step_async"):
        guarded, handed = [each.arg for each in function.args.args[1:]], list(top.value.args)
        if list(map(ast.unparse, handed)) != guarded or not guarded:
            return False
        # Once the action has been handed down, what is done with it does not matter.
        handed += [node for node in nodes if _is_read(node, guarded) and node.lineno > top.end_lineno]
    if isinstance(top, ast.Assign):
        received = _essentials(top.targets[0])
        if len(top.targets) > 1 or not returns or not all(isinstance(each, ast.Name) for each in received):
            return False
        names = list(map(ast.unparse, received))
        returned = [_essentials(node.value) for node in returns]
        if any(list(map(ast.unparse, each)) != names for each in returned):
            return False
        guarded, handed = guarded + names, handed + received + [part for each in returned for part in each]
        if len(names) > 1:  # the flags that end an episode are booleans, which no reader can change
            handed += [node for node in nodes if _is_read(node, names[1:]) and name == "step"]
    elif not isinstance(top, ast.Return) and name != "step_async":
        return False
    return all(node in handed or node in _read_only(nodes) for node in nodes if getattr(node, "id", None) in guarded)


def _essentials(results: Any) -> list[Any]:
    """The observation and the flags that end an episode, among what `reset` or `step` returns."""
    return [results.elts[0], *results.elts[2:-1]] if isinstance(results, ast.Tuple) and results.elts else [results]


def _is_read(node: Any, names: list[str]) -> bool:
    return isinstance(node, ast.Name) and node.id in names and isinstance(node.ctx, ast.Load)


def _read_only(nodes: list[ast.AST]) -> list[ast.AST]:
    """The operands that cannot be changed in place, as in `action == 1`, `float(action)` or `2 * observation[3]`."""
    operands: list[Any] = []
    for node in nodes:
        if isinstance(node, ast.Compare | ast.BinOp | ast.UnaryOp | ast.FormattedValue):
            operands += ast.iter_child_nodes(node)
        elif isinstance(node, ast.If | ast.IfExp):
            operands.append(node.test)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("bool", "float", "int", "len", "print"):
            operands += node.args
    return operands + [each.value for each in operands if isinstance(each, ast.Subscript)]
