"""Files of arrays with a JSON header: NumPy's `.npz`, read so that no pickle is opened and no size is trusted."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from secgym import limits
from secgym.errors import BadInput
from secgym.files.disk import PathLike, read_bytes, write_atomically

Arrays = Mapping[str, NDArray[Any]]
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, MemoryError, OverflowError)
_MISTAKEN_FOR = {
    ("secgym-adversary", "secgym policy"): "an adversary's file, not a policy: give it as --adversary",
    ("secgym-policy", "secgym adversary"): "a policy's file, not an adversary: give it as --algorithm",
}
"""By the file's format and the kind that was expected. Both kinds end in `.npz`."""


def write_archive(path: PathLike, header: Mapping[str, Any], arrays: Arrays) -> None:
    """The same contents give the same bytes."""
    text = np.frombuffer(json.dumps(header, allow_nan=False).encode(), np.uint8)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, array in {"header": text, **arrays}.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:  # with no timestamp
                np.save(member, array, allow_pickle=False)
    write_atomically(path, content.getvalue())


def read_archive(path: PathLike, kind: str) -> tuple[dict[str, Any], Arrays]:
    """The header and the other arrays, all of finite floats. `kind` says what the file should be, for errors."""
    content = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
                raise ValueError(f"it unpacks to more than {limits.FILE_BYTES:,} bytes")
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)
                for name in archive.namelist()
            }
        header = json.loads(arrays.pop("header").tobytes()) if "header" in arrays else None
    except _DAMAGE as error:
        raise BadInput(f"{path}: not a {kind}, or a truncated or damaged one ({error})") from None
    if not isinstance(header, dict):
        raise BadInput(f"{path}: not a {kind}, as it has no header")
    if mistake := _MISTAKEN_FOR.get((str(header.get("format")).partition("/")[0], kind)):
        raise BadInput(f"{path}: this is {mistake}")
    for name, array in arrays.items():
        if array.dtype.kind != "f" or not np.isfinite(array).all():
            raise BadInput(f"{path}: {name}: should hold finite floating-point numbers")
    return header, arrays
