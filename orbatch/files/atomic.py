"""Write a file so that a reader, or a crash, finds either all of it or none."""

import os
import re
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from orbatch.base.errors import StoreError

_PARTIAL = re.compile(r"\.[0-9a-f]+\.partial")
_ATTEMPTS = 3


def write_atomically(path: Path, data: bytes, scratch: Path | None = None, private: bool = False) -> None:
    """`scratch` is where the partial file lives, on the same file system; by default beside `path`.

    A `private` file is for its owner and group only.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    mode = 0o660 if private else 0o666
    for attempt in range(1, _ATTEMPTS + 1):
        partial = (scratch or path.parent) / f".{uuid.uuid4().hex}.partial"
        try:
            with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
                _claim(file)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
            return
        except FileNotFoundError:  # it was cleared in the instant before the claim, or after it
            if attempt == _ATTEMPTS:
                raise
        finally:
            partial.unlink(missing_ok=True)


def write_output(path: Path, data: bytes, private: bool = False) -> Path:
    """Write a file for the user, unless it holds `data` already."""
    clear_partials(path.parent)
    try:
        if not (path.is_file() and path.read_bytes() == data):
            write_atomically(path, data, private=private)
    except OSError as error:
        raise StoreError(f"{path}: cannot be written: {error.strerror or error}") from None
    return path


def clear_partials(folder: Path) -> None:
    """Delete the partial files that killed writers left in a folder, where we may. A live writer's stays."""
    with suppress(OSError):
        for name in filter(is_partial, os.listdir(folder)):  # noqa: PTH208  (a path for each name takes longer)
            with suppress(OSError):
                with (folder / name).open("r+b") as file:
                    is_abandoned = _claim(file)
                if is_abandoned:
                    (folder / name).unlink()


def is_partial(name: str) -> bool:
    return _PARTIAL.fullmatch(name) is not None


def _claim(file: BinaryIO) -> bool:
    """Whether we now hold the file, until it is closed or we die."""
    if sys.platform != "win32":  # where no open file can be deleted anyway
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def file_name(name: str) -> str:
    """A user's name as one safe part of a path."""
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "unnamed"
