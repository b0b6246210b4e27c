"""What a reader is handed: a file's text, and the settings that say how to read it."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from secgym.files.formats.headings import heading
from secgym.files.formats.stream import Stream, lines_of
from secgym.validation import Record, Whole


class ReadSettings(Record):
    """The settings of an import that say how to read the file, and not what instance to make of it."""

    index: Annotated[Whole, Field(ge=0)] | None = None
    queries: Path | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    variant: Literal["mknap1", "mknap2", "pairs", "rows"] | None = None
    totals: Literal["keep", "skip"] | None = None
    columns: dict[str, str | int] | None = None
    """For each meaning, such as `value`, its column's heading, or its place counted from 1."""

    @field_validator("columns", mode="before")
    @classmethod
    def _by_meaning(cls, given: Any) -> Any:
        """From `value:Profit,weight:3`, or from every column's meaning in order, as in `weight,-,value`."""
        if given is None:
            return None
        pairs: list[Any] = list(given.items()) if isinstance(given, dict) else []
        if isinstance(given, str) and re.search("[:=]", given):
            pairs = [re.split("[:=]", part, maxsplit=1) for part in re.split(r",(?=[\w\s]+[:=])", given)]
        elif isinstance(given, str | list | tuple):
            parts = given.split(",") if isinstance(given, str) else given
            pairs = [(part, place) for place, part in enumerate(parts, 1) if heading(str(part)).strip("_")]
        columns = {heading(str(pair[0])): pair[1] for pair in pairs if len(pair) == 2 and pair[1] not in ("", 0)}
        if not columns or len(columns) < len(pairs):
            raise ValueError("should name each column once, as in value:Profit,weight:Mass or in name,weight,value")
        return {
            key: int(column) if re.fullmatch(r"\s*[1-9][0-9]{0,2}\s*", str(column)) else str(column).strip()
            for key, column in columns.items()
        }


@dataclass(frozen=True)
class InputFile:
    text: str
    settings: ReadSettings
    named: bool = False
    """Whether the user said which format it is in."""

    def stream(self) -> Stream:
        """The file's numbers, from the first. They are parsed once for all the formats that try them."""
        self._stream.rewind()
        return self._stream

    @cached_property
    def _stream(self) -> Stream:
        return Stream(lines_of(self.text, self.settings.decimal))
