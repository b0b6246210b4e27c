"""What many tests share: small instances of every kind, and the command line in this process."""

import itertools
import json
from functools import cache
from pathlib import Path
from random import Random
from typing import Literal, get_args, get_origin, get_type_hints

from typer.testing import CliRunner

import secgym
from secgym import registry
from secgym.cli import app
from secgym.player import resolve
from secgym.spaces.columns import Number
from secgym.spaces.space import Draft

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
ALGORITHMS = [(problem, name) for problem in registry.problem_names() for name in registry.algorithms(problem)]
_SIZES = {
    "k": (1, 2, 3),
    "dimensions": (1, 1, 3),
    "agents": (1, 2, 3),
    "edges": (2,),
    "vertices": (3,),
    "high": (1, 10),
    "max_cost": (0.5, 3),
    "capacity": (1.5, 2, 3),
    "slack": (0.1, 0.25, 0.5),
    "max_size": (4,),
}


def choices(annotation):
    return (False, True) if annotation is bool else get_args(annotation) if get_origin(annotation) is Literal else ()


def players(problem, name):
    """The algorithm under every combination of its discrete parameters."""
    hints = get_type_hints(registry.algorithms(problem)[name])
    options = {key: choices(hints[key]) for key in resolve(problem, name).params if choices(hints.get(key))}
    return [
        resolve(problem, name, dict(zip(options, picks, strict=True))) for picks in itertools.product(*options.values())
    ]


def random_space(problem, rng, n):
    fields = registry.problem(problem).settings.model_fields
    options = {name: choices(field.annotation) or _SIZES.get(name) for name, field in fields.items()}
    if registry.problem(problem).instance.optimum_depends_on_order:
        del options["order"]
    settings = {name: rng.choice(values) for name, values in options.items() if values}
    if settings.get("objective") == "quadratic":  # its interactions are with earlier items
        settings.pop("order", None)
    return registry.problem(problem).space(registry.problem(problem).settings(n=n, **settings))


def random_draft(space, rng):
    """Half the drafts take their numbers from a short list, so that ties and exact fits are common."""
    coarse = rng.random() < 0.5

    def cell(column):
        if coarse and isinstance(column, Number):
            top = min(column.high, 4.0)
            return column.clamp(rng.choice((0, 0.25, 0.5, 0.5, 0.75, 1)) * top)
        return column.at(rng.uniform(0.1, 0.5)) if getattr(column, "name", "") == "value" else column.sample(rng)

    count = rng.choice((space.n, space.n, rng.randint(1, space.n)))
    return Draft(tuple(tuple(map(cell, space.columns)) for _ in range(count)), tuple(map(cell, space.shared)))


@cache
def instances(problem, n, count=40):
    rng = Random(f"{problem} {n}")
    spaces = (random_space(problem, rng, n) for _ in range(count))
    built = [space.build(random_draft(space, rng)) for space in spaces]
    if problem == "ski-rental":  # two of its algorithms need the default rent
        built[::2] = [secgym.load(each.to_dict() | {"items": [{}] * len(each.items)}) for each in built[::2]]
    return built


def ordered_instances(problem, n, count):
    """Those in adversarial order, where one episode is the whole score."""
    return [each for each in instances(problem, n, 4 * count) if not each.random_order][:count]


def can_run(player, instance):
    try:
        player.hooks.check(instance)
    except secgym.BadInput:
        return False
    return True


def games(problem, name, n, count):
    """`count` pairs of an instance and a variant of the algorithm that can run on it."""
    pairs = zip(instances(problem, n, 400), itertools.cycle(players(problem, name)))
    found = list(
        itertools.islice(((instance, player) for instance, player in pairs if can_run(player, instance)), count)
    )
    assert len(found) == count
    return found


def secretary(values, k=1, **keys):
    return secgym.load({"problem": "submodular-secretary", "k": k, "items": [{"value": v} for v in values], **keys})


def packing(pairs, slack=0.25):
    """A vector-packing instance from (value, weights) pairs."""
    items = [{"value": value, "weight": dict(enumerate(weights))} for value, weights in pairs]
    dimensions = max((len(weights) for _, weights in pairs), default=1)
    return secgym.load({"problem": "vector-packing", "dimensions": dimensions, "slack": slack, "items": items})


def cli(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def cli_json(*arguments, status=0):
    result = cli(*arguments, "--json")
    assert result.exit_code == status, result.stderr
    return json.loads(result.stdout)
