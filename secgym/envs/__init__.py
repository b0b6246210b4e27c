"""The problems as Gymnasium and PettingZoo environments. Importing this package registers them, and loads none.

Each problem has two: in `policy.py` the agent is the algorithm, and in `adversary.py` it builds the instance.
"""

import gymnasium

from secgym import plugins


def env_id(problem: str, side: str = "") -> str:
    """`secgym/VectorPacking-v0` for `vector-packing`; `side` is "" or "Adversary"."""
    return f"secgym/{problem.title().replace('-', '')}{side}-v0"


def _register(name: str, class_prefix: str, **fixed: str) -> None:
    gymnasium.register(name, f"{class_prefix}Env", vector_entry_point=f"{class_prefix}VectorEnv", kwargs=fixed)


_register("secgym/Secretary-v0", "secgym.envs.best_choice:BestChoice")
for _problem in plugins.problem_modules():
    _register(env_id(_problem), "secgym.envs.policy:Policy", problem=_problem)
    _register(env_id(_problem, "Adversary"), "secgym.envs.adversary:Adversary", problem=_problem)
