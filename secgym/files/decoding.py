"""From bytes to text, however an editor or a spreadsheet saved them.

No library guesses the code page: a table is mostly digits, which give it little to go by and read the same in all.
"""

import codecs
import re
import unicodedata
import warnings

from secgym.errors import BadInput

_MARKS = {  # UTF-32 first, as its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive: save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save it as CSV",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
}
# From the escape for a byte that is not UTF-8 to its letter in Windows-1252, or in Latin-1 where that has none.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0x100)}
_SNIFFED_BYTES = 4096  # in which to look for UTF-16 without a mark
_FENCED = re.compile(r"```\w*(\n.*\n)```\s*", re.DOTALL)  # as copied from Markdown


def decode(raw: bytes, origin: str, encoding: str | None = None) -> str:
    """The text of the file `origin`, with plain newlines, composed accents and no byte-order mark."""
    for signature, kind in _NOT_TEXT.items():
        if raw.startswith(signature):
            raise BadInput(f"{origin}: this is {kind}")
    encoding = _evident_encoding(raw) or encoding
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise BadInput(f"{origin}: byte {error.start} is not {encoding.upper()} text") from None
        text = _as_western(raw, origin, error.start)
    except (LookupError, ValueError):
        raise BadInput(f"setting encoding: {encoding!r} is not known. Try one such as cp1251 or shift_jis") from None
    if "\0" in text:
        raise BadInput(f"{origin}: this is not text")
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    fenced = _FENCED.fullmatch(text)
    return unicodedata.normalize("NFC", fenced[1] if fenced else text)


def _evident_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Digits and separators are ASCII, whose high byte in UTF-16 is zero.
    even, odd = raw[:_SNIFFED_BYTES:2].count(0), raw[1:_SNIFFED_BYTES:2].count(0)
    if 8 * max(even, odd) > min(len(raw), _SNIFFED_BYTES):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _as_western(raw: bytes, origin: str, offset: int) -> str:
    """Read as Windows-1252, with a warning. If that is wrong, it can only garble names."""
    line = raw.count(b"\n", 0, offset) + 1
    warnings.warn(
        f"{origin}: line {line} is not UTF-8, so it is read as Windows-1252. "
        "If names look wrong, save it as UTF-8, or import it with --set encoding=NAME",
        stacklevel=2,
    )
    return raw.decode("utf-8", "surrogateescape").translate(_WESTERN)
