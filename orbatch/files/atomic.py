"""Write a file so that a reader, or a crash, finds either all of it or none."""

import os
import re
import uuid
from pathlib import Path

from orbatch.base.errors import StoreError


def write_atomically(path: Path, data: bytes, scratch: Path | None = None) -> None:
    """`scratch` is where the partial file lives, on the same file system; by default beside `path`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = (scratch or path.parent) / f".{uuid.uuid4().hex}.partial"
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_output(path: Path, data: bytes) -> Path:
    """Write a file for the user, unless it holds `data` already."""
    try:
        if not (path.is_file() and path.read_bytes() == data):
            write_atomically(path, data)
    except OSError as error:
        raise StoreError(f"{path}: cannot be written: {error.strerror or error}") from None
    return path


def file_name(name: str) -> str:
    """A user's name as one safe part of a path."""
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "unnamed"
