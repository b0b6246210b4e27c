"""Fields whose key in `run.json` is not their name. The keys are fixed, so that every stored run resumes."""

from typing import Any

from pydantic import ConfigDict, Field

STORED_KEYS = ConfigDict(validate_by_name=True, serialize_by_alias=True)
"""The `model_config` of a model that uses `stored_as`."""


def stored_as(key: str) -> Any:
    """For `Annotated`: the field is read and written under `key`."""
    return Field(validation_alias=key, serialization_alias=key)
