"""Why a workbook cannot be read. The unpackers and parsers raise errors of every kind, which may quote a cell."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from orbatch.base.errors import InputError
from orbatch.reader.cut_off import cut_off

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
NEEDS_PASSWORD = "needs a password; save a copy without one"
_END_OF_ZIP = b"PK\x05\x06"
_FREE_SECTOR = b"\xff" * 4


@contextmanager
def damage_explained(data: bytes) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError(NEEDS_PASSWORD) from None
        if _lacks_its_end(data):
            raise cut_off("the workbook has no end") from None
        raise InputError("is damaged, or is no workbook; save or export it again") from None


def _lacks_its_end(data: bytes) -> bool:
    if data.startswith(ZIP):
        return _END_OF_ZIP not in data[-70_000:-18]  # a comment of up to 64 KB may follow the last record
    if data.startswith(OLD_EXCEL):
        return _lacks_sectors(data)
    return b"Workbook>" not in data[-200:].replace(b"\0", b"")


def _lacks_sectors(data: bytes) -> bool:
    """An .xls file's header lists the sectors of a table, which has an entry for every sector that is in use."""
    with suppress(struct.error):
        size = 4096 if data[30:31] == b"\x0c" else 512
        tables = [sector for sector in struct.unpack_from("<109i", data, 76) if sector >= 0]
        entries = b"".join(struct.unpack_from(f"{size}s", data, size * (sector + 1))[0] for sector in tables)
        used = (at // 4 for at in range(0, len(entries), 4) if entries[at : at + 4] != _FREE_SECTOR)
        return size * (max(used, default=0) + 2) > len(data)
    return True
