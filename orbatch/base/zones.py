"""Time zones, by the newer of two sets of rules: the system's, and those of the package `tzdata`.

Python prefers the system's, however old. A server that missed a change of the law would cut a fast by an hour.
"""

import re
import zoneinfo
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path

import tzdata

_RELEASE = re.compile(r"([0-9]{4})([a-z]+)")


@cache
def zone(name: str) -> zoneinfo.ZoneInfo:
    """It raises what `ZoneInfo` does for a name that is no zone's."""
    usual, packaged = zoneinfo.ZoneInfo(name), files("tzdata").joinpath("zoneinfo", *name.split("/"))
    folder = next((Path(own) for own in zoneinfo.TZPATH if Path(own, name).is_file()), None)
    if folder is None or not packaged.is_file() or _release_in(folder) > _release(tzdata.IANA_VERSION):
        return usual
    with packaged.open("rb") as file:
        return zoneinfo.ZoneInfo.from_file(file, key=name)


def _release_in(folder: Path) -> tuple[int, int, str]:
    """Linux names it in the first of these files, and macOS in the second. Rules of unknown age count as old."""
    for name in "tzdata.zi", "+VERSION":
        with suppress(OSError), (folder / name).open(errors="replace") as file:
            return _release(file.readline())
    return _release("")


def _release(text: str) -> tuple[int, int, str]:
    found = _RELEASE.search(text)
    return (int(found[1]), len(found[2]), found[2]) if found else (0, 0, "")
