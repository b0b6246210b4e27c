"""The problems as Gymnasium and PettingZoo environments. Importing this package registers them, and loads none.

Each problem has two: in `policy.py` the agent is the algorithm, and in `adversary.py` it builds the instance.
"""

import gymnasium

from secgym import plugins

_CLASS_PREFIXES = {"": "secgym.envs.policy:Policy", "Adversary": "secgym.envs.adversary:Adversary"}


def env_id(problem: str | type, side: str = "") -> str:
    """`secgym/VectorPacking-v0` for `vector-packing`; `side` is "" or "Adversary".

    A user's own problem, as its class or `file.py:Name`, is registered by this call, as `secgym-user/Name-v0`.
    """
    if problem not in plugins.problem_modules():
        from secgym.base import lookup

        problem = lookup.problem(problem).name
        if lookup.names_users_problem(problem):
            name = f"secgym-user/{problem.rpartition(':')[2]}{side}-v0"
            gymnasium.registry.pop(name, None)
            _register(name, _CLASS_PREFIXES[side], problem=problem)
            return name
    return f"secgym/{str(problem).title().replace('-', '')}{side}-v0"


def _register(name: str, class_prefix: str, **fixed: str) -> None:
    gymnasium.register(name, f"{class_prefix}Env", vector_entry_point=f"{class_prefix}VectorEnv", kwargs=fixed)


_register("secgym/Secretary-v0", "secgym.envs.best_choice:BestChoice")
for _problem in plugins.problem_modules():
    for _side, _prefix in _CLASS_PREFIXES.items():
        _register(env_id(_problem, _side), _prefix, problem=_problem)
