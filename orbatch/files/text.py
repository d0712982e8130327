"""Bytes and text from a user's file."""

import codecs
from pathlib import Path

from orbatch.base.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit_mb * 1_000_000 + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > limit_mb * 1_000_000:
        raise InputError(f"is past the limit of {limit_mb} MB")
    return data


def decode(data: bytes, unmarked: str = "utf-8", errors: str = "strict") -> str:
    """Decode by the byte-order mark, or else as `unmarked`. One code page cannot be told from another."""
    encoding = _marked_encoding(data) or unmarked
    try:
        text = data.decode(encoding, errors).lstrip("\N{BYTE ORDER MARK}")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: is not {encoding.upper()} text; save the file as UTF-8") from None
    if not text or text.isspace():
        raise InputError("is empty")
    return text


def encoding_of(data: bytes) -> str:
    """One that keeps the byte-order mark as a letter, so that the text can be written back as it was."""
    return _marked_encoding(data) or "utf-8"


def ends_mid_letter(data: bytes) -> bool:
    """Of UTF-16 and UTF-32, whose letters each take an even number of bytes."""
    return len(data) % 2 == 1 and encoding_of(data) != "utf-8"


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte of a first character that is ASCII.
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else None
