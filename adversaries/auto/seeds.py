"""The problem's hand-made instances (constructions) as starting points, wherever they fit the search's settings."""

from secgym.construction import Construction, constructions, find_construction
from secgym.errors import BadInput
from secgym.runs.task import SearchTask
from secgym.spaces.space import Draft
from secgym.spaces.table import TableSpace
from secgym.validation import settings_for


def construction_names(task: SearchTask) -> list[str]:
    if not task.constructions or not isinstance(task.space, TableSpace):
        return []
    return [name for name, kind in constructions(task.player.problem).items() if kind.quick]


def fitted_construction(task: SearchTask, name: str) -> Construction:
    """The construction under those of the search's settings that it also has."""
    known = constructions(task.player.problem)[name].model_fields
    settings = settings_for(task.problem.settings, task.settings).model_dump(exclude_none=True)
    return find_construction(task.player.problem, name, {key: settings[key] for key in settings if key in known})


def construction_draft(task: SearchTask, name: str, seed: int) -> Draft | None:
    """The construction as rows of numbers, if it fits the search space.

    It is built without the algorithm: until it is clamped to the space, it may lie outside what that is meant for.
    """
    assert isinstance(task.space, TableSpace)
    try:
        return task.space.draft_of(fitted_construction(task, name).build(None, seed))
    except BadInput:
        return None
