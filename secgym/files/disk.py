"""Reading text and JSON with errors that name the place, and writing so that a crash never leaves half a file."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from secgym import limits
from secgym.errors import BadInput
from secgym.files.decoding import decode
from secgym.files.oversize import check_sizes

PathLike = str | os.PathLike[str]
T = TypeVar("T")
_CHUNK = 2**20


def within_memory(path: PathLike, read: Callable[[], T]) -> T:
    try:
        return read()
    except MemoryError:
        pass  # leaving the handler frees what was built, which the traceback holds
    raise BadInput(f"{path}: there is not enough memory to read it")


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(path, "rb") as file:
            size, chunks = os.fstat(file.fileno()).st_size, []
            while size <= limits.FILE_BYTES and (chunk := file.read(_CHUNK)):  # a pipe does not know its size
                chunks.append(chunk)
                size = max(size, _CHUNK * (len(chunks) - 1) + len(chunk))
    except OSError as error:
        raise BadInput(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None
    if size > limits.FILE_BYTES:
        raise BadInput(f"{path}: {size:,} bytes, and the limit is {limits.FILE_BYTES:,}")
    return b"".join(chunks)


def read_text(path: PathLike, encoding: str | None = None) -> str:
    return decode(read_bytes(path), str(path), encoding)


def read_json(path: PathLike) -> Any:
    text = read_text(path)
    try:
        check_sizes(text)
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}, column {error.colno}: not JSON ({error.msg})" if text.strip() else "empty file"
        raise BadInput(f"{path}: {cause}") from None
    except RecursionError:
        raise BadInput(f"{path}: nested more than {limits.NESTING} deep") from None
    except ValueError as error:
        raise BadInput(f"{path}: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    merged = dict(pairs)
    if len(merged) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise ValueError(f"the key {key!r} appears twice in one object")
            seen.add(key)
    return merged


def write_atomically(path: PathLike, content: str | bytes) -> None:
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not os.path.isfile(target):  # replacing a device or a pipe would destroy it
        raise BadInput(f"{path}: cannot write, as it is {'a folder' if target.is_dir() else 'not a regular file'}")
    partial = target.with_name(f".{target.name}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise BadInput(f"{path}: cannot write ({(error.strerror or str(error)).lower()})") from None
